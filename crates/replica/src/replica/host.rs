//! Everything of a replica but its protocol, which sees it as a [`Host`].

use std::collections::BTreeMap;
use std::time::Duration;

use bytes::Bytes;
use riftbench_core::observe::LogEvent;
use riftbench_core::{Cut, Digest, Entry, Height, Host, ReplicaId, Setup, Skew, Time, codec};
use riftbench_gossip::{Batches, Gossip, LinkId};

use super::executor::Executor;
use super::finality::Snapshot;
use super::log::Log;
use super::merge::Merge;
use super::retention::Retention;
use super::store::{Journal, Stored, Write};
use super::tap::{Tapped, message_id};
use super::{Served, Settings};

/// Entries outlive their batches by this many, so that a replica fresh from a snapshot finds the ones that follow it.
const SPARE_ENTRIES: Height = 64;
/// After sending a snapshot, the batches that follow it are kept for this long whatever their size.
const SNAPSHOT_GRACE: Duration = Duration::from_secs(3);

pub(super) struct Body {
    pub now: Time,
    /// That of the protocol's clock.
    pub skew: Skew,
    /// Only while somebody listens.
    pub tapped: Option<Vec<Tapped>>,
    setup: Setup,
    settings: Settings,
    pub gossip: Gossip,
    pub merge: Merge,
    pub log: Log,
    pub executor: Executor,
    pub journal: Journal,
    persisted: BTreeMap<u64, Vec<u8>>,
    retention: Retention,
    keep_all_until: Time,
    /// Final bytes since the last checkpoint, and the size of that checkpoint.
    since_checkpoint: usize,
    checkpoint_bytes: usize,
    pub events: Vec<LogEvent>,
}

impl Body {
    /// Rebuilds a replica from `stored`. Execution then catches up with the log by itself.
    pub fn recover(
        now: Time,
        setup: Setup,
        settings: Settings,
        served: Served,
        stored: Stored,
    ) -> Result<Self, codec::Error> {
        let mut executor = Executor::new(setup.id, setup.replicas, settings.speculative, served);
        let mut log = Log::new(Entry::genesis(setup.replicas), Digest::default());
        let mut batches = Batches::new(setup.replicas);
        if let Some(checkpoint) = &stored.checkpoint {
            let snapshot = Snapshot::decode(checkpoint, setup.replicas)?;
            executor.install(&snapshot)?;
            batches.drop_through(&snapshot.entry.cut);
            log = Log::new(snapshot.entry, snapshot.chain);
        }
        // Batches that arrive together with a snapshot are stored after the checkpoint that covers them.
        let covered = batches.held().clone();
        let mut beyond =
            stored.batches.into_iter().filter(|batch| batch.header().sequence > covered.get(batch.header().origin));
        if !beyond.all(|batch| batches.push(batch)) {
            return Err(codec::Error::new("the store lacks a batch"));
        }
        let mut body = Self {
            gossip: Gossip::new(setup, settings.gossip.clone(), batches, now),
            merge: Merge::new(setup.replicas),
            journal: Journal::default(),
            persisted: stored.protocol,
            retention: Retention::default(),
            keep_all_until: now,
            since_checkpoint: 0,
            checkpoint_bytes: 0,
            events: vec![LogEvent::Started { committed: stored.committed }],
            now,
            skew: Skew::NONE,
            tapped: None,
            setup,
            settings,
            log,
            executor,
        };
        body.announce_base();
        stored.entries.into_iter().for_each(|entry| body.append(entry));
        body.commit(stored.committed);
        Ok(body)
    }

    /// Lets the executor work through about `budget` transactions.
    pub fn execute(&mut self, mut budget: u32) {
        while let Some(bytes) = self.executor.work(&self.log, self.gossip.batches(), &mut budget) {
            let finality = &self.executor.finality;
            self.retention.add(finality.height, finality.transactions, bytes);
            self.announce_final();
            self.since_checkpoint += bytes;
            self.checkpoint();
            self.prune();
        }
    }

    pub fn send_snapshot(&mut self, link: LinkId, above: Height) {
        let snapshot = (self.executor.finality.height > above && self.executor.at_commit)
            .then(|| self.executor.snapshot(&self.log).into());
        if snapshot.is_some() {
            self.keep_all_until = self.now + SNAPSHOT_GRACE;
        }
        self.gossip.send_snapshot(self.now, link, snapshot);
    }

    /// Replaces the log and the state with a peer's, and says whether that was needed.
    pub fn install(&mut self, bytes: Bytes) -> Result<bool, codec::Error> {
        let snapshot = Snapshot::decode(&bytes, self.setup.replicas)?;
        let (height, cut) = (snapshot.entry.height, snapshot.entry.cut.clone());
        // A log that holds the entry may hold promises beyond it, and needs only to hear of the commit.
        if height <= self.log.committed() || self.log.get(height) == Some(&snapshot.entry) {
            return Ok(false);
        }
        self.executor.install(&snapshot)?;
        self.log = Log::new(snapshot.entry, snapshot.chain);
        self.retention = Retention::default();
        self.gossip.drop_through(self.now, &cut);
        self.journal.promise(|| Write::Truncate(0));
        self.store_checkpoint(height, cut, bytes);
        self.events.push(LogEvent::Snapshot { height });
        self.announce_base();
        Ok(true)
    }

    fn announce_base(&mut self) {
        let height = self.log.committed();
        self.events.push(LogEvent::Based { height, chain: self.log.chain(height).short() });
        self.announce_final();
    }

