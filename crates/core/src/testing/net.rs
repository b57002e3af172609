//! A small cluster in virtual time, for tests that read as stories.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::time::Duration;

use rand::RngExt;
use rand::seq::IndexedRandom;

use super::MemoryHost;
use crate::{Cut, Entry, Host, Protocol, Random, ReplicaId, Setup, Time, codec, quorum, random};

/// So many milliseconds.
pub fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// A message on its way to one replica.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    /// When it was sent.
    pub time: Time,
    /// Its sender.
    pub from: usize,
    /// Its receiver.
    pub to: usize,
    /// Whether all the others got a copy.
    pub broadcast: bool,
    /// The name of its first byte.
    pub kind: &'static str,
    /// The message.
    pub bytes: Vec<u8>,
}

type Start<P> = Rc<dyn Fn(Setup, &mut dyn Host) -> Result<P, codec::Error>>;
type Filter = Rc<dyn Fn(&Packet) -> bool>;

/// Replicas on [`MemoryHost`]s. Batches spread at once over every open link, and no message is relayed.
///
/// It panics when replicas disagree, commit what no quorum holds, refuse each other's messages, or never rest.
#[derive(Clone)]
pub struct Net<P> {
    /// By index, as are the next three.
    pub replicas: Vec<P>,
    /// What outlives a restart.
    pub hosts: Vec<MemoryHost>,
    /// Those that run. The others wait for a [`restart`](Self::restart).
    pub up: Vec<bool>,
    /// Those that get no batches.
    pub starved: Vec<bool>,
    /// The clock.
    pub now: Time,
    /// How far the clock moves at a time.
    pub step: Duration,
    /// How many milliseconds a message takes.
    pub latency: RangeInclusive<u64>,
    /// The chance that a message is lost, and that a copy of it comes up to three seconds later.
    pub noise: f64,
    /// Whether a replica that asks gets a snapshot, from one that it hears.
    pub serves_snapshots: bool,
    /// Whether a log may hold entries that are not committed.
    pub may_speculate: bool,
    /// Whether commits go unchecked, for rules that are known to be unsafe.
    pub may_fork: bool,
    /// Draws the noise, and whatever a test wants of the same seed.
    pub random: Random,
    /// Everything ever sent, lost or not.
    pub sent: Vec<Packet>,
    /// Everything that arrived.
    pub delivered: Vec<Packet>,
    /// The longest committed log that any replica has had, from height 0.
    pub agreed: Vec<Entry>,
    /// How many snapshots were installed.
    pub snapshots: usize,
    seed: u64,
    kinds: &'static [&'static str],
    start: Start<P>,
    in_flight: BTreeMap<Time, Vec<Packet>>,
    /// By receiver and sender.
    hears: Vec<Vec<bool>>,
    losses: Vec<Filter>,
    /// The height to which each replica's commits have been checked.
    checked: Vec<usize>,
}

