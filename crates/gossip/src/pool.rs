//! Sharing equal batches between the replicas of one process.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use riftbench_core::{Batch, BatchHeader, Signer, codec};

/// Keeps one copy of each batch in memory instead of one per replica. It hands a batch only to a replica that has
/// received and verified the same bytes, so it saves no traffic, and in real time no hashing. The default shares nothing.
#[derive(Clone, Debug, Default)]
pub struct Pool(Arc<[Mutex<Shelf>]>);

/// One origin's batches, from sequence number `first` on.
#[derive(Debug, Default)]
struct Shelf {
    first: u32,
    batches: VecDeque<Weak<Batch>>,
}

impl Shelf {
    fn get(&self, sequence: u32) -> Option<Arc<Batch>> {
        self.batches.get(sequence.checked_sub(self.first)? as usize)?.upgrade()
    }
}

impl Pool {
    /// An empty pool for a cluster of `replicas`.
    pub fn new(replicas: usize) -> Self {
        Self((0..replicas).map(|_| Mutex::default()).collect())
    }

    /// Like [`Batch::decode`], but copies nothing if the batch is here already.
    pub(crate) fn decode(&self, encoded: &[u8]) -> Result<Arc<Batch>, codec::Error> {
        self.find(encoded)?.map_or_else(|| Batch::decode(encoded).map(Arc::new), Ok)
    }

    /// The same for a batch that its origin must have signed.
    pub(crate) fn decode_signed(&self, encoded: &[u8], signer: &Signer) -> Result<Arc<Batch>, codec::Error> {
        let shared = self.find(encoded)?;
        if let Some(shared) = shared.clone().filter(|_| signer.recalls(encoded.len())) {
            return Ok(shared);
        }
        let batch = Batch::decode(encoded)?;
        batch.verify(signer).map(|()| shared.unwrap_or_else(|| batch.into()))
    }

    #[inline]
    fn find(&self, encoded: &[u8]) -> Result<Option<Arc<Batch>>, codec::Error> {
        let header = Batch::peek(encoded)?;
        let shared = self.shelf(&header).and_then(|shelf| shelf.get(header.sequence));
        Ok(shared.filter(|shared| shared.verifies(encoded)))
    }

    /// Takes a batch from its origin, which seals them in order.
    pub(crate) fn add(&self, batch: Batch) -> Arc<Batch> {
        let (sequence, batch) = (batch.header().sequence, Arc::new(batch));
        if let Some(mut shelf) = self.shelf(batch.header()) {
            while shelf.batches.pop_front_if(|oldest| oldest.strong_count() == 0).is_some() {
                shelf.first += 1;
            }
            if shelf.first + shelf.batches.len() as u32 != sequence {
                *shelf = Shelf { first: sequence, batches: VecDeque::new() };
            }
            shelf.batches.push_back(Arc::downgrade(&batch));
        }
        batch
    }

    fn shelf(&self, header: &BatchHeader) -> Option<MutexGuard<'_, Shelf>> {
        self.0.get(header.origin.index()).map(|shelf| shelf.lock().unwrap_or_else(PoisonError::into_inner))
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
        let pool = Pool::new(1);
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
