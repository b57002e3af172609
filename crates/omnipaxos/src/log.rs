//! What a replica has promised and accepted: the omnipaxos crate's storage, and its way into the host.
//!
//! The entry at index `i` becomes the host's entry at height `i + 1` once it is decided. A snapshot may take the host
//! past this log, which then stays as it is until a leader brings it level: what an acceptor reports must be what it
//! accepted.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use omnipaxos::ballot_leader_election::Ballot;
use omnipaxos::storage::{self, NoSnapshot, StopSign, Storage, StorageOp, StorageResult};
use riftbench_core::{Cut, Entry, Host, codec};
use serde::{Deserialize, Serialize};

/// All is stored under one key, because a round and the entries accepted in it must change together.
const KEY: u64 = 0;

/// A whole log must fit in a message, and the host sends up to 512 KiB.
const MESSAGE_BYTES: usize = 500 << 10;

/// A cut, as an entry of the crate's log.
#[derive(Clone, Debug)]
pub struct Ordered(pub Cut);

impl storage::Entry for Ordered {
    /// The state is the host's, and travels between hosts.
    type Snapshot = NoSnapshot;
}

/// How many entries a log holds.
#[derive(Clone, Copy)]
pub struct Room {
    /// Proposed and not decided.
    pub pipeline: usize,
    /// Decided, and kept for replicas that lag.
    pub tail: usize,
}

impl Room {
    fn among(replicas: usize, pipeline: usize) -> Self {
        // A number takes up to five bytes.
        let entries = MESSAGE_BYTES / (5 * (replicas + 1));
        let pipeline = (entries / 4).clamp(1, pipeline);
        Self { pipeline, tail: entries.saturating_sub(pipeline).min(1024) }
    }
}

#[derive(Default, Serialize, Deserialize)]
struct Stored {
    promise: Option<Ballot>,
    round: Option<Ballot>,
    decided: usize,
    undecided: Vec<Cut>,
}

/// This replica holds the batches of every entry here.
pub struct Log {
    pub room: Room,
    promise: Option<Ballot>,
    /// The ballot in which the entries were accepted.
    pub round: Option<Ballot>,
    pub decided: usize,
    /// The index of the first of `cuts`. It is at most `decided`.
    base: usize,
    cuts: VecDeque<Cut>,
    unsaved: bool,
}

impl Log {
    fn recover(host: &dyn Host, replicas: usize, pipeline: usize) -> Result<Self, codec::Error> {
        let Stored { promise, round, decided, undecided } =
            host.persisted(KEY).map(codec::decode).transpose()?.unwrap_or_default();
        if decided as u64 > host.committed() || !undecided.iter().all(|cut| host.held().covers(cut)) {
            return Err(codec::Error::new("the store lacks entries or batches that Omni-Paxos accepted"));
        }
        let room = Room::among(replicas, pipeline);
        let (mut base, mut cuts) = (decided, VecDeque::from(undecided));
        for entry in (1..=decided as u64).rev().take(room.tail).map_while(|height| host.entry(height)) {
            cuts.push_front(entry.cut.clone());
            base -= 1;
        }
        Ok(Self { room, promise, round, decided, base, cuts, unsaved: false })
    }

    /// The index after the last entry.
    pub fn end(&self) -> usize {
        self.base + self.cuts.len()
    }

    /// The cut that the entry at `index` follows, if it is still known.
    pub fn before<'a>(&'a self, host: &'a dyn Host, index: usize) -> Option<&'a Cut> {
        match index.checked_sub(self.base + 1) {
            Some(at) => self.cuts.get(at),
            None => host.entry(index as u64).map(|entry| &entry.cut),
        }
    }

    /// Hands the decided entries to the host, and then stores the rest.
    pub fn save(&mut self, host: &mut dyn Host) {
        if !std::mem::take(&mut self.unsaved) {
            return;
        }
        for index in host.committed() as usize..self.decided {
            decide(host, &self.cuts[index - self.base]);
        }
        let undecided = self.cuts.range(self.decided - self.base..).cloned().collect();
        let stored = Stored { promise: self.promise, round: self.round, decided: self.decided, undecided };
        host.persist(KEY, Some(codec::encode(&stored)));
        self.forget_before(self.decided.saturating_sub(self.room.tail));
    }

    fn forget_before(&mut self, index: usize) {
        self.cuts.drain(..index.saturating_sub(self.base).min(self.cuts.len()));
        (self.base, self.decided) = (self.base.max(index), self.decided.max(index));
    }

    fn write(&mut self, operation: StorageOp<Ordered>) -> StorageResult<()> {
        match operation {
            StorageOp::AppendEntry(entry) => self.cuts.push_back(entry.0),
            StorageOp::AppendEntries(entries) => self.cuts.extend(entries.into_iter().map(|entry| entry.0)),
            StorageOp::AppendOnPrefix(index, entries) => {
                self.cuts.truncate(index.checked_sub(self.base).ok_or("a decided entry is overwritten")?);
                self.cuts.extend(entries.into_iter().map(|entry| entry.0));
            }
            StorageOp::SetPromise(ballot) => self.promise = Some(ballot),
            StorageOp::SetAcceptedRound(ballot) => self.round = Some(ballot),
            StorageOp::SetDecidedIndex(index) => self.decided = self.decided.max(index),
            StorageOp::Trim(index) | StorageOp::SetCompactedIdx(index) => self.forget_before(index),
            StorageOp::SetSnapshot(_) | StorageOp::SetStopsign(None) => {}
            StorageOp::SetStopsign(Some(_)) => return Err("the membership is fixed".into()),
        }
        self.unsaved = true;
        Ok(())
    }
}

