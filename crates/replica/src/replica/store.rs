//! What survives a crash.

use std::collections::{BTreeMap, VecDeque};
use std::sync::Arc;

use bytes::Bytes;
use riftbench_core::observe::Loss;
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
///
/// A change is first held by the replica, then *flushed* to the system, where it outlives a crash, and then *synced* to
/// the disk, where it outlives a power cut too.
pub(crate) trait Store: Send {
    /// Notes a change. It may be lost until the next `flush` or `sync`.
    fn write(&mut self, write: Write);

    /// Makes every change so far durable, all or none.
    fn sync(&mut self) -> std::io::Result<()>;

    /// Flushes every change so far, all or none. A store that cannot tell the two apart syncs them.
    fn flush(&mut self) -> std::io::Result<()> {
        self.sync()
    }

    /// Syncs the changes of the oldest flush that is not synced.
    fn sync_oldest(&mut self) {}

    /// Reads what has outlived the last life, at the start of a new one.
    fn load(&mut self) -> std::io::Result<Stored>;

    /// What another life would find, were it to start now.
    fn copy(&mut self) -> std::io::Result<Stored>;

    /// Suffers a `loss` in a crash. The modes whose stores cannot refuse that fault.
    fn lose(&mut self, _loss: Loss) {}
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

    /// Flushes what was promised, or syncs it `at_once`. Says whether there was anything.
    pub fn close_step(&mut self, at_once: bool) -> std::io::Result<bool> {
        let promised = std::mem::take(&mut self.must_sync);
        let mut stores = self.store.iter_mut().filter(|_| promised);
        stores.try_for_each(|store| if at_once { store.sync() } else { store.flush() })?;
        Ok(promised)
    }
}
