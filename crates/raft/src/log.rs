//! Raft's durable state, and the recent entries in memory.
//!
//! Committed entries live in the host's log, tagged with their term. The others live in the host's store, each under
//! its index, until they are committed.

use std::collections::VecDeque;

use raft::eraftpb::{self, ConfState, HardState, Snapshot};
use raft::{GetEntriesContext, RaftState, Storage, StorageError};
use riftbench_core::{Cut, Entry, Host, codec};
use serde::{Deserialize, Serialize};

/// Committed entries kept for followers that lag: 100 s of proposals, and 400 kB with 100 replicas.
pub const TAIL: u64 = 1024;

/// The key of [`Promises`]. No entry has index 0.
const PROMISES: u64 = 0;

/// Names an entry and, by Raft's log matching, all before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Position {
    pub index: u64,
    pub term: u64,
}

/// An entry without its index.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Record {
    pub term: u64,
    pub cut: Cut,
}

impl Record {
    pub fn may_follow(&self, previous: &Self) -> bool {
        self.term >= previous.term && self.cut.covers(&previous.cut)
    }

    pub fn to_raft(&self, index: u64) -> eraftpb::Entry {
        eraftpb::Entry { index, term: self.term, data: codec::encode(&self.cut).into(), ..Default::default() }
    }

