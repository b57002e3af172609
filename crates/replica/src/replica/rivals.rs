//! The versions of batches that are not in place. A liar may seal several under one number, and until that is
//! committed a replica must keep each that it has voted for.

use std::collections::BTreeMap;
use std::sync::Arc;

use riftbench_core::{Batch, BatchName, Cut, codec};

use super::store::{Journal, Write};

/// They are stored among the protocol's values, from this key on.
pub(super) const FIRST_KEY: u64 = 1 << 63;

#[derive(Default)]
pub(super) struct Rivals {
    /// Each with its key.
    batches: BTreeMap<BatchName, (Arc<Batch>, u64)>,
    keys_used: u64,
}

impl Rivals {
    pub fn recover(stored: BTreeMap<u64, Vec<u8>>) -> Result<Self, codec::Error> {
        let mut rivals = Self::default();
        for (key, encoded) in stored {
            let batch = Batch::decode(&encoded)?;
            rivals.batches.extend(batch.name().map(|name| (name, (batch.into(), key))));
            rivals.keys_used = key - FIRST_KEY + 1;
        }
        Ok(rivals)
    }

    pub fn get(&self, name: &BatchName) -> Option<&Arc<Batch>> {
        self.batches.get(name).map(|(batch, _)| batch)
    }

    pub fn keep(&mut self, batch: Arc<Batch>, journal: &mut Journal) {
        if let Some(name) = batch.name().filter(|name| !self.batches.contains_key(name)) {
            let key = FIRST_KEY + self.keys_used;
            self.keys_used += 1;
            journal.note(|| Write::Protocol(key, Some(batch.encoded().into())));
            self.batches.insert(name, (batch, key));
        }
    }

    pub fn drop_through(&mut self, cut: &Cut, journal: &mut Journal) {
        let passed = self.batches.extract_if(.., |name, _| name.sequence <= cut.get(name.origin));
        passed.for_each(|(_, (_, key))| journal.note(|| Write::Protocol(key, None)));
    }
}
