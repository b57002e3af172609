//! Sharing equal batches between the replicas of one process.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use riftbench_core::{Batch, BatchHeader, codec};

/// Keeps one copy of each batch in memory instead of one per replica. It hands a batch only to a replica that has
/// received and verified the same bytes, so it saves no traffic.
#[derive(Clone, Debug)]
pub struct Pool {
    shelves: Arc<[Mutex<Shelf>]>,
    hashes: bool,
}

/// One origin's batches, by sequence number.
type Shelf = BTreeMap<u32, Weak<Batch>>;

impl Pool {
    /// An empty pool for a cluster of `replicas`, each of which still hashes every batch that it receives.
    pub fn new(replicas: usize) -> Self {
        Self { shelves: (0..replicas).map(|_| Mutex::default()).collect(), hashes: true }
    }

    /// The same for a simulation, in which CPU time is not measured: received bytes are verified by comparing them
    /// with the shared copy.
    pub fn comparing(replicas: usize) -> Self {
        Self { hashes: false, ..Self::new(replicas) }
    }

    /// Like [`Batch::decode`], but copies nothing if the batch is here already.
    pub(crate) fn decode(&self, encoded: &[u8]) -> Result<Arc<Batch>, codec::Error> {
        let header: BatchHeader = codec::decode_next(&mut { encoded })?;
        let shared = self.shelf(&header).and_then(|shelf| shelf.get(&header.sequence)?.upgrade());
        let same =
            |shared: &Arc<Batch>| if self.hashes { shared.verifies(encoded) } else { shared.encoded() == encoded };
        shared.filter(same).map_or_else(|| Batch::decode(encoded).map(|batch| self.add(batch)), Ok)
    }

    pub(crate) fn add(&self, batch: Batch) -> Arc<Batch> {
        let batch = Arc::new(batch);
        if let Some(mut shelf) = self.shelf(batch.header()) {
            while let Some(dropped) = shelf.first_entry().filter(|oldest| oldest.get().strong_count() == 0) {
                dropped.remove();
            }
            shelf.insert(batch.header().sequence, Arc::downgrade(&batch));
        }
        batch
    }

    fn shelf(&self, header: &BatchHeader) -> Option<MutexGuard<'_, Shelf>> {
        self.shelves.get(header.origin.index()).map(|shelf| shelf.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

#[cfg(test)]
mod tests {
    use riftbench_core::{BatchBuilder, ReplicaId};

    use super::*;

    #[test]
    fn only_the_same_bytes_get_the_shared_copy() {
        let seal = |transaction: &[u8]| {
            let mut builder = BatchBuilder::default();
            builder.push(transaction);
            builder.seal(BatchHeader { origin: ReplicaId(0), sequence: 1, clock: 1, settled: 0 })
        };
        for pool in [Pool::new(1), Pool::comparing(1)] {
            let shared = pool.add(seal(b"one"));
            assert!(Arc::ptr_eq(&pool.decode(shared.encoded()).unwrap(), &shared));
            for at in 0..shared.encoded().len() {
                let mut damaged = shared.encoded().to_vec();
                damaged[at] ^= 1;
                assert!(pool.decode(&damaged).is_err(), "byte {at}");
            }
            assert_eq!(*pool.decode(seal(b"two").encoded()).unwrap(), seal(b"two"));
        }
    }
}
