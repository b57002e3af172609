//! Sharing equal batches between the replicas of one process.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use riftbench_core::Batch;

/// Keeps one copy of each batch in memory instead of one per replica. It hands a batch only to a replica that already
/// has the same bytes, so it saves no traffic and no hashing.
#[derive(Clone, Debug)]
pub struct Pool(Arc<[Mutex<Shelf>]>);

type Shelf = BTreeMap<u32, Weak<Batch>>;

impl Pool {
    /// An empty pool for a cluster of `replicas`.
    pub fn new(replicas: usize) -> Self {
        Self((0..replicas).map(|_| Mutex::default()).collect())
    }

    pub(crate) fn share(&self, batch: Batch) -> Arc<Batch> {
        let header = *batch.header();
        let mut shelf = self.0[header.origin.index()].lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(shared) = shelf.get(&header.sequence).and_then(Weak::upgrade)
            && shared.digest() == batch.digest()
        {
            return shared;
        }
        while let Some(dropped) = shelf.first_entry().filter(|oldest| oldest.get().strong_count() == 0) {
            dropped.remove();
        }
        let batch = Arc::new(batch);
        shelf.insert(header.sequence, Arc::downgrade(&batch));
        batch
    }
}
