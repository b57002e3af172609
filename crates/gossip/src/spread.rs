//! How far held batches have spread. A block that names more than that waits for its voters to fetch it.

use std::sync::Arc;

use riftbench_core::{Batch, BatchHeader, Cut};

use crate::Batches;

#[derive(Debug)]
pub(crate) struct Spread {
    /// The batches that most neighbours hold.
    pub known: Cut,
    /// Batches with a logical clock from here on are being pushed to everyone.
    pub fresh_from: u64,
    /// How many bytes of the others may be named all the same, so that one slow origin does not hold up the rest.
    pub allowance: usize,
}

impl Spread {
    /// The oldest `batches` beyond `after`, for as long as they have spread or are within the allowance.
    pub fn after<'a>(mut self, batches: &'a Batches, after: &Cut) -> impl Iterator<Item = &'a Arc<Batch>> + use<'a> {
        // What earlier blocks name counts too, or a chain could outrun its voters for ever.
        for (origin, named) in after.iter() {
            let mut unspread = self.known.get(origin).max(batches.dropped().get(origin))..named;
            unspread.all(|before| self.admit(batches.get(origin, before + 1)));
        }
        batches.between(after, batches.held()).take_while(move |batch| self.admit(batch))
    }

    fn admit(&mut self, batch: &Batch) -> bool {
        let BatchHeader { origin, sequence, clock, .. } = *batch.header();
        if sequence <= self.known.get(origin) || clock >= self.fresh_from {
            return true;
        }
        let had_room = self.allowance > 0;
        self.allowance = self.allowance.saturating_sub(batch.encoded().len());
        had_room
    }
}
