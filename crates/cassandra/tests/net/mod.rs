//! A small cluster in virtual time, for tests that read as stories.
//!
//! Batches spread at once over every open link. A broadcast goes straight to each replica, with no relaying.

#![allow(dead_code, reason = "each test file uses its own part")]

use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

use riftbench_cassandra::{Cassandra, Config, MESSAGE_KINDS, Ranking};
use riftbench_core::testing::MemoryHost;
use riftbench_core::{Entry, Host, Protocol, ReplicaId, Setup, Time};

pub const A: usize = 0;
pub const B: usize = 1;
pub const C: usize = 2;
pub const D: usize = 3;
pub const E: usize = 4;

pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

pub fn config(change: impl FnOnce(&mut Config)) -> Config {
    let mut config = Config::default();
    change(&mut config);
    config
}

/// A seed under which each listed round ranks the listed replicas above all others, highest first.
pub fn seed_ranking(replicas: usize, rounds: &[(u64, &[usize])]) -> u64 {
    let fits = |seed, round, order: &[usize]| {
        let ranking = Ranking::new(seed, replicas, round, 1);
        order.iter().enumerate().all(|(place, &id)| ranking.rank(ReplicaId::at(id)) == replicas - 1 - place)
    };
    (0..100_000).find(|&seed| rounds.iter().all(|(round, order)| fits(seed, *round, order))).expect("some seed fits")
}

#[derive(Clone)]
pub struct Packet {
    pub from: usize,
    pub to: usize,
    pub bytes: Vec<u8>,
    due: Time,
}

impl Packet {
    pub fn kind(&self) -> &'static str {
        MESSAGE_KINDS[usize::from(self.bytes[0])]
    }
}

#[derive(Clone)]
pub struct Net {
    pub replicas: Vec<Cassandra>,
    pub hosts: Vec<MemoryHost>,
    pub latency: Duration,
    /// Everything ever sent, lost or not.
    pub sent: Vec<Packet>,
    seed: u64,
    config: Config,
    now: Time,
    in_flight: VecDeque<Packet>,
    /// Who cannot be heard by whom.
    closed: BTreeSet<(usize, usize)>,
    /// Kinds of message that do not reach a replica.
    lost: BTreeSet<(&'static str, usize)>,
}

impl Net {
    pub fn new(replicas: usize, seed: u64) -> Self {
        Self::with(replicas, seed, Config::default())
    }

    pub fn with(replicas: usize, seed: u64, config: Config) -> Self {
        let mut hosts = vec![MemoryHost::new(replicas); replicas];
        let start = |(id, host): (_, &mut MemoryHost)| {
            Cassandra::new(Setup::new(id, replicas, seed), config, host).expect("an empty host is valid")
        };
        Self {
            replicas: ReplicaId::all(replicas).zip(&mut hosts).map(start).collect(),
            hosts,
            latency: ms(1),
            sent: Vec::new(),
            seed,
            config,
            now: Time::ZERO,
            in_flight: VecDeque::new(),
            closed: BTreeSet::new(),
            lost: BTreeSet::new(),
        }
    }

    /// Parts `side` from everyone else.
    pub fn cut(&mut self, side: &[usize]) {
        for other in self.ids().filter(|id| !side.contains(id)) {
            self.closed.extend(side.iter().flat_map(|&id| [(id, other), (other, id)]));
        }
    }

    /// Lets `id` send but not receive.
    pub fn deafen(&mut self, id: usize) {
        self.closed.extend(self.ids().map(|other| (other, id)));
    }

    /// Loses every message of `kind` on its way to one of `to`.
    pub fn lose(&mut self, kind: &'static str, to: &[usize]) {
        assert!(MESSAGE_KINDS.contains(&kind), "there is no message called {kind}");
        self.lost.extend(to.iter().map(|&id| (kind, id)));
    }

    /// Ends every cut and loss.
    pub fn heal(&mut self) {
        self.closed.clear();
        self.lost.clear();
    }

    /// Restarts `id` from what its host kept.
    pub fn crash(&mut self, id: usize) {
        let setup = Setup::new(ReplicaId::at(id), self.hosts.len(), self.seed);
        self.replicas[id] = Cassandra::new(setup, self.config, &mut self.hosts[id]).expect("the store is valid");
    }

    /// Replaces the log of `to` with what `from` has committed.
    pub fn snapshot(&mut self, from: usize, to: usize) {
        let log = self.committed(from).to_vec();
        let host = &mut self.hosts[to];
        for (origin, highest) in log.iter().flat_map(|entry| entry.cut.iter()) {
            host.held.set(origin, host.held.get(origin).max(highest));
        }
        (host.committed, host.retained_from) = (log.len() as u64, log.len() as u64);
        host.log.truncate(1);
        host.log.extend(log);
        host.wants_snapshot = false;
        self.replicas[to].on_snapshot(host);
    }

