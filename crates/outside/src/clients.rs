//! Clients as nodes see them. As in Maelstrom, each talks to one node and has one request open at a time.

use std::collections::{BTreeSet, HashMap};

use riftbench_core::{ReplicaId, Time};
use serde_json::Value as Json;

/// A request that is waiting, with what its owner wants to remember.
struct Open<T> {
    node: ReplicaId,
    message: u64,
    deadline: Time,
    purpose: T,
}

pub(crate) struct Clients<T> {
    /// For each node, the clients that have their answer, each with the number of its last message.
    idle: Vec<Vec<(u64, u64)>>,
    open: HashMap<u64, Open<T>>,
    deadlines: BTreeSet<(Time, u64)>,
    made: u64,
    /// Answers for which no client was waiting.
    pub strays: u64,
}

impl<T> Clients<T> {
    pub fn new(replicas: usize) -> Self {
        Self { idle: vec![Vec::new(); replicas], open: HashMap::new(), deadlines: BTreeSet::new(), made: 0, strays: 0 }
    }

    /// The next request to `node` comes from a new client, and so has the `msg_id` 1.
    pub fn dismiss(&mut self, node: ReplicaId) {
        self.idle[node.index()].clear();
    }

    /// Finds a client for a request, and gives the `body` its `msg_id`.
    pub fn ask(&mut self, node: ReplicaId, body: &mut Json, deadline: Time, purpose: T) -> u64 {
        let (client, last) = self.idle[node.index()].pop().unwrap_or_else(|| {
            self.made += 1;
            (self.made - 1, 0)
        });
        body["msg_id"] = (last + 1).into();
        self.open.insert(client, Open { node, message: last + 1, deadline, purpose });
        self.deadlines.insert((deadline, client));
        client
    }

    /// The request that a `body` sent to `client` answers. Any node may answer.
    pub fn answered(&mut self, client: u64, body: &Json) -> Option<T> {
        let message = body["in_reply_to"].as_f64();
        if self.open.get(&client).is_none_or(|open| Some(open.message as f64) != message) {
            self.strays += 1;
            return None;
        }
        self.take_back(client)
    }

    /// Ends a client's request, and lets it make another.
    pub fn take_back(&mut self, client: u64) -> Option<T> {
        let open = self.open.remove(&client)?;
        self.deadlines.remove(&(open.deadline, client));
        self.idle[open.node.index()].push((client, open.message));
        Some(open.purpose)
    }

    pub fn next_deadline(&self) -> Option<Time> {
        self.deadlines.first().map(|(deadline, _)| *deadline)
    }

    /// A request that has timed out by `now`. It may still take effect, so its client makes no other.
    pub fn expired(&mut self, now: Time) -> Option<(u64, T)> {
        self.next_deadline().filter(|&deadline| deadline <= now)?;
        let (_, client) = self.deadlines.pop_first()?;
        Some((client, self.open.remove(&client)?.purpose))
    }
}