    fn announce_final(&mut self) {
        let finality = &self.executor.finality;
        let (height, transactions, digest) = (finality.height, finality.transactions, finality.digest.short());
        self.events.push(LogEvent::Finalized { height, transactions, digest });
    }

    /// Bounds the store and the replay after a restart. A checkpoint never costs more than the batches it replaces.
    fn checkpoint(&mut self) {
        if self.journal.store.is_some()
            && self.executor.at_commit
            && self.since_checkpoint > self.settings.retain_bytes.max(self.checkpoint_bytes)
        {
            let height = self.executor.finality.height;
            let snapshot = self.executor.snapshot(&self.log).into();
            self.store_checkpoint(height, self.log.entry(height).cut.clone(), snapshot);
        }
    }

    fn store_checkpoint(&mut self, height: Height, cut: Cut, snapshot: Bytes) {
        (self.since_checkpoint, self.checkpoint_bytes) = (0, snapshot.len());
        self.journal.promise(|| Write::Checkpoint { height, cut, snapshot });
    }

    fn prune(&mut self) {
        if self.gossip.is_sending_snapshot() {
            self.keep_all_until = self.now + SNAPSHOT_GRACE;
        }
        let max_bytes = if self.now < self.keep_all_until { usize::MAX } else { self.settings.retain_bytes };
        if let Some(height) = self.retention.release(self.executor.finality.settled_everywhere(), max_bytes) {
            self.gossip.drop_through(self.now, &self.log.entry(height).cut);
            self.log.forget_below(height.saturating_sub(SPARE_ENTRIES));
        }
    }
}

impl Host for Body {
    fn now(&self) -> Time {
        self.skew.reading(self.now)
    }

    fn broadcast(&mut self, message: Vec<u8>) {
        let number = self.gossip.broadcast(self.now, &message);
        if let Some(tapped) = &mut self.tapped {
            tapped.push(Tapped::Sent { id: message_id(Some(number), &message), to: None, message });
        }
    }

    fn send(&mut self, to: ReplicaId, message: Vec<u8>) {
        if let Some(tapped) = &mut self.tapped {
            tapped.push(Tapped::Sent { id: message_id(None, &message), to: Some(to), message: message.clone() });
        }
        self.gossip.send(self.now, to, message.into());
    }

    fn transit(&self) -> Option<Duration> {
        let transit = self.gossip.transit();
        if self.skew.rate == Skew::NONE.rate { transit } else { transit.map(|it| it.mul_f64(self.skew.factor())) }
    }

    fn reachable(&self) -> Option<usize> {
        Some(self.gossip.audience())
    }

    fn held(&self) -> &Cut {
        self.gossip.batches().held()
    }

    fn next_cut(&self, after: &Cut) -> (Cut, u64) {
        let (mut cut, mut transactions, mut bytes) = (after.clone(), 0, 0);
        // Few could vote for new batches now, and naming any would hold up the entries that wait for their commit.
        if self.gossip.is_merging() && self.log.tip() > self.log.committed() {
            return (cut, 0);
        }
        let committed = &self.log.entry(self.log.committed()).cut;
        for batch in self.gossip.spread_after(self.now, committed, after) {
            bytes += batch.encoded().len();
            if transactions > 0 && bytes > self.settings.block_bytes {
                break;
            }
            cut.set(batch.header().origin, batch.header().sequence);
            transactions += u64::from(batch.count());
        }
        (cut, transactions)
    }

    fn tip(&self) -> Height {
        self.log.tip()
    }

    fn committed(&self) -> Height {
        self.log.committed()
    }

    fn entry(&self, height: Height) -> Option<&Entry> {
        self.log.get(height)
    }

    fn append(&mut self, entry: Entry) {
        let height = entry.height;
        assert!(self.held().covers(&entry.cut), "the entry at height {height} names batches that are not held");
        self.journal.promise(|| Write::Append(entry.clone()));
        self.log.append(entry);
        self.events.push(LogEvent::Appended { chain: self.log.chain(height).short() });
    }

    fn truncate(&mut self, height: Height) {
        if height < self.log.tip() {
            // Reported first, so that the checks name an undone commit before the log refuses it.
            self.events.push(LogEvent::Truncated { height });
            self.log.truncate(height);
            self.executor.on_truncate(height);
            self.journal.promise(|| Write::Truncate(height));
        }
    }

    fn commit(&mut self, height: Height) {
        let before = self.log.committed();
        if height > before {
            self.log.commit(height);
            if let Some(tapped) = &mut self.tapped {
                tapped.extend((before..height).map(|parent| Tapped::Committed {
                    entry: self.log.entry(parent + 1).clone(),
                    parent: self.log.entry(parent).cut.clone(),
                }));
            }
            self.executor.on_commit(height);
            self.journal.promise(|| Write::Commit(height));
            self.events.push(LogEvent::Committed { height });
        }
    }

    fn request_snapshot(&mut self) {
        self.gossip.request_snapshot(self.now, None, self.log.committed());
    }

    fn persist(&mut self, key: u64, value: Option<Vec<u8>>) {
        self.journal.promise(|| Write::Protocol(key, value.clone()));
        match value {
            Some(value) => self.persisted.insert(key, value),
            None => self.persisted.remove(&key),
        };
    }

    fn persisted(&self, key: u64) -> Option<&[u8]> {
        self.persisted.get(&key).map(Vec::as_slice)
    }
}
