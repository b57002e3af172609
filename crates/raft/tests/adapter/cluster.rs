//! A cluster of memory hosts on a seeded network, which checks agreement at every step.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash};
use std::time::Duration;

use rand::RngExt;
use riftbench_core::testing::MemoryHost;
use riftbench_core::{Cut, Entry, Protocol, Random, ReplicaId, Setup, Time, quorum, random};
use riftbench_raft::{Config, MESSAGE_KINDS, Raft};

const STEP: Duration = Duration::from_millis(10);

pub struct Cluster {
    pub hosts: Vec<MemoryHost>,
    pub replicas: Vec<Option<Raft>>,
    /// Replicas hear only those on their own side.
    pub sides: Vec<u8>,
    /// Replicas that get no batches.
    pub starved: Vec<bool>,
    /// The chance that a message is lost, and that it is duplicated.
    pub unreliability: f64,
    pub delay_ms: std::ops::RangeInclusive<u64>,
    /// How many messages of each kind were sent, and whether by broadcast.
    pub traffic: BTreeMap<(&'static str, bool), usize>,
    /// Every message with its time.
    pub trace: DefaultHasher,
    pub snapshots: usize,
    pub random: Random,
    pub now: Time,
    /// The longest committed log that any replica has had.
    pub agreed: Vec<Entry>,
    checked: Vec<usize>,
    in_flight: BTreeMap<Time, Vec<(usize, usize, Vec<u8>)>>,
    config: Config,
    seed: u64,
}

impl Cluster {
    pub fn new(size: usize, seed: u64) -> Self {
        Self::with(size, seed, Config::default())
    }

    pub fn with(size: usize, seed: u64, config: Config) -> Self {
        let mut cluster = Self {
            hosts: vec![MemoryHost::new(size); size],
            replicas: (0..size).map(|_| None).collect(),
            sides: vec![0; size],
            starved: vec![false; size],
            unreliability: 0.0,
            delay_ms: 1..=1,
            traffic: BTreeMap::new(),
            trace: DefaultHasher::new(),
            snapshots: 0,
            random: random(seed, "test network", 0),
            now: Time::ZERO,
            agreed: vec![Entry::genesis(size)],
            checked: vec![0; size],
            in_flight: BTreeMap::new(),
            config,
            seed,
        };
        (0..size).for_each(|at| cluster.restart(at));
        cluster
    }

    /// A cluster that has committed some load, and its leader.
    pub fn running(size: usize) -> (Self, usize) {
        let mut cluster = Self::new(size, 1);
        cluster.load(1_000);
        cluster.settle(1_000);
        let leader = cluster.leader();
        (cluster, leader)
    }

    pub fn size(&self) -> usize {
        self.hosts.len()
    }

    pub fn crash(&mut self, at: usize) {
        self.replicas[at] = None;
    }

    pub fn restart(&mut self, at: usize) {
        let setup = Setup::new(ReplicaId::at(at), self.size(), self.seed);
        self.replicas[at] = Some(Raft::new(setup, self.config, &mut self.hosts[at]).expect("the store is intact"));
    }

    pub fn leaders(&self) -> Vec<usize> {
        let leads = |&at: &usize| self.replicas[at].as_ref().and_then(Raft::proposer) == Some(ReplicaId::at(at));
        (0..self.size()).filter(leads).collect()
    }

    pub fn leader(&self) -> usize {
        let leaders = self.leaders();
        assert_eq!(leaders.len(), 1, "seed {}", self.seed);
        leaders[0]
    }

    pub fn committed_cut(&self, at: usize) -> &Cut {
        &self.hosts[at].log[self.hosts[at].committed as usize].cut
    }

    pub fn seal(&mut self, at: usize) {
        let (held, origin) = (&mut self.hosts[at].held, ReplicaId::at(at));
        held.set(origin, held.get(origin) + 1);
    }

    /// Runs while random replicas seal batches.
    pub fn load(&mut self, millis: u64) {
        for _ in 0..millis / 10 {
            let at = self.random.random_range(0..self.size());
            if self.replicas[at].is_some() {
                self.seal(at);
            }
            self.step();
        }
    }

    pub fn run(&mut self, millis: u64) {
        (0..millis / 10).for_each(|_| self.step());
    }