impl<P: Protocol> Net<P> {
    /// `size` replicas, a millisecond apart. `kinds` names the messages by their first byte.
    pub fn new(
        size: usize,
        seed: u64,
        kinds: &'static [&'static str],
        start: impl Fn(Setup, &mut dyn Host) -> Result<P, codec::Error> + 'static,
    ) -> Self {
        let mut hosts = vec![MemoryHost::new(size); size];
        let first = |(id, host): (_, &mut MemoryHost)| start(Setup::new(id, size, seed), host).expect("a first start");
        Self {
            replicas: ReplicaId::all(size).zip(&mut hosts).map(first).collect(),
            hosts,
            up: vec![true; size],
            starved: vec![false; size],
            now: Time::ZERO,
            step: ms(1),
            latency: 1..=1,
            noise: 0.0,
            serves_snapshots: true,
            may_speculate: false,
            may_fork: false,
            random: random(seed, "test network", 0),
            sent: Vec::new(),
            delivered: Vec::new(),
            agreed: vec![Entry::genesis(size)],
            snapshots: 0,
            seed,
            kinds,
            start: Rc::new(start),
            in_flight: BTreeMap::new(),
            hears: vec![vec![true; size]; size],
            losses: Vec::new(),
            checked: vec![0; size],
        }
    }

    /// The index of every replica.
    pub fn ids(&self) -> std::ops::Range<usize> {
        0..self.hosts.len()
    }

    /// Parts `side` from everyone else.
    pub fn cut(&mut self, side: &[usize]) {
        for (to, hears) in self.hears.iter_mut().enumerate() {
            hears.iter_mut().enumerate().for_each(|(from, hears)| *hears &= side.contains(&from) == side.contains(&to));
        }
    }

    /// Lets `id` send but not receive.
    pub fn deafen(&mut self, id: usize) {
        self.hears[id].fill(false);
    }

    /// Loses every message of `kind` on its way to one of `to`.
    pub fn lose(&mut self, kind: &'static str, to: &[usize]) {
        assert!(self.kinds.contains(&kind), "there is no message called {kind}");
        let to = to.to_vec();
        self.lose_if(move |packet| packet.kind == kind && to.contains(&packet.to));
    }

    /// Loses these messages too. Batches still pass.
    pub fn lose_if(&mut self, is_lost: impl Fn(&Packet) -> bool + 'static) {
        self.losses.push(Rc::new(is_lost));
    }

    /// Ends every cut and loss.
    pub fn heal(&mut self) {
        self.hears.iter_mut().for_each(|hears| hears.fill(true));
        self.losses.clear();
    }

    /// Heals, feeds the starved, and restarts those that are down.
    pub fn mend(&mut self) {
        self.heal();
        self.starved.fill(false);
        for id in self.ids() {
            if !self.up[id] {
                self.restart(id);
            }
        }
    }

    /// Starts `id` afresh from what its host kept.
    pub fn restart(&mut self, id: usize) {
        let setup = Setup::new(ReplicaId::at(id), self.hosts.len(), self.seed);
        self.replicas[id] = (self.start)(setup, &mut self.hosts[id]).expect("the store is intact");
        self.up[id] = true;
    }

    /// Gives `to` the committed log of `from`, if that is longer. A replica that is down finds it when it restarts.
    pub fn snapshot(&mut self, from: usize, to: usize) {
        let height = self.hosts[from].committed;
        if height > self.hosts[to].committed {
            let log = self.hosts[from].log[..=height as usize].to_vec();
            let host = &mut self.hosts[to];
            absorb(&mut host.held, &log[height as usize].cut);
            (host.log, host.committed, host.retained_from) = (log, height, height);
            host.wants_snapshot = false;
            self.snapshots += 1;
            if self.up[to] {
                self.replicas[to].on_snapshot(host);
            }
        }
    }

    /// Gives `origin` new transactions, each in a batch of its own.
    pub fn submit(&mut self, origin: usize, transactions: u32) {
        let (held, origin) = (&mut self.hosts[origin].held, ReplicaId::at(origin));
        held.set(origin, held.get(origin) + transactions);
    }

    /// Hands `packet` over, whatever the state of its link.
    pub fn deliver(&mut self, packet: &Packet) {
        let (from, to) = (ReplicaId::at(packet.from), packet.to);
        let result = self.replicas[to].on_message(&mut self.hosts[to], from, &packet.bytes);
        assert!(result.is_ok(), "seed {}: {packet:?} is refused: {result:?}", self.seed);
        self.delivered.push(packet.clone());
        self.poll(to);
    }

    /// Polls `from`, posts what it has sent, and checks what it has committed.
    pub fn poll(&mut self, from: usize) {
        self.replicas[from].poll(&mut self.hosts[from]);
        for (addressee, bytes) in std::mem::take(&mut self.hosts[from].sent) {
            let (time, kind, broadcast) = (self.now, self.kinds[usize::from(bytes[0])], addressee.is_none());
            for to in self.ids().filter(|&to| addressee.map_or(to != from, |id| id.index() == to)) {
                let packet = Packet { time, from, to, broadcast, kind, bytes: bytes.clone() };
                for (chance, latency) in [(1.0 - self.noise, self.latency.clone()), (self.noise, 1..=3000)] {
                    if self.random.random_bool(chance) {
                        let due = time + ms(self.random.random_range(latency));
                        self.in_flight.entry(due).or_default().push(packet.clone());
                    }
                }
                self.sent.push(packet);
            }
        }
        self.check(from);
    }

    /// Lets time pass.
    pub fn run(&mut self, duration: Duration) {
        (0..duration.as_micros() / self.step.as_micros()).for_each(|_| self.tick());
    }

    /// Runs while each of `origins` gets a transaction every 50 ms.
    pub fn load(&mut self, origins: &[usize], duration: Duration) {
        for _ in 0..duration.as_millis() / 50 {
            origins.iter().for_each(|&origin| self.submit(origin, 1));
            self.run(ms(50));
        }
    }

    /// Runs while a random replica gets a transaction at every step, if it is up.
    pub fn work(&mut self, duration: Duration) {
        for _ in 0..duration.as_micros() / self.step.as_micros() {
            let origin = self.random.random_range(self.ids());
            self.submit(origin, self.up[origin].into());
            self.tick();
        }
    }

    /// Runs until `done`, for at most a minute, and says how long that took.
    #[track_caller]
    pub fn until(&mut self, done: impl Fn(&Self) -> bool) -> Duration {
        let start = self.now;
        while !done(self) {
            assert!(self.now - start < ms(60_000), "seed {}: it has not happened within a minute", self.seed);
            self.tick();
        }
        self.now - start
    }

    /// Runs until the replicas that are up have committed all that any of them holds, in one order.
    #[track_caller]
    pub fn converge(&mut self) -> Duration {
        let took = self.until(|net| {
            let running = || net.ids().filter(|&id| net.up[id]).map(|id| &net.hosts[id]);
            running().all(|host| running().all(|other| host.log[host.committed as usize].cut.covers(&other.held)))
        });
        assert!(self.agrees(), "seed {}: committed logs contradict each other", self.seed);
        took
    }

    /// Demands that they [`converge`](Self::converge) within `limit`.
    #[track_caller]
    pub fn settle(&mut self, limit: Duration) {
        let took = self.converge();
        assert!(took <= limit, "seed {}: converging took {took:?}", self.seed);
    }

    /// The log of `id`, without the genesis entry.
    pub fn log(&self, id: usize) -> &[Entry] {
        &self.hosts[id].log[1..]
    }

    /// The committed part of that.
    pub fn committed(&self, id: usize) -> &[Entry] {
        &self.log(id)[..self.hosts[id].committed as usize]
    }

    /// Whether no two committed logs contradict each other.
    pub fn agrees(&self) -> bool {
        let longest = self.ids().map(|id| self.committed(id)).max_by_key(|log| log.len()).unwrap_or_default();
        self.ids().all(|id| longest.starts_with(self.committed(id)))
    }

    /// Whom `id` takes for the leader or the latest winner.
    pub fn proposer(&self, id: usize) -> Option<usize> {
        self.replicas[id].proposer().map(ReplicaId::index)
    }

    /// The sender and receiver of every packet of `kind` that was [`sent`](Self::sent).
    pub fn traffic(&self, kind: &str) -> Vec<(usize, usize)> {
        assert!(self.kinds.contains(&kind), "there is no message called {kind}");
        self.sent.iter().filter(|packet| packet.kind == kind).map(|packet| (packet.from, packet.to)).collect()
    }

    fn heard_by(&self, to: usize) -> impl Iterator<Item = usize> {
        self.ids().filter(move |&from| self.up[from] && self.hears[to][from])
    }

    fn tick(&mut self) {
        self.now = self.now + self.step;
        for to in self.ids() {
            self.hosts[to].now = self.now;
            if self.up[to] && !self.starved[to] {
                let mut cuts: Vec<_> = self.heard_by(to).map(|from| &self.hosts[from].held).collect();
                cuts.dedup();
                let mut held = self.hosts[to].held.clone();
                cuts.into_iter().for_each(|cut| absorb(&mut held, cut));
                self.hosts[to].held = held;
            }
        }
        while let Some(due) = self.in_flight.first_entry().filter(|due| *due.key() <= self.now) {
            for packet in due.remove() {
                let is_open = self.up[packet.to] && self.hears[packet.to][packet.from];
                if is_open && !self.losses.iter().any(|is_lost| is_lost(&packet)) {
                    self.deliver(&packet);
                }
            }
        }
        for id in self.ids() {
            if self.up[id] {
                self.serve_snapshot(id);
                self.poll(id);
                let rests = self.replicas[id].deadline().is_none_or(|deadline| deadline > self.now);
                assert!(rests, "seed {}: the driver of replica {id} would spin", self.seed);
            }
        }
    }

    fn serve_snapshot(&mut self, to: usize) {
        if self.serves_snapshots && std::mem::take(&mut self.hosts[to].wants_snapshot) {
            let is_ahead = |&from: &usize| self.hosts[from].committed > self.hosts[to].committed;
            let ahead: Vec<_> = self.heard_by(to).filter(is_ahead).collect();
            if let Some(&from) = ahead.choose(&mut self.random) {
                self.snapshot(from, to);
            }
        }
    }

    fn check(&mut self, id: usize) {
        let (host, seed) = (&self.hosts[id], self.seed);
        assert!(self.may_speculate || host.tip() == host.committed, "seed {seed}: an entry is not committed");
        if self.may_fork {
            return;
        }
        for entry in &host.log[self.checked[id]..=host.committed as usize] {
            if entry.height as usize == self.agreed.len() {
                let holders = self.hosts.iter().filter(|host| host.held.covers(&entry.cut)).count();
                assert!(holders >= quorum(self.hosts.len()), "seed {seed}: a minority holds a committed batch");
                self.agreed.push(entry.clone());
            }
            assert_eq!(entry, &self.agreed[entry.height as usize], "seed {seed}: replica {id} disagrees");
        }
        self.checked[id] = host.committed as usize;
    }
}

fn absorb(cut: &mut Cut, other: &Cut) {
    other.iter().for_each(|(origin, highest)| cut.set(origin, highest.max(cut.get(origin))));
}
