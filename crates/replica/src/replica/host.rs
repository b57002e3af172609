//! Everything of a replica but its protocol, which sees it as a [`Host`].

use std::collections::BTreeMap;
use std::time::Duration;

use riftbench_core::observe::LogEvent;
use riftbench_core::{
    Batch, BatchName, Cut, Digest, Entry, Height, Host, ReplicaId, Seal, Setup, Signer, Skew, Time, codec,
};
use riftbench_gossip::{Batches, Gossip};

use super::checkpoints::Checkpoints;
use super::executor::Executor;
use super::finality::Snapshot;
use super::log::Log;
use super::merge::Merge;
use super::retention::Retention;
use super::rivals::{self, Rivals};
use super::store::{Journal, Stored, Write};
use super::tap::{Tapped, message_id};
use super::{Served, Settings, snapshots};

pub(super) struct Body {
    pub now: Time,
    /// That of the protocol's clock.
    pub skew: Skew,
    /// Only while somebody listens.
    pub tapped: Option<Vec<Tapped>>,
    pub setup: Setup,
    pub settings: Settings,
    pub gossip: Gossip,
    pub merge: Merge,
    pub log: Log,
    pub executor: Executor,
    pub journal: Journal,
    persisted: BTreeMap<u64, Vec<u8>>,
    /// Only where replicas may lie.
    pub checkpoints: Option<Checkpoints>,
    pub rivals: Rivals,
    pub retention: Retention,
    pub keep_all_until: Time,
    /// Final bytes since the last checkpoint, and the size of that checkpoint.
    pub since_checkpoint: usize,
    pub checkpoint_bytes: usize,
    pub events: Vec<LogEvent>,
}

impl Body {
    /// Rebuilds a replica from `stored`. Execution then catches up with the log by itself.
    pub fn recover(
        now: Time,
        setup: Setup,
        settings: Settings,
        served: Served,
        mut stored: Stored,
    ) -> Result<Self, codec::Error> {
        let mut executor = Executor::new(setup.id, setup.replicas, settings.speculative, served);
        let mut log = Log::new(Entry::genesis(setup.replicas), Digest::default());
        let mut batches = Batches::new(setup.replicas);
        let (mut checkpoints, mut checkpoint_bytes) = (settings.gossip.signer.clone().map(Checkpoints::new), 0);
        if let Some(checkpoint) = &stored.checkpoint {
            let (voucher, plain) = snapshots::open(checkpoint, checkpoints.as_ref())?;
            let snapshot = Snapshot::decode(plain, setup.replicas)?;
            checkpoints.iter_mut().zip(voucher).for_each(|(all, voucher)| all.adopt(voucher, checkpoint.clone()));
            checkpoint_bytes = plain.len();
            executor.install(&snapshot)?;
            batches.drop_through(&snapshot.entry.cut);
            log = Log::new(snapshot.entry, snapshot.chain);
        }
        // Batches that arrive together with a snapshot are stored after the checkpoint that covers them.
        let covered = batches.held().clone();
        let mut beyond =
            stored.batches.into_iter().filter(|batch| batch.header().sequence > covered.get(batch.header().origin));
        if !beyond.all(|batch| batches.push(batch.clone()) || batches.replace(batch).is_some()) {
            return Err(codec::Error::new("the store lacks a batch"));
        }
        let rivals = checkpoints.as_ref().map(|_| stored.protocol.split_off(&rivals::FIRST_KEY));
        let mut body = Self {
            rivals: Rivals::recover(rivals.unwrap_or_default())?,
            checkpoints,
            gossip: Gossip::new(setup, settings.gossip.clone(), batches, now),
            merge: Merge::new(setup.replicas),
            journal: Journal::default(),
            persisted: stored.protocol,
            retention: Retention::default(),
            keep_all_until: now,
            since_checkpoint: 0,
            checkpoint_bytes,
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

    pub(super) fn announce_base(&mut self) {
        let height = self.log.committed();
        self.events.push(LogEvent::Based { height, chain: self.log.chain(height).short() });
        self.announce_final();
    }

    fn announce_final(&mut self) {
        let finality = &self.executor.finality;
        let (height, transactions, digest) = (finality.height, finality.transactions, finality.digest.short());
        self.events.push(LogEvent::Finalized { height, transactions, digest });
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
        let committed = &self.log.entry(self.log.committed()).cut;
        // Protocols for liars never rest, so their empty entries do not count.
        let awaits_commit = match self.checkpoints {
            Some(_) => self.log.entry(self.log.tip()).cut != *committed,
            None => self.log.tip() > self.log.committed(),
        };
        // Few could vote for new batches now, and naming any would hold up the entries that wait for their commit.
        if awaits_commit && self.gossip.is_merging() {
            return (cut, 0);
        }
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
            self.rivals.drop_through(&self.log.entry(height).cut, &mut self.journal);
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

    fn signer(&self) -> Option<&Signer> {
        self.settings.gossip.signer.as_ref()
    }

    fn seal(&self, origin: ReplicaId, sequence: u32) -> Option<Seal> {
        self.gossip.batches().find(origin, sequence)?.seal().copied()
    }

    fn version(&self, name: &BatchName) -> Option<&Batch> {
        let in_place = self.gossip.batches().find(name.origin, name.sequence).filter(|it| it.name() == Some(*name));
        in_place.or_else(|| self.rivals.get(name)).map(|batch| &**batch)
    }

    fn keep_version(&mut self, batch: Batch) -> Result<(), codec::Error> {
        self.signer().into_iter().try_for_each(|signer| batch.verify(signer))?;
        self.rivals.keep(batch.into(), &mut self.journal);
        Ok(())
    }

    fn prefer(&mut self, name: &BatchName) {
        let in_log = self.log.entry(self.log.tip()).cut.get(name.origin);
        assert!(name.sequence > in_log, "the protocol replaced a batch that is in its log");
        let Some(batch) = self.rivals.get(name).cloned() else { return };
        if let Some(displaced) = self.gossip.replace_batch(batch.clone()) {
            self.rivals.keep(displaced, &mut self.journal);
            self.journal.promise(|| Write::Batch(batch));
        }
    }
}