    fn from_host(entry: &Entry) -> Result<Self, codec::Error> {
        let term = if entry.height == 0 { 0 } else { codec::decode(&entry.tag)? };
        Ok(Self { term, cut: entry.cut.clone() })
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Promises {
    term: u64,
    vote: u64,
    /// The store holds the entries after this one. A snapshot moves the host's log past it without notice.
    applied: u64,
}

/// The raft crate's [`Storage`].
pub struct Log {
    replicas: usize,
    promises: Promises,
    /// The index of the first record, which only serves for others to follow.
    base: u64,
    /// Never empty.
    records: VecDeque<Record>,
}

impl Log {
    /// Joins the host's log with the stored entries, and discards those that a snapshot overtook or contradicts.
    pub fn recover(host: &mut dyn Host, replicas: usize) -> Result<Self, codec::Error> {
        let mut promises: Promises = host.persisted(PROMISES).map(codec::decode).transpose()?.unwrap_or_default();
        let committed = host.committed();
        let mut records = VecDeque::new();
        for entry in (committed.saturating_sub(TAIL)..=committed).rev().map_while(|height| host.entry(height)) {
            records.push_front(Record::from_host(entry)?);
        }
        let newest = records.back().ok_or_else(|| codec::Error::new("the last committed entry is missing"))?.clone();
        let base = committed + 1 - records.len() as u64;
        let overtaken = committed.checked_sub(promises.applied);
        let overtaken = overtaken.ok_or_else(|| codec::Error::new("the log has lost committed entries"))? as usize;

        let stored = (promises.applied + 1..).map_while(|index| host.persisted(index)).map(codec::decode);
        let stored: Vec<Record> = stored.collect::<Result<_, _>>()?;
        let stored_end = promises.applied + stored.len() as u64;
        if overtaken == 0 || stored.get(overtaken - 1) == Some(&newest) {
            records.extend(stored.into_iter().skip(overtaken));
        }
        if !records.iter().zip(records.iter().skip(1)).all(|(previous, next)| next.may_follow(previous)) {
            return Err(codec::Error::new("the stored entries do not form a log"));
        }
        if newest.term > promises.term {
            (promises.term, promises.vote) = (newest.term, raft::INVALID_ID);
        }
        let mut log = Self { replicas, promises, base, records };
        forget(host, log.last().index + 1..=stored_end);
        log.promises.applied = committed;
        log.save_promises(host);
        forget(host, promises.applied + 1..=committed.min(stored_end));
        Ok(log)
    }

    pub fn get(&self, index: u64) -> Option<&Record> {
        self.records.get(usize::try_from(index.checked_sub(self.base)?).ok()?)
    }

    pub fn contains(&self, position: Position) -> bool {
        self.get(position.index).is_some_and(|record| record.term == position.term)
    }

    pub fn last(&self) -> Position {
        Position { index: self.base + self.records.len() as u64 - 1, term: self.last_record().term }
    }

    pub fn last_record(&self) -> &Record {
        &self.records[self.records.len() - 1]
    }

    pub fn promise(&mut self, host: &mut dyn Host, state: &HardState) {
        if (state.term, state.vote) != (self.promises.term, self.promises.vote) {
            (self.promises.term, self.promises.vote) = (state.term, state.vote);
            self.save_promises(host);
        }
    }

    /// Stores `entry` in place of all from its index on.
    pub fn store(&mut self, host: &mut dyn Host, entry: &eraftpb::Entry) {
        assert!(entry.index > self.promises.applied, "a committed entry is overwritten");
        forget(host, entry.index..=self.last().index);
        self.records.truncate((entry.index - self.base) as usize);
        let cut = if entry.data.is_empty() {
            // The entry that opens a term orders nothing new.
            self.last_record().cut.clone()
        } else {
            codec::decode(&entry.data).expect("this replica encoded the cut")
        };
        let record = Record { term: entry.term, cut };
        host.persist(entry.index, Some(codec::encode(&record)));
        self.records.push_back(record);
    }

    /// Hands the entries up to `committed` to the host, as far as it holds their batches, and compacts.
    pub fn apply(&mut self, host: &mut dyn Host, committed: u64) {
        for height in host.committed() + 1..=committed {
            let Some(record) = self.get(height).filter(|record| host.held().covers(&record.cut)) else { break };
            // A crash may have come between an append and its commit.
            if host.tip() < height {
                host.append(Entry { height, cut: record.cut.clone(), tag: codec::encode(&record.term) });
            }
            host.commit(height);
        }
        let (before, applied) = (self.promises.applied, host.committed());
        if applied > before {
            self.promises.applied = applied;
            self.save_promises(host);
            forget(host, before + 1..=applied);
            let surplus = applied.saturating_sub(self.base + TAIL);
            self.records.drain(..surplus as usize);
            self.base += surplus;
        }
    }

    fn save_promises(&self, host: &mut dyn Host) {
        host.persist(PROMISES, Some(codec::encode(&self.promises)));
    }

    fn record(&self, index: u64) -> raft::Result<&Record> {
        let missing = if index < self.base { StorageError::Compacted } else { StorageError::Unavailable };
        self.get(index).ok_or(raft::Error::Store(missing))
    }
}

/// Removes stored entries, newest first, so that a crash half-way leaves no gap.
fn forget(host: &mut dyn Host, indices: std::ops::RangeInclusive<u64>) {
    indices.rev().for_each(|index| host.persist(index, None));
}

impl Storage for Log {
    fn initial_state(&self) -> raft::Result<RaftState> {
        let Promises { term, vote, applied } = self.promises;
        let voters = ConfState { voters: (1..=self.replicas as u64).collect(), ..Default::default() };
        Ok(RaftState::new(HardState { term, vote, commit: applied, ..Default::default() }, voters))
    }

    fn entries(
        &self,
        low: u64,
        high: u64,
        max_size: impl Into<Option<u64>>,
        _: GetEntriesContext,
    ) -> raft::Result<Vec<eraftpb::Entry>> {
        if low <= self.base {
            return Err(StorageError::Compacted.into());
        }
        let mut room = max_size.into().unwrap_or(u64::MAX);
        let mut entries = Vec::new();
        for index in low..high {
            let entry = self.record(index)?.to_raft(index);
            let size = entry.data.len() as u64;
            if size > room && !entries.is_empty() {
                break;
            }
            room = room.saturating_sub(size);
            entries.push(entry);
        }
        Ok(entries)
    }

    fn term(&self, index: u64) -> raft::Result<u64> {
        Ok(self.record(index)?.term)
    }

    fn first_index(&self) -> raft::Result<u64> {
        Ok(self.base + 1)
    }

    fn last_index(&self) -> raft::Result<u64> {
        Ok(self.last().index)
    }

    /// Says only where the log starts. The state itself travels between hosts.
    fn snapshot(&self, _request_index: u64, _to: u64) -> raft::Result<Snapshot> {
        let mut snapshot = Snapshot::default();
        snapshot.mut_metadata().index = self.base;
        snapshot.mut_metadata().term = self.records[0].term;
        Ok(snapshot)
    }
}
