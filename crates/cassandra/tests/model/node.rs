//! One real replica with its host, as an immutable value.
//!
//! Millions of cluster states are made of far fewer replica states, so each of those is built once and remembers
//! where every event took it.

use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::{Arc, Mutex};

use riftbench_cassandra::{Cassandra, Config, MESSAGE_KINDS};
use riftbench_core::testing::MemoryHost;
use riftbench_core::{Entry, Protocol, ReplicaId, Setup, Time};

/// Fixes the ranks. Any replica can still win any round, when the stronger proposals are lost.
const SEED: u64 = 1;

fn fingerprint(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Packet {
    from: u8,
    to: u8,
    kind: u8,
    /// The fingerprint of the bytes.
    message: u64,
}

impl Packet {
    pub fn to(&self) -> usize {
        usize::from(self.to)
    }

    pub fn from(&self) -> usize {
        usize::from(self.from)
    }

    pub fn kind(&self) -> &'static str {
        MESSAGE_KINDS[usize::from(self.kind)]
    }
}

/// What the properties and the schedule need to know of a replica.
#[derive(Debug)]
pub struct Node {
    fingerprint: u64,
    pub round: u64,
    pub prepared_round: u64,
    pub deadline: Option<Time>,
    /// The fingerprint of each entry after the genesis.
    pub log: Vec<u64>,
    committed: usize,
    replica: Cassandra,
    host: MemoryHost,
}

impl Node {
    pub fn committed(&self) -> &[u64] {
        &self.log[..self.committed]
    }
}

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
    }
}

impl Hash for Node {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.fingerprint.hash(state);
    }
}

#[derive(Hash)]
pub enum Event<'a> {
    Receive(Packet),
    Expire,
    Restart,
    /// A snapshot of what this peer has committed replaces the log.
    Install(&'a Node),
}

pub struct Step {
    pub node: Arc<Node>,
    pub sent: Vec<Packet>,
}

#[derive(Default)]
struct Known {
    nodes: HashMap<u64, Arc<Node>>,
    messages: HashMap<u64, Vec<u8>>,
    steps: HashMap<u64, Arc<Step>>,
}

/// Makes the nodes of one cluster.
pub struct Nodes {
    replicas: usize,
    rounds: u64,
    config: Config,
    known: Mutex<Known>,
}

impl Nodes {
    pub fn new(replicas: usize, rounds: u64, config: Config) -> Self {
        Self { replicas, rounds, config, known: Mutex::default() }
    }

    pub fn first(&self, id: usize) -> Step {
        let mut host = MemoryHost::new(self.replicas);
        let replica = self.start(id, &mut host);
        self.settle(&mut self.known.lock().expect("no search has panicked"), id, replica, host)
    }

    pub fn after(&self, id: usize, node: &Node, event: Event) -> Arc<Step> {
        let known = &mut *self.known.lock().expect("no search has panicked");
        let key = fingerprint((node, &event));
        if let Some(step) = known.steps.get(&key) {
            return step.clone();
        }
        let (mut replica, mut host) = (node.replica.clone(), node.host.clone());
        match event {
            Event::Receive(packet) => {
                let (from, bytes) = (ReplicaId::at(packet.from()), &known.messages[&packet.message]);
                replica.on_message(&mut host, from, bytes).expect("replicas send valid messages");
            }
            Event::Expire => replica.expire(&mut host),
            Event::Restart => replica = self.start(id, &mut host),
            Event::Install(peer) => {
                install(&mut host, &peer.host.log[..=peer.committed]);
                replica.on_snapshot(&mut host);
            }
        }
        let step = Arc::new(self.settle(known, id, replica, host));
        known.steps.insert(key, step.clone());
        step
    }

    fn start(&self, id: usize, host: &mut MemoryHost) -> Cassandra {
        let setup = Setup::new(ReplicaId::at(id), self.replicas, SEED);
        Cassandra::new(setup, self.config, host).expect("the store is valid")
    }

    fn settle(&self, known: &mut Known, id: usize, mut replica: Cassandra, mut host: MemoryHost) -> Step {
        // Each round brings one new transaction, so that no block is empty.
        host.held.set(ReplicaId(0), replica.round().min(self.rounds) as u32);
        replica.poll(&mut host);

        let mut sent = Vec::new();
        for (addressee, bytes) in std::mem::take(&mut host.sent) {
            let (from, kind, message) = (id as u8, bytes[0], fingerprint(&bytes));
            let addressees = (0..self.replicas).filter(|&to| addressee.map_or(to != id, |only| only.index() == to));
            sent.extend(addressees.map(|to| Packet { from, to: to as u8, kind, message }));
            known.messages.insert(message, bytes);
        }
        sent.retain(|packet| replica.round() <= self.rounds || packet.kind() != "proposal");

        let whole = fingerprint((&replica, &host));
        let node = known.nodes.entry(whole).or_insert_with(|| {
            Arc::new(Node {
                fingerprint: whole,
                round: replica.round(),
                prepared_round: replica.prepared_round(),
                deadline: replica.deadline(),
                log: host.log[1..].iter().map(fingerprint).collect(),
                committed: host.committed as usize,
                replica,
                host,
            })
        });
        Step { node: node.clone(), sent }
    }
}

fn install(host: &mut MemoryHost, log: &[Entry]) {
    host.log = log.to_vec();
    host.committed = log.len() as u64 - 1;
    host.retained_from = host.committed;
}
