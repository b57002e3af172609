//! Whether a quorum is within reach while rounds fail.
//!
//! Only what arrives counts: a message of a replica, or a new batch of its own. Gossip's idea of who is there would
//! not do, as it lags a cut by seconds, and in those many rounds fail.

use riftbench_core::{Cut, ReplicaId, ReplicaSet};

/// A quorum that has not shown itself in so many failed rounds is taken to be gone.
const ROUNDS: u32 = 16;

/// What the failed rounds so far have shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Finding {
    Quorum,
    NoQuorum,
}

/// Who has been heard since a round failed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Witnesses {
    /// The batches that were held then.
    held: Cut,
    heard: ReplicaSet,
    rounds: u32,
}

impl Witnesses {
    pub fn new(me: ReplicaId, held: &Cut) -> Self {
        Self { held: held.clone(), heard: ReplicaSet::of(me), rounds: 0 }
    }

    pub fn hear(&mut self, from: ReplicaId) {
        self.heard.insert(from);
    }

    /// Counts one more failed round, at whose end these batches are `held`.
    pub fn weigh(&mut self, held: &Cut, quorum: usize) -> Option<Finding> {
        for (origin, _) in held.iter().filter(|&(origin, highest)| highest > self.held.get(origin)) {
            self.heard.insert(origin);
        }
        self.rounds += 1;
        if self.heard.len() >= quorum {
            Some(Finding::Quorum)
        } else {
            (self.rounds >= ROUNDS).then_some(Finding::NoQuorum)
        }
    }
}
