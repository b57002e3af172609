//! Whether a quorum is within reach while rounds fail.
//!
//! Two things must agree. The host's count of who is there lags a cut by seconds, and in those many rounds fail. What
//! arrives, a replica's message or a new batch of its own, may be old news that another replica relays.

use riftbench_core::{Cut, Host, ReplicaId, ReplicaSet};

/// Where the host cannot tell, a quorum that has not shown itself in so many failed rounds is taken to be gone.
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

    /// Counts one more failed round.
    pub fn weigh(&mut self, host: &dyn Host, quorum: usize) -> Option<Finding> {
        for (origin, _) in host.held().iter().filter(|&(origin, highest)| highest > self.held.get(origin)) {
            self.heard.insert(origin);
        }
        self.rounds = self.rounds.saturating_add(1);
        match host.reachable() {
            Some(reachable) if reachable < quorum => Some(Finding::NoQuorum),
            _ if self.heard.len() >= quorum => Some(Finding::Quorum),
            None if self.rounds >= ROUNDS => Some(Finding::NoQuorum),
            _ => None,
        }
    }
}
