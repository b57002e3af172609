//! A client says "failed" only for what surely did not happen, and sends nothing twice. The servers here are mocks.
#![cfg(test)]

use std::io::{Read, Write};
use std::net::TcpListener;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::mpsc::channel;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use riftbench_clients::{Cluster, Doubt, Etcd, Sentinel, Store};

const HANG_UP: &str = "hang up";
const SILENCE: &str = "";

/// Answers each request once it is whole, and keeps its text. Gives its port.
fn mock(
    ending: &'static str,
    answer: impl Fn(u16, &str) -> String + Send + Sync + 'static,
) -> (u16, Arc<Mutex<String>>) {
    let (listener, heard) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(Mutex::new(String::new())));
    let (port, answer, log) = (listener.local_addr().unwrap().port(), Arc::new(answer), heard.clone());
    std::thread::spawn(move || {
        for mut stream in listener.incoming().flatten() {
            let (answer, log, mut request, mut chunk) = (answer.clone(), log.clone(), String::new(), [0; 4096]);
            std::thread::spawn(move || {
                while let Ok(count @ 1..) = stream.read(&mut chunk) {
                    request += str::from_utf8(&chunk[..count]).unwrap();
                    if request.ends_with(ending) {
                        log.lock().unwrap().push_str(&request);
                        match &*answer(port, &std::mem::take(&mut request)) {
                            HANG_UP => return,
                            text => stream.write_all(text.as_bytes()).unwrap(),
                        }
                    }
                }
            });
        }
    });
    (port, heard)
}

fn joined<S: Store>(mut store: S) -> S {
    store.join(Cluster { replicas: 1, timeout: Duration::from_secs(2) });
    store
}

fn word(outcome: Result<(), Doubt>) -> &'static str {
    match outcome {
        Ok(()) => "ok",
        Err(Doubt::Failed(_)) => "failed",
        Err(Doubt::Unknown(_)) => "unknown",
    }
}

#[test]
fn etcd_has_failed_only_what_it_never_proposed() {
    let http = |status, body: &str| format!("HTTP/1.1 {status} X\r\nContent-Length: {}\r\n\r\n{body}", body.len());
    let error = |text| http(503, &format!(r#"{{"error":"etcdserver: {text}","message":"etcdserver: {text}"}}"#));
    let cases = [
        (http(200, r#"{"header":{}}"#), "ok"),
        (error("too many requests"), "failed"),
        (error("request timed out"), "unknown"),
        (error("leader changed"), "unknown"),
        (error("mvcc: database space exceeded"), "unknown"),
        (http(200, "<html>"), "unknown"),
        (HANG_UP.into(), "unknown"),
        (SILENCE.into(), "unknown"),
    ];
    for (answer, wanted) in cases {
        let (shown, (port, heard)) = (answer.clone(), mock("}", move |_, _| answer.clone()));
        assert_eq!(word(joined(Etcd::new(port, false)).write("1", "2")), wanted, "{shown}");
        assert_eq!(heard.lock().unwrap().matches("/kv/put").count(), 1);
    }
    let closed = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    assert_eq!(word(joined(Etcd::new(closed, false)).write("1", "2")), "failed");
}

fn list(words: &[&str]) -> String {
    words.iter().fold(format!("*{}\r\n", words.len()), |text, word| format!("{text}${}\r\n{word}\r\n", word.len()))
}

#[test]
fn redis_has_failed_only_what_it_turned_away_or_never_got() {
    let cases = [
        ("master", "+OK\r\n", "ok"),
        ("master", "-READONLY You can't write against a read only replica.\r\n", "failed"),
        ("master", "-NOREPLICAS Not enough good replicas to write.\r\n", "failed"),
        ("master", "-ERR something else\r\n", "unknown"),
        ("master", HANG_UP, "unknown"),
        ("master", SILENCE, "unknown"),
        ("slave", "+OK\r\n", "failed"),
    ];
    for (role, answer, wanted) in cases {
        let (port, heard) = mock("\r\n", move |port, request| match request.lines().collect::<Vec<_>>()[2..] {
            ["SENTINEL", _, "GET-MASTER-ADDR-BY-NAME", ..] => list(&["127.0.0.1", &port.to_string()]),
            ["SENTINEL", _, "MASTER", ..] => list(&["num-other-sentinels", "0", "config-epoch", "3"]),
            ["SENTINEL" | "INFO", ..] => list(&[]),
            ["ROLE"] => list(&[role]),
            _ => answer.into(),
        });
        let client = joined(Sentinel::new(port, "primary".into()));
        assert_eq!(word(client.write("1", "2")), "failed", "no primary is known yet");
        assert_eq!(client.leads().ok(), (role == "master").then_some(Some(3)));
        assert_eq!(word(client.write("1", "2")), wanted, "{answer}");
        assert_eq!(heard.lock().unwrap().matches("\nSET\r").count(), usize::from(role == "master"));
    }
}

#[test]
fn redis_gets_no_write_at_a_primary_that_was_replaced_while_the_client_connected() {
    let (replaced, (connecting, is_connecting)) = (Arc::new(AtomicBool::new(false)), channel());
    let (has_moved, (go_on, may_go_on)) = (replaced.clone(), channel());
    let (may_go_on, is_ready) = (Mutex::new(may_go_on), AtomicBool::new(false));
    let (port, heard) = mock("\r\n", move |port, request| match request.lines().collect::<Vec<_>>()[2..] {
        ["SENTINEL", _, "GET-MASTER-ADDR-BY-NAME", ..] if has_moved.load(SeqCst) => list(&["127.0.0.2", "1"]),
        ["SENTINEL", _, "GET-MASTER-ADDR-BY-NAME", ..] => list(&["127.0.0.1", &port.to_string()]),
        ["ROLE"] => {
            if is_ready.swap(true, SeqCst) {
                connecting.send(()).unwrap();
                may_go_on.lock().unwrap().recv().unwrap()
            }
            list(&["master"])
        }
        _ => list(&["num-other-sentinels", "0"]),
    });
    let client = joined(Sentinel::new(port, "primary".into()));
    client.leads().unwrap();
    std::thread::scope(|scope| {
        let write = scope.spawn(|| client.write("1", "2"));
        is_connecting.recv().unwrap();
        replaced.store(true, SeqCst);
        client.leads().unwrap();
        go_on.send(()).unwrap();
        assert_eq!(word(write.join().unwrap()), "failed");
    });
    assert!(!heard.lock().unwrap().contains("\nSET\r"));
}
