//! The stores and the clock that Maelstrom offers to nodes: `lin-kv`, `seq-kv`, `lww-kv` and `lin-tso`.

use std::collections::HashMap;

use rand::RngExt;
use riftbench_core::{Random, random};
use serde_json::{Value as Json, json};

use crate::wire::{code, error};

/// How many writes behind a client of `seq-kv` may be.
const LAG: u64 = 32;
const LWW_COPIES: usize = 2;
/// What the stores may hold together, and what an entry takes beside its text.
const MOST_BYTES: usize = 256 << 20;
const ENTRY_BYTES: usize = 128;

/// A value as JSON text, with the number of the write that made it.
type Version = (u64, String);

/// Each key's versions, oldest first.
#[derive(Default)]
struct Store {
    keys: HashMap<String, Vec<Version>>,
    bytes: usize,
}

impl Store {
    /// The version of `key` when there had been so many `writes`.
    fn at(&self, key: &str, writes: u64) -> Option<&Version> {
        self.keys.get(key)?.iter().rev().find(|(number, _)| *number <= writes)
    }

    /// Adds a version, and forgets those that nobody sees who is at most `lag` writes behind.
    fn put(&mut self, key: &str, version: Version, lag: u64) {
        let size = |version: &Version| key.len() + version.1.len() + ENTRY_BYTES;
        let (versions, horizon) = (self.keys.entry(key.into()).or_default(), version.0.saturating_sub(lag));
        self.bytes += size(&version);
        versions.push(version);
        let hidden = versions.partition_point(|(number, _)| *number <= horizon).saturating_sub(1);
        self.bytes -= versions.drain(..hidden).map(|version| size(&version)).sum::<usize>();
    }
}

pub(crate) struct Services {
    random: Random,
    linear: Store,
    sequential: Store,
    copies: [Store; LWW_COPIES],
    /// The writes to `seq-kv`, and how many of them each `src` has seen.
    sequence: u64,
    seen: HashMap<String, u64>,
    seen_bytes: usize,
    /// The writes to the other stores.
    writes: u64,
    timestamps: u64,
}

impl Services {
    pub fn new(seed: u64) -> Self {
        let (linear, sequential, copies, seen) = Default::default();
        let random = random(seed, "services", 0);
        Self { random, linear, sequential, copies, sequence: 0, seen, seen_bytes: 0, writes: 0, timestamps: 0 }
    }

    /// The body of the answer, if there is such a `service`.
    pub fn serve(&mut self, service: &str, from: &str, request: &Json) -> Option<Json> {
        let key = request["key"].to_string();
        let (answer, written) = match service {
            "lin-tso" if request["type"] == "ts" => {
                self.timestamps += 1;
                return Some(json!({ "type": "ts_ok", "ts": self.timestamps - 1 }));
            }
            "lin-tso" => return Some(error(code::NOT_SUPPORTED, "lin-tso takes only `ts`")),
            "seq-kv" => return Some(self.serve_in_sequence(from, &key, request)),
            "lww-kv" => {
                let [source, target, asked] = [(); 3].map(|()| self.random.random_range(0..LWW_COPIES));
                let [theirs, ours] = [source, target].map(|copy| self.copies[copy].at(&key, u64::MAX).cloned());
                theirs
                    .clone()
                    .into_iter()
                    .filter(|_| theirs > ours)
                    .for_each(|newer| self.copies[target].put(&key, newer, 0));
                let (answer, value) = apply(self.copies[asked].at(&key, u64::MAX), request);
                (answer, value.map(|value| (&mut self.copies[asked], value)))
            }
            "lin-kv" => {
                let (answer, value) = apply(self.linear.at(&key, u64::MAX), request);
                (answer, value.map(|value| (&mut self.linear, value)))
            }
            _ => return None,
        };
        if let Some((store, value)) = written {
            self.writes += 1;
            store.put(&key, (self.writes, value), 0);
        }
        Some(answer)
    }