/// The cut of the host's last committed entry.
pub fn committed_cut(host: &dyn Host) -> &Cut {
    &host.entry(host.committed()).expect("the last committed entry is always there").cut
}

/// Commits `cut` as the host's next entry.
pub fn decide(host: &mut dyn Host, cut: &Cut) {
    let height = host.committed() + 1;
    // An earlier life may have ended between the two writes.
    host.truncate(height - 1);
    host.append(Entry { height, cut: cut.clone(), tag: Vec::new() });
    host.commit(height);
}

/// The crate owns its storage and never lends it out, so the adapter keeps a second handle.
#[derive(Clone)]
pub struct SharedLog(Arc<Mutex<Log>>);

impl SharedLog {
    pub fn recover(host: &dyn Host, replicas: usize, pipeline: usize) -> Result<Self, codec::Error> {
        Ok(Self(Arc::new(Mutex::new(Log::recover(host, replicas, pipeline)?))))
    }

    /// The guard must be gone before the next call into the crate.
    pub fn lock(&self) -> MutexGuard<'_, Log> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Storage<Ordered> for SharedLog {
    fn write_atomically(&mut self, operations: Vec<StorageOp<Ordered>>) -> StorageResult<()> {
        let mut log = self.lock();
        operations.into_iter().try_for_each(|operation| log.write(operation))?;
        log.decided = log.decided.min(log.end());
        Ok(())
    }

    fn append_entry(&mut self, entry: Ordered) -> StorageResult<()> {
        self.lock().write(StorageOp::AppendEntry(entry))
    }

    fn append_entries(&mut self, entries: Vec<Ordered>) -> StorageResult<()> {
        self.lock().write(StorageOp::AppendEntries(entries))
    }

    fn append_on_prefix(&mut self, index: usize, entries: Vec<Ordered>) -> StorageResult<()> {
        self.lock().write(StorageOp::AppendOnPrefix(index, entries))
    }

    fn set_promise(&mut self, ballot: Ballot) -> StorageResult<()> {
        self.lock().write(StorageOp::SetPromise(ballot))
    }

    fn set_decided_idx(&mut self, index: usize) -> StorageResult<()> {
        self.write_atomically(vec![StorageOp::SetDecidedIndex(index)])
    }

    fn set_accepted_round(&mut self, ballot: Ballot) -> StorageResult<()> {
        self.lock().write(StorageOp::SetAcceptedRound(ballot))
    }

    fn set_stopsign(&mut self, sign: Option<StopSign>) -> StorageResult<()> {
        self.lock().write(StorageOp::SetStopsign(sign))
    }

    fn trim(&mut self, index: usize) -> StorageResult<()> {
        self.lock().write(StorageOp::Trim(index))
    }

    fn set_compacted_idx(&mut self, index: usize) -> StorageResult<()> {
        self.lock().write(StorageOp::SetCompactedIdx(index))
    }

    fn set_snapshot(&mut self, snapshot: Option<NoSnapshot>) -> StorageResult<()> {
        self.lock().write(StorageOp::SetSnapshot(snapshot))
    }

    fn get_promise(&self) -> StorageResult<Option<Ballot>> {
        Ok(self.lock().promise)
    }

    fn get_accepted_round(&self) -> StorageResult<Option<Ballot>> {
        Ok(self.lock().round)
    }

    fn get_decided_idx(&self) -> StorageResult<usize> {
        Ok(self.lock().decided)
    }

    fn get_compacted_idx(&self) -> StorageResult<usize> {
        Ok(self.lock().base)
    }

    fn get_log_len(&self) -> StorageResult<usize> {
        Ok(self.lock().cuts.len())
    }

    /// Leaves out the entries that are no longer kept. A message says where those that it holds begin.
    fn get_entries(&self, from: usize, to: usize) -> StorageResult<Vec<Ordered>> {
        let log = self.lock();
        // A new leader sends its log on in the very call that lengthens it, before any of it is forgotten.
        let from = from.max(log.decided.saturating_sub(log.room.tail));
        let kept = log.cuts.iter().take(to.saturating_sub(log.base)).skip(from.saturating_sub(log.base));
        Ok(kept.cloned().map(Ordered).collect())
    }

    fn get_suffix(&self, from: usize) -> StorageResult<Vec<Ordered>> {
        self.get_entries(from, usize::MAX)
    }

    fn get_stopsign(&self) -> StorageResult<Option<StopSign>> {
        Ok(None)
    }

    fn get_snapshot(&self) -> StorageResult<Option<NoSnapshot>> {
        Ok(None)
    }
}

#[cfg(test)]
mod tests {
    use riftbench_core::testing::MemoryHost;

    use super::*;

    #[test]
    fn the_longest_log_fits_in_a_message() {
        for replicas in [2, 79, 100, 1000, 10_000] {
            let mut log = SharedLog::recover(&MemoryHost::new(replicas), replicas, 4096).unwrap();
            let Room { pipeline, tail } = log.lock().room;
            let entries = vec![Ordered(vec![u32::MAX; replicas].into()); 2 * tail + pipeline];
            log.write_atomically(vec![StorageOp::SetDecidedIndex(2 * tail), StorageOp::AppendEntries(entries)])
                .unwrap();
            let cuts: Vec<_> = log.get_suffix(0).unwrap().into_iter().map(|entry| entry.0).collect();
            assert!(cuts.len() == tail + pipeline && codec::encode(&cuts).len() <= MESSAGE_BYTES, "{replicas}");
        }
    }
}
