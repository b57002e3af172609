//! Sealing this replica's batches, and checking those of others.

use std::sync::Arc;

use riftbench_core::{Batch, BatchBuilder, BatchHeader, Time, codec};

use super::{Node, require};
use crate::MAX_PAYLOAD_BYTES;

/// A liar's batch can push the logical clock no further ahead of the real one than this many microseconds.
const MOST_AHEAD: u64 = 1_000_000;

impl<O, S> Node<O, S> {
    /// Seals and holds this replica's next batch.
    pub fn seal(&mut self, now: Time, builder: &mut BatchBuilder, settled: u64) -> Arc<Batch> {
        let origin = self.setup.id;
        // Following the real clock keeps the order near that of submission, also across the sides of a partition.
        let limit = if self.config.signer.is_some() { now.as_micros() + MOST_AHEAD } else { u64::MAX };
        let clock = self.batches.clock().min(limit).saturating_add(1).max(now.as_micros());
        let header = BatchHeader { origin, sequence: self.batches.held().get(origin) + 1, clock, settled };
        let batch = self.config.pool.add(builder.seal(header));
        assert!(batch.encoded().len() <= MAX_PAYLOAD_BYTES, "a batch is over the size limit");
        self.batches.push(batch.clone());
        batch
    }

    /// Checks a batch that has arrived. It may be held already, or leave a gap.
    pub fn verify(&self, encoded: &[u8]) -> Result<Arc<Batch>, codec::Error> {
        require(encoded.len() <= MAX_PAYLOAD_BYTES, "a batch is over the size limit")?;
        let batch = match &self.config.signer {
            Some(signer) => self.config.pool.decode_signed(encoded, signer),
            None => self.config.pool.decode(encoded),
        }?;
        let BatchHeader { origin, sequence, .. } = *batch.header();
        require(origin.index() < self.setup.replicas, "a batch comes from a stranger")?;
        require(origin != self.setup.id || sequence <= self.batches.held().get(origin), "a batch claims to be ours")?;
        Ok(batch)
    }
}