    /// Demands that every live replica commits all that any of them holds within `millis`.
    pub fn settle(&mut self, millis: u64) {
        for _ in 0..millis / 10 {
            self.step();
            let live = || (0..self.size()).filter(|&at| self.replicas[at].is_some());
            let newest = &self.agreed[self.agreed.len() - 1].cut;
            if live().all(|at| self.committed_cut(at) == newest && &self.hosts[at].held == newest) {
                return;
            }
        }
        panic!("no convergence among {} replicas with seed {}", self.size(), self.seed);
    }

    /// Gives `to` the committed log of `from` if that is longer. A crashed replica finds it when it restarts.
    pub fn snapshot(&mut self, from: usize, to: usize) {
        let committed = self.hosts[from].committed;
        if committed > self.hosts[to].committed {
            let log = self.hosts[from].log[..=committed as usize].to_vec();
            let host = &mut self.hosts[to];
            absorb(&mut host.held, &log[committed as usize].cut);
            (host.log, host.committed, host.retained_from) = (log, committed, committed);
            self.snapshots += 1;
            if let Some(replica) = &mut self.replicas[to] {
                replica.on_snapshot(host);
            }
        }
    }

    fn step(&mut self) {
        self.now = self.now + STEP;
        self.hosts.iter_mut().for_each(|host| host.now = self.now);
        self.spread_batches();
        while let Some(due) = self.in_flight.first_entry().filter(|due| *due.key() <= self.now) {
            for (from, to, message) in due.remove() {
                if let Some(replica) = self.replicas[to].as_mut().filter(|_| self.sides[from] == self.sides[to]) {
                    let result = replica.on_message(&mut self.hosts[to], ReplicaId::at(from), &message);
                    assert!(result.is_ok(), "seed {}: {result:?}", self.seed);
                    replica.poll(&mut self.hosts[to]);
                }
            }
        }
        for at in 0..self.size() {
            if let Some(replica) = &mut self.replicas[at] {
                replica.poll(&mut self.hosts[at]);
                assert!(replica.deadline() > Some(self.now), "a driver would spin");
            }
            if std::mem::take(&mut self.hosts[at].wants_snapshot) {
                let neighbour = (at + self.random.random_range(1..self.size())) % self.size();
                if self.replicas[neighbour].is_some() && self.sides[neighbour] == self.sides[at] {
                    self.snapshot(neighbour, at);
                }
            }
            self.transmit(at);
            self.check(at);
        }
    }

    fn spread_batches(&mut self) {
        let size = self.size();
        let live = || (0..size).filter(|&at| self.replicas[at].is_some());
        let mut pools = BTreeMap::new();
        for at in live() {
            absorb(pools.entry(self.sides[at]).or_insert_with(|| Cut::empty(size)), &self.hosts[at].held);
        }
        for at in live().filter(|&at| !self.starved[at]) {
            self.hosts[at].held.clone_from(&pools[&self.sides[at]]);
        }
    }

    fn transmit(&mut self, from: usize) {
        for (to, message) in std::mem::take(&mut self.hosts[from].sent) {
            (self.now, from, to, &message).hash(&mut self.trace);
            *self.traffic.entry((MESSAGE_KINDS[usize::from(message[0])], to.is_none())).or_default() += 1;
            for to in (0..self.size()).filter(|&at| to.map_or(at != from, |to| to.index() == at)) {
                let mut happens = || usize::from(self.random.random_bool(self.unreliability));
                for _ in 0..1 + happens() - happens() {
                    let due = self.now + Duration::from_millis(self.random.random_range(self.delay_ms.clone()));
                    self.in_flight.entry(due).or_default().push((from, to, message.clone()));
                }
            }
        }
    }

    fn check(&mut self, at: usize) {
        let (host, seed) = (&self.hosts[at], self.seed);
        assert_eq!(host.log.len() as u64, host.committed + 1, "seed {seed}: the host got an uncommitted entry");
        for (height, entry) in host.log.iter().enumerate().skip(self.checked[at]) {
            if height == self.agreed.len() {
                let holders = self.hosts.iter().filter(|host| host.held.covers(&entry.cut)).count();
                assert!(holders >= quorum(self.hosts.len()), "seed {seed}: a minority holds a committed batch");
                self.agreed.push(entry.clone());
            }
            assert_eq!(entry, &self.agreed[height], "seed {seed}: replica {at} disagrees");
        }
        self.checked[at] = host.log.len();
    }
}

fn absorb(cut: &mut Cut, other: &Cut) {
    other.iter().for_each(|(origin, highest)| cut.set(origin, highest.max(cut.get(origin))));
}
