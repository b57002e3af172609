//! A [`Host`] for testing a protocol on its own, a [`Net`] of them, and a [`Protocol`] for testing what hosts one.

mod net;

use std::collections::BTreeMap;
use std::time::Duration;

pub use self::net::{Net, Packet, ms};
use crate::{Cut, Entry, Height, Host, Protocol, Relay, ReplicaId, Time, codec};

/// A protocol that says nothing and orders nothing.
#[derive(Clone, Copy, Debug)]
pub struct Mute;

impl Protocol for Mute {
    fn on_message(&mut self, _: &mut dyn Host, _: ReplicaId, _: &[u8]) -> Result<Relay, codec::Error> {
        Ok(Relay::Stop)
    }

    fn poll(&mut self, _: &mut dyn Host) {}

    fn deadline(&self) -> Option<Time> {
        None
    }

    fn on_snapshot(&mut self, _: &mut dyn Host) {}

    fn proposer(&self) -> Option<ReplicaId> {
        None
    }
}

/// A host with no network and no application, in which every batch stands for one transaction.
///
/// It panics when a protocol breaks a rule of [`Host`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct MemoryHost {
    /// The clock.
    pub now: Time,
    /// The batches held.
    pub held: Cut,
    /// The log, from height 0.
    pub log: Vec<Entry>,
    /// The height of the last committed entry.
    pub committed: Height,
    /// Entries below this height count as no longer kept.
    pub retained_from: Height,
    /// Messages not yet taken, each with its addressee, or `None` for a broadcast.
    pub sent: Vec<(Option<ReplicaId>, Vec<u8>)>,
    /// What the protocol persisted.
    pub store: BTreeMap<u64, Vec<u8>>,
    /// Whether the protocol asked for a snapshot.
    pub wants_snapshot: bool,
    /// What [`Host::transit`] says. It is zero at first.
    pub transit: Option<Duration>,
}

impl MemoryHost {
    /// An empty host in a cluster of `replicas`.
    pub fn new(replicas: usize) -> Self {
        Self {
            now: Time::ZERO,
            held: Cut::empty(replicas),
            log: vec![Entry::genesis(replicas)],
            committed: 0,
            retained_from: 0,
            sent: Vec::new(),
            store: BTreeMap::new(),
            wants_snapshot: false,
            transit: Some(Duration::ZERO),
        }
    }
}

impl Host for MemoryHost {
    fn now(&self) -> Time {
        self.now
    }

    fn broadcast(&mut self, message: Vec<u8>) {
        self.sent.push((None, message));
    }

    fn send(&mut self, to: ReplicaId, message: Vec<u8>) {
        self.sent.push((Some(to), message));
    }

    fn transit(&self) -> Option<Duration> {
        self.transit
    }

    fn held(&self) -> &Cut {
        &self.held
    }

    fn next_cut(&self, after: &Cut) -> (Cut, u64) {
        assert!(self.held.covers(after), "a cut follows one that is not held");
        let added = self.held.iter().map(|(origin, highest)| u64::from(highest - after.get(origin))).sum();
        (self.held.clone(), added)
    }

    fn tip(&self) -> Height {
        self.log.len() as Height - 1
    }

    fn committed(&self) -> Height {
        self.committed
    }

    fn entry(&self, height: Height) -> Option<&Entry> {
        self.log.get(height as usize).filter(|_| height >= self.retained_from)
    }

    fn append(&mut self, entry: Entry) {
        assert_eq!(entry.height, self.tip() + 1, "an entry leaves a gap in the log");
        assert!(self.held.covers(&entry.cut), "an entry names batches that are not held");
        assert!(entry.cut.covers(&self.log[self.tip() as usize].cut), "an entry drops batches of its parent");
        self.log.push(entry);
    }

    fn truncate(&mut self, height: Height) {
        assert!(height >= self.committed, "a committed entry is rolled back");
        self.log.truncate(height as usize + 1);
    }

    fn commit(&mut self, height: Height) {
        assert!(height <= self.tip(), "an entry is committed before it is appended");
        self.committed = self.committed.max(height);
    }

    fn request_snapshot(&mut self) {
        self.wants_snapshot = true;
    }

    fn persist(&mut self, key: u64, value: Option<Vec<u8>>) {
        match value {
            Some(value) => self.store.insert(key, value),
            None => self.store.remove(&key),
        };
    }

    fn persisted(&self, key: u64) -> Option<&[u8]> {
        self.store.get(&key).map(Vec::as_slice)
    }
}
