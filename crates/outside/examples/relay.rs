//! The trivial node of the router's benchmark. It passes tokens to the next node, and requests to `lin-kv`.
//!
//! `relay TOKENS` is a node that starts with so many tokens. `relay TOKENS NODES` is the yardstick: it joins that many
//! such nodes in a ring of bare pipes, and prints how many messages a second they pass with no router between them.

use std::collections::HashMap;
use std::error::Error;
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::{Value, json};

const WARM_UP: Duration = Duration::from_secs(2);
const MEASURED: Duration = Duration::from_secs(8);

fn main() -> Result<(), Box<dyn Error>> {
    let numbers: Vec<usize> = std::env::args().skip(1).map(|word| word.parse()).collect::<Result<_, _>>()?;
    match numbers[..] {
        [tokens] => node(tokens),
        [tokens, nodes] => ring(tokens, nodes),
        _ => Err("usage: relay TOKENS [NODES]".into()),
    }
}

fn node(tokens: usize) -> Result<(), Box<dyn Error>> {
    let (mut name, mut next, mut waiting, mut serial) = (json!("n0"), json!("n0"), HashMap::new(), 0_u64);
    // Standard output is flushed at each line, as most nodes' is.
    let mut output = io::stdout().lock();
    for line in io::stdin().lock().lines() {
        let mut message: Value = serde_json::from_str(&line?)?;
        let (src, mut body) = (message["src"].take(), message["body"].take());
        let sends = match body["type"].as_str() {
            Some("token") => vec![(next.clone(), body)],
            Some("init") => {
                let names = body["node_ids"].as_array().ok_or("init names no nodes")?;
                name = body["node_id"].clone();
                next = names.iter().cycle().skip_while(|other| **other != name).nth(1).cloned().unwrap_or_default();
                let tokens = std::iter::repeat_n((next.clone(), json!({ "type": "token" })), tokens);
                tokens.chain([(src, json!({ "type": "init_ok", "in_reply_to": body["msg_id"] }))]).collect()
            }
            Some("read" | "write" | "cas") => {
                serial += 1;
                waiting.insert(serial, (src, std::mem::replace(&mut body["msg_id"], serial.into())));
                vec![(json!("lin-kv"), body)]
            }
            _ => {
                let (client, id) = body["in_reply_to"].as_u64().and_then(|id| waiting.remove(&id)).ok_or("unasked")?;
                body["in_reply_to"] = id;
                vec![(client, body)]
            }
        };
        for (dest, body) in sends {
            writeln!(output, "{}", json!({ "src": name, "dest": dest, "body": body }))?;
        }
    }
    Ok(())
}

/// This process closes the ring, and counts the tokens that come round.
fn ring(tokens: usize, nodes: usize) -> Result<(), Box<dyn Error>> {
    let (mut reader, writer) = io::pipe()?;
    let mut children = Vec::new();
    for _ in 0..nodes {
        let (next_reader, output) = io::pipe()?;
        let input = Stdio::from(std::mem::replace(&mut reader, next_reader));
        children.push(Command::new(std::env::current_exe()?).arg("0").stdin(input).stdout(output).spawn()?);
    }
    let token = json!({ "src": "n10", "dest": "n11", "body": { "type": "token" } }).to_string() + "\n";
    let (mut input, mut output) = (BufReader::new(reader), BufWriter::new(writer));
    output.write_all(token.repeat(tokens * nodes).as_bytes())?;
    let (began, mut laps, mut line) = (Instant::now(), 0, String::new());
    while began.elapsed() < WARM_UP + MEASURED {
        output.flush()?;
        line.clear();
        if input.read_line(&mut line)? == 0 {
            return Err("a node has ended".into());
        }
        output.write_all(line.as_bytes())?;
        laps += usize::from(began.elapsed() > WARM_UP);
    }
    // The end of their input goes round the ring, and stops each in turn.
    drop(output);
    io::copy(&mut input, &mut io::sink())?;
    children.iter_mut().try_for_each(|child| child.wait().map(drop))?;
    println!("{:.0}", (laps * nodes) as f64 / MEASURED.as_secs_f64());
    Ok(())
}