    /// Gives `origin` new transactions, each in a batch of its own.
    pub fn submit(&mut self, origin: usize, transactions: u32) {
        let (held, origin) = (&mut self.hosts[origin].held, ReplicaId::at(origin));
        held.set(origin, held.get(origin) + transactions);
    }

    /// Fires the running timer of `id` ahead of its time.
    pub fn expire(&mut self, id: usize) {
        self.replicas[id].expire(&mut self.hosts[id]);
        self.poll(id);
    }

    /// Hands `packet` over, whatever the state of its link.
    pub fn deliver(&mut self, packet: &Packet) {
        let (from, to) = (ReplicaId::at(packet.from), packet.to);
        self.replicas[to].on_message(&mut self.hosts[to], from, &packet.bytes).expect("replicas send valid messages");
        self.poll(to);
    }

    pub fn run(&mut self, duration: Duration) {
        (0..duration.as_millis()).for_each(|_| self.tick());
    }

    /// Runs while each of `origins` gets a transaction every 50 ms.
    pub fn load(&mut self, origins: &[usize], duration: Duration) {
        for _ in 0..duration.as_millis() / 50 {
            origins.iter().for_each(|&origin| self.submit(origin, 1));
            self.run(ms(50));
        }
    }

    /// Runs until `done`, and says how long that took.
    #[track_caller]
    pub fn until(&mut self, done: impl Fn(&Self) -> bool) -> Duration {
        let start = self.now;
        while !done(self) {
            assert!(self.now - start < ms(60_000), "it has not happened within a minute");
            self.tick();
        }
        self.now - start
    }

    /// Runs until every replica has committed every transaction, in one order.
    #[track_caller]
    pub fn converge(&mut self) -> Duration {
        let took = self.until(|net| {
            let all_final = |host: &MemoryHost| {
                net.hosts.iter().all(|other| host.log[host.committed as usize].cut.covers(&other.held))
            };
            net.hosts.iter().all(all_final)
        });
        assert!(self.agrees(), "committed logs contradict each other");
        took
    }

    /// The log of `id`, without the genesis entry.
    pub fn log(&self, id: usize) -> &[Entry] {
        &self.hosts[id].log[1..]
    }

    pub fn committed(&self, id: usize) -> &[Entry] {
        &self.log(id)[..self.hosts[id].committed() as usize]
    }

    pub fn agrees(&self) -> bool {
        let agree = |a, b| self.committed(a).iter().zip(self.committed(b)).all(|(a, b)| a == b);
        self.ids().all(|a| self.ids().all(|b| agree(a, b)))
    }

    /// Who proposed the last block in the log of `id`.
    pub fn winner(&self, id: usize) -> Option<usize> {
        self.replicas[id].proposer().map(ReplicaId::index)
    }

    /// The sender and addressee of every message of `kind` so far.
    pub fn traffic(&self, kind: &str) -> Vec<(usize, usize)> {
        self.sent.iter().filter(|packet| packet.kind() == kind).map(|packet| (packet.from, packet.to)).collect()
    }

    fn ids(&self) -> std::ops::Range<usize> {
        0..self.hosts.len()
    }

    fn tick(&mut self) {
        self.now = self.now + ms(1);
        for to in self.ids() {
            self.hosts[to].now = self.now;
            for from in self.ids().filter(|&from| !self.closed.contains(&(from, to))) {
                for origin in ReplicaId::all(self.hosts.len()) {
                    let highest = self.hosts[from].held.get(origin).max(self.hosts[to].held.get(origin));
                    self.hosts[to].held.set(origin, highest);
                }
            }
        }
        while let Some(packet) = self.in_flight.pop_front_if(|packet| packet.due <= self.now) {
            if !self.closed.contains(&(packet.from, packet.to)) && !self.lost.contains(&(packet.kind(), packet.to)) {
                self.deliver(&packet);
            }
        }
        self.ids().for_each(|id| self.poll(id));
    }

    fn poll(&mut self, from: usize) {
        self.replicas[from].poll(&mut self.hosts[from]);
        for (addressee, bytes) in std::mem::take(&mut self.hosts[from].sent) {
            for to in self.ids().filter(|&to| addressee.map_or(to != from, |id| id.index() == to)) {
                let packet = Packet { from, to, bytes: bytes.clone(), due: self.now + self.latency };
                self.sent.push(packet.clone());
                self.in_flight.push_back(packet);
            }
        }
    }
}
