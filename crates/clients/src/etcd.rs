//! etcd, through the JSON gateway of the member on this host.
//!
//! etcd promises nothing about a request that times out, or that meets an election or a lost connection. Even one that
//! is refused for lack of space may have been stored.

use std::io::ErrorKind;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value as Json, json};
use ureq::Agent;

use crate::{Cluster, Doubt, Store, Swap};

/// The errors that etcd gives before it proposes a request.
const REFUSALS: [&str; 2] = ["etcdserver: too many requests", "etcdserver: request is too large"];
/// The set is the keys from the first of these up to the second.
const SET: [&str; 2] = ["set/", "set0"];
const IDLE_CONNECTIONS: usize = 64;
const ANSWER_BYTES: u64 = 256 << 20;

/// A client of one member.
pub struct Etcd {
    agent: Agent,
    port: u16,
    serializable: bool,
}

fn encode(text: &str) -> String {
    BASE64_STANDARD.encode(text)
}

/// One `field` of each entry that a range has found.
fn found(range: &Json, field: &str) -> Result<Vec<String>, Doubt> {
    let decode = |entry: &Json| String::from_utf8(BASE64_STANDARD.decode(entry[field].as_str()?).ok()?).ok();
    let entries = range["kvs"].as_array().into_iter().flatten();
    entries.map(|entry| decode(entry).ok_or_else(|| Doubt::Unknown(format!("etcd gave {entry}")))).collect()
}

impl Etcd {
    /// With `serializable` reads, the member answers from its own copy, and does not ask the leader first.
    pub fn new(port: u16, serializable: bool) -> Self {
        Self { agent: Agent::new_with_defaults(), port, serializable }
    }

    fn ask(&self, path: &str, request: &Json) -> Result<Json, Doubt> {
        let sent = self.agent.post(format!("http://127.0.0.1:{}/v3/{path}", self.port)).send(request.to_string());
        let text = sent.and_then(|answer| answer.into_body().into_with_config().limit(ANSWER_BYTES).read_to_string());
        let text = text.map_err(|error| match error {
            ureq::Error::Io(cause) if cause.kind() == ErrorKind::ConnectionRefused => {
                Doubt::Failed("etcd refused the connection".into())
            }
            other => Doubt::Unknown(other.to_string()),
        })?;
        let answer: Json = text.parse().unwrap_or_default();
        match answer["message"].as_str().or(answer["error"].as_str()) {
            None if answer.get("header").is_some() => Ok(answer),
            Some(why) if REFUSALS.contains(&why) => Err(Doubt::Failed(why.into())),
            why => Err(Doubt::Unknown(why.unwrap_or(&text).into())),
        }
    }
}

impl Store for Etcd {
    fn join(&mut self, cluster: Cluster) {
        let config = Agent::config_builder().timeout_global(Some(cluster.timeout)).http_status_as_error(false);
        let config = config.max_idle_connections(IDLE_CONNECTIONS).max_idle_connections_per_host(IDLE_CONNECTIONS);
        self.agent = config.proxy(None).max_redirects(0).build().into();
    }

    fn read(&self, key: &str) -> Result<Option<String>, Doubt> {
        let range = self.ask("kv/range", &json!({ "key": encode(key), "serializable": self.serializable }))?;
        Ok(found(&range, "value")?.pop())
    }

    fn write(&self, key: &str, value: &str) -> Result<(), Doubt> {
        self.ask("kv/put", &json!({ "key": encode(key), "value": encode(value) })).map(drop)
    }

    fn cas(&self, key: &str, from: &str, to: &str) -> Result<Swap, Doubt> {
        let [key, from, to] = [key, from, to].map(encode);
        let transaction = json!({
            "compare": [{ "key": key, "target": "VALUE", "result": "EQUAL", "value": from }],
            "success": [{ "request_put": { "key": key, "value": to } }],
            "failure": [{ "request_range": { "key": key } }],
        });
        let answer = self.ask("kv/txn", &transaction)?;
        match answer["responses"][0].get("response_range") {
            _ if answer["succeeded"] == true => Ok(Swap::Done),
            Some(range) if found(range, "key")?.is_empty() => Ok(Swap::Missing),
            Some(_) => Ok(Swap::Refused),
            None => Err(Doubt::Unknown(format!("etcd gave {answer}"))),
        }
    }

    fn add(&self, element: &str) -> Result<(), Doubt> {
        self.write(&format!("{}{element}", SET[0]), "")
    }

    fn elements(&self) -> Result<Vec<String>, Doubt> {
        let [key, end] = SET.map(encode);
        let request = json!({ "key": key, "range_end": end, "keys_only": true, "serializable": self.serializable });
        let keys = found(&self.ask("kv/range", &request)?, "key")?;
        Ok(keys.iter().map(|key| key.trim_start_matches(SET[0]).into()).collect())
    }

    fn leads(&self) -> Result<Option<u64>, Doubt> {
        let status = self.ask("maintenance/status", &json!({}))?;
        let term = status["raftTerm"].as_str().and_then(|term| term.parse().ok());
        Ok(term.filter(|_| status["leader"] == status["header"]["member_id"]))
    }
}
