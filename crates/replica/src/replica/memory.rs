//! The store of a replica whose crashes leave the process alive. It knows what was synced.

use std::collections::VecDeque;
use std::sync::Arc;

use riftbench_core::observe::Loss;
use riftbench_core::{Batch, ReplicaId};

use super::store::{Store, Stored, Write};

/// A store that outlives its replica but not the process.
#[derive(Debug, Default)]
pub struct MemoryStore {
    synced: Stored,
    flushed: VecDeque<Vec<Write>>,
    held: Vec<Write>,
    /// The replica whose own batches outlive the loss of everything, and all those that are synced.
    own: Option<(ReplicaId, Vec<Arc<Batch>>)>,
}

impl MemoryStore {
    /// One that may lose everything. It spares the batches that replica `id` made of its own clients' requests. A
    /// replica that forgot those would number new ones alike, and break gossip whatever the protocol did.
    pub fn perishable(id: ReplicaId) -> Self {
        Self { own: Some((id, Vec::new())), ..Self::default() }
    }

    pub(crate) fn holding(synced: Stored) -> Self {
        Self { synced, ..Self::default() }
    }

    fn apply(&mut self, write: Write) {
        let stored = &mut self.synced;
        match write {
            Write::Batch(batch) => {
                let own = self.own.as_mut().filter(|(id, _)| *id == batch.header().origin);
                own.into_iter().for_each(|(_, batches)| batches.push(batch.clone()));
                stored.batches.push(batch);
            }
            Write::Append(entry) => stored.entries.push_back(entry),
            Write::Truncate(height) => {
                stored.entries.truncate(stored.entries.partition_point(|entry| entry.height <= height))
            }
            Write::Commit(height) => stored.committed = height,
            Write::Protocol(key, Some(value)) => drop(stored.protocol.insert(key, value)),
            Write::Protocol(key, None) => drop(stored.protocol.remove(&key)),
            Write::Checkpoint { height, cut, snapshot } => {
                stored.batches.retain(|batch| batch.header().sequence > cut.get(batch.header().origin));
                stored.entries.retain(|entry| entry.height > height);
                stored.committed = stored.committed.max(height);
                stored.checkpoint = Some(snapshot);
            }
        }
    }

    fn sync_flushed(&mut self) {
        std::mem::take(&mut self.flushed).into_iter().flatten().for_each(|write| self.apply(write));
    }
}

impl Store for MemoryStore {
    fn write(&mut self, write: Write) {
        self.held.push(write);
    }

    fn sync(&mut self) -> std::io::Result<()> {
        self.sync_flushed();
        let mut held = std::mem::take(&mut self.held);
        held.drain(..).for_each(|write| self.apply(write));
        self.held = held;
        Ok(())
    }

    fn flush(&mut self) -> std::io::Result<()> {
        self.flushed.push_back(std::mem::take(&mut self.held));
        Ok(())
    }

    fn sync_oldest(&mut self) {
        self.flushed.pop_front().into_iter().flatten().for_each(|write| self.apply(write));
    }

    fn load(&mut self) -> std::io::Result<Stored> {
        self.held.clear();
        self.sync_flushed();
        Ok(self.synced.clone())
    }

    fn copy(&mut self) -> std::io::Result<Stored> {
        Ok(self.synced.clone())
    }

    fn lose(&mut self, loss: Loss) {
        self.flushed.clear();
        if loss == Loss::All {
            let batches = self.own.iter().flat_map(|(_, batches)| batches).cloned().collect();
            self.synced = Stored { batches, ..Stored::default() };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_crash_keeps_what_was_flushed_and_a_power_cut_only_what_was_synced() {
        let committed_after = |loss: Option<Loss>| {
            let mut store = MemoryStore::default();
            for height in [1, 2] {
                store.write(Write::Commit(height));
                store.flush().unwrap();
            }
            store.sync_oldest();
            store.write(Write::Commit(3));
            loss.into_iter().for_each(|loss| store.lose(loss));
            store.load().unwrap().committed
        };
        assert_eq!([None, Some(Loss::Unsynced), Some(Loss::All)].map(committed_after), [2, 1, 0]);
    }
}