    /// What changes nothing may happen in the past, but never before what the same `src` has seen.
    fn serve_in_sequence(&mut self, from: &str, key: &str, request: &Json) -> Json {
        let seen = self.seen.entry(from.into()).or_insert_with(|| {
            self.seen_bytes += from.len() + ENTRY_BYTES;
            0
        });
        *seen = self.random.random_range((*seen).max(self.sequence.saturating_sub(LAG))..=self.sequence);
        if let (answer, None) = apply(self.sequential.at(key, *seen), request) {
            return answer;
        }
        let (answer, value) = apply(self.sequential.at(key, self.sequence), request);
        if let Some(value) = value {
            self.sequence += 1;
            self.sequential.put(key, (self.sequence, value), LAG);
        }
        *seen = self.sequence;
        answer
    }

    /// Says so if the stores hold too much.
    pub fn overflow(&self) -> Option<String> {
        let bytes: usize = self.copies.iter().chain([&self.linear, &self.sequential]).map(|store| store.bytes).sum();
        let bytes = bytes + self.seen_bytes;
        (bytes > MOST_BYTES).then(|| format!("has filled the services' {} MiB", MOST_BYTES >> 20))
    }
}

/// The answer to a `request` about a key that holds `held`, and its new value.
fn apply(held: Option<&Version>, request: &Json) -> (Json, Option<String>) {
    let held = held.map(|(_, text)| serde_json::from_str::<Json>(text).unwrap_or_default());
    let set = |kind: &str, field: &str| (json!({ "type": kind }), Some(request[field].to_string()));
    match (request["type"].as_str(), held) {
        (Some("read"), Some(value)) => (json!({ "type": "read_ok", "value": value }), None),
        (Some("write"), _) => set("write_ok", "value"),
        (Some("cas"), Some(value)) if value == request["from"] => set("cas_ok", "to"),
        (Some("cas"), Some(_)) => (error(code::PRECONDITION_FAILED, "the key holds another value"), None),
        (Some("cas"), None) if request["create_if_not_exists"] == true => set("cas_ok", "to"),
        (Some("read" | "cas"), None) => (error(code::KEY_DOES_NOT_EXIST, "there is no such key"), None),
        _ => (error(code::NOT_SUPPORTED, "a store takes `read`, `write` and `cas`"), None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What node 1 reads after each of node 0's writes, which count up from 1.
    fn reads(service: &str) -> Vec<u64> {
        let mut services = Services::new(1);
        let mut ask = |node: &str, request: Json| services.serve(service, node, &request).unwrap();
        let reads = (1..=500).map(|value| {
            assert_eq!(ask("n0", json!({ "type": "write", "key": "k", "value": value }))["type"], "write_ok");
            ask("n1", json!({ "type": "read", "key": "k" }))["value"].as_u64().unwrap_or(0)
        });
        reads.collect()
    }

    #[test]
    fn each_store_is_as_weak_as_its_name_allows_and_no_weaker() {
        let fresh: Vec<_> = (1..=500).collect();
        assert_eq!(reads("lin-kv"), fresh);
        let (sequential, eventual) = (reads("seq-kv"), reads("lww-kv"));
        assert!(sequential.is_sorted() && sequential != fresh && sequential[499] >= 500 - LAG);
        assert!(!eventual.is_sorted() && eventual[499] > 450);
    }

    #[test]
    fn a_cas_makes_a_key_only_when_asked_to() {
        let mut services = Services::new(1);
        let mut cas = |from, create| {
            let request = json!({ "type": "cas", "key": [1], "from": from, "to": 2, "create_if_not_exists": create });
            services.serve("lin-kv", "n0", &request).unwrap()["code"].as_i64()
        };
        assert_eq!([cas(1, false), cas(1, true), cas(1, true), cas(2, false)], [Some(20), None, Some(22), None]);
    }
}
