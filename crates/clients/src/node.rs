//! Maelstrom's side of a client. Each open request has a thread, so that one which hangs holds up no other.

use std::io::{self, BufRead, Write};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::Deserialize;
use serde_json::{Value as Json, json};

use crate::{Cluster, Doubt, Store, Swap};

/// More open requests than this are refused, which makes the run overloaded.
const MOST_THREADS: usize = 4096;
/// The name to which a client says what is no answer.
const HARNESS: &str = "riftbench";
/// How often the server is asked whether it leads.
const WATCH: Duration = Duration::from_millis(200);

#[derive(Deserialize)]
struct Message {
    src: String,
    dest: String,
    body: Json,
}

fn print(src: &str, dest: &str, body: &Json) {
    // Once riftbench has gone, the input ends too.
    io::stdout().write_all(format!("{}\n", json!({ "src": src, "dest": dest, "body": body })).as_bytes()).ok();
}

impl Message {
    fn reply(&self, mut body: Json) {
        body["in_reply_to"] = self.body["msg_id"].clone();
        print(&self.dest, &self.src, &body);
    }
}

fn error(code: u32, text: &str) -> Json {
    json!({ "type": "error", "code": code, "text": text })
}

/// Answers the requests on standard input from `store`, until that input ends.
pub fn serve(mut store: impl Store) -> io::Result<()> {
    let mut messages = io::stdin().lock().lines().map(|line| io::Result::Ok(serde_json::from_str::<Message>(&line?)?));
    let Some(init) = messages.next().transpose()? else { return Ok(()) };
    let timeout = Duration::from_millis(init.body["timeout_ms"].as_u64().unwrap_or(5000));
    store.join(Cluster { replicas: init.body["node_ids"].as_array().map_or(1, Vec::len), timeout });
    init.reply(json!({ "type": "init_ok" }));

    let (store, (requests, waiting)) = (Arc::new(store), channel::<(Instant, Message)>());
    let (waiting, open, mut threads) = (Arc::new(Mutex::new(waiting)), Arc::new(AtomicUsize::new(0)), 0);
    let watched = store.clone();
    std::thread::spawn(move || watch(&*watched, &init.dest));
    for message in messages {
        let message = message?;
        if open.load(Ordering::SeqCst) == threads {
            let (store, waiting, open) = (store.clone(), waiting.clone(), open.clone());
            let work = move || {
                while let Some((came, request)) = waiting.lock().ok().and_then(|waiting| waiting.recv().ok()) {
                    let answer = answer(&*store, &request.body);
                    open.fetch_sub(1, Ordering::SeqCst);
                    // Later, nobody waits for it.
                    if came.elapsed() < timeout {
                        request.reply(answer);
                    }
                }
            };
            if threads == MOST_THREADS || std::thread::Builder::new().spawn(work).is_err() {
                let text = format!("it had {threads} requests open, and sent no more");
                message.reply(error(11, &text));
                print(&message.dest, HARNESS, &json!({ "type": "overloaded", "text": text }));
                continue;
            }
            threads += 1;
        }
        open.fetch_add(1, Ordering::SeqCst);
        requests.send((Instant::now(), message)).ok();
    }
    Ok(())
}

/// Tells riftbench whenever the server begins or ceases to lead. One that does not answer leads nobody.
fn watch(store: &impl Store, name: &str) {
    let mut told = None;
    loop {
        let term = store.leads().unwrap_or(None);
        if std::mem::replace(&mut told, term) != term {
            let body = term.map_or(json!({ "type": "follows" }), |term| json!({ "type": "leads", "term": term }));
            print(name, HARNESS, &body);
        }
        std::thread::sleep(WATCH);
    }
}

/// Keys and values are stored as JSON text.
fn answer(store: &impl Store, request: &Json) -> Json {
    let (kind, text) = (request["type"].as_str().unwrap_or_default(), |field: &str| request[field].to_string());
    let (done, parse) =
        (json!({ "type": format!("{kind}_ok") }), |text: String| text.parse().unwrap_or(Json::String(text)));
    let missing = || error(20, "there is no such key");
    let answer = match kind {
        "read" if request.get("key").is_some() => (store.read(&text("key")))
            .map(|found| found.map_or_else(missing, |value| json!({ "type": "read_ok", "value": parse(value) }))),
        "write" => store.write(&text("key"), &text("value")).map(|()| done),
        "cas" => store.cas(&text("key"), &text("from"), &text("to")).map(|swap| match swap {
            Swap::Done => done,
            Swap::Refused => error(22, "the key holds another value"),
            Swap::Missing => missing(),
        }),
        // `g-set` and `broadcast` ask in the same words, and each finds its own field.
        "read" => store.elements().map(|elements| {
            let elements: Json = elements.into_iter().map(parse).collect();
            json!({ "type": "read_ok", "value": elements, "messages": elements })
        }),
        "add" => store.add(&text("element")).map(|()| done),
        "broadcast" => store.add(&text("message")).map(|()| done),
        "topology" => Ok(done),
        _ => Ok(error(10, "this client does not know such a request")),
    };
    answer.unwrap_or_else(|doubt| match doubt {
        Doubt::Failed(why) => error(11, &why),
        Doubt::Unknown(why) => error(13, &why),
    })
}
