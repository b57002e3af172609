//! What survives a crash.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use bytes::Bytes;
use riftbench_core::{Batch, Cut, Entry, Height};

/// One change to a store.
#[derive(Debug)]
pub(crate) enum Write {
    Batch(Arc<Batch>),
    Append(Entry),
    Truncate(Height),
    Commit(Height),
    Protocol(u64, Option<Vec<u8>>),
    /// Stands in for the entries up to `height` and the batches of `cut`.
    Checkpoint {
        height: Height,
        cut: Cut,
        snapshot: Bytes,
    },
}

/// What a replica finds when it starts.
#[derive(Clone, Debug, Default)]
pub(crate) struct Stored {
    pub checkpoint: Option<Bytes>,
    /// Those beyond the checkpoint, each origin's in order.
    pub batches: Vec<Arc<Batch>>,
    pub entries: VecDeque<Entry>,
    pub committed: Height,
    pub protocol: BTreeMap<u64, Vec<u8>>,
}

/// A replica's durable memory.
pub(crate) trait Store: Send {
    /// Notes a change. It may be lost until the next `sync`.
    fn write(&mut self, write: Write);

    /// Makes every change so far durable, all or none.
    fn sync(&mut self) -> std::io::Result<()>;

    /// Reads what is durable, at the start of a new life.
    fn load(&mut self) -> std::io::Result<Stored>;
}

/// A store that outlives its replica but not the process. Like a disk, it loses what was not synced.
#[derive(Debug, Default)]
pub(crate) struct MemoryStore {
    durable: Stored,
    unsynced: Vec<Write>,
}

impl Store for MemoryStore {
    fn write(&mut self, write: Write) {
        self.unsynced.push(write);
    }

    fn sync(&mut self) -> std::io::Result<()> {
        let stored = &mut self.durable;
        for write in self.unsynced.drain(..) {
            match write {
                Write::Batch(batch) => stored.batches.push(batch),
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
        Ok(())
    }

    fn load(&mut self) -> std::io::Result<Stored> {
        self.unsynced.clear();
        Ok(self.durable.clone())
    }
}

/// A replica's handle on its store. It has none in a run where no replica restarts, since nothing would be read back.
#[derive(Default)]
pub(crate) struct Journal {
    pub store: Option<Box<dyn Store>>,
    must_sync: bool,
}

impl Journal {
    pub fn new(store: Option<Box<dyn Store>>) -> Self {
        Self { store, must_sync: false }
    }

    /// A change that must be durable before anything more is said to a peer or a client.
    pub fn promise(&mut self, write: impl FnOnce() -> Write) {
        self.must_sync = true;
        self.note(write);
    }

    /// A change on which nothing depends yet.
    pub fn note(&mut self, write: impl FnOnce() -> Write) {
        if let Some(store) = &mut self.store {
            store.write(write());
        }
    }

    /// Says whether anything was promised.
    pub fn sync(&mut self) -> std::io::Result<bool> {
        let promised = std::mem::take(&mut self.must_sync);
        self.store.iter_mut().filter(|_| promised).try_for_each(|store| store.sync())?;
        Ok(promised)
    }
}
