//! A majority whose members reach each other keeps finalising.

use std::time::Duration;

use riftbench_core::{ReplicaId, Time, quorum, spell_ids};

use super::{Checked, stalled};

/// All times here are load time.
pub(crate) struct Liveness {
    replicas: usize,
    patience: Duration,
    majority: Vec<ReplicaId>,
    /// When the majority formed, or last gave a final answer.
    since: Time,
}

impl Liveness {
    pub fn new(replicas: usize, longest_timer: Duration, max_latency: Duration) -> Self {
        // Time for gossip to find its way, and for a few rounds at the longest timers.
        let patience = Duration::from_secs(15) + longest_timer * 6 + max_latency * 40;
        Self { replicas, patience, majority: Vec::new(), since: Time::ZERO }
    }

    /// Takes the sides on which progress is owed from `now` on.
    pub fn regroup(&mut self, now: Time, sides: &[Vec<ReplicaId>]) {
        self.majority = sides.iter().find(|side| side.len() >= quorum(self.replicas)).cloned().unwrap_or_default();
        self.since = now;
    }

    pub fn on_final(&mut self, now: Time, origin: ReplicaId) {
        if self.majority.binary_search(&origin).is_ok() {
            self.since = self.since.max(now);
        }
    }

    /// `oldest` gives the time at which a replica's oldest unanswered transaction was scheduled.
    pub fn check(&self, now: Time, oldest: impl Fn(ReplicaId) -> Option<Time>) -> Checked {
        let overdue = |since: Time| now - since > self.patience;
        if overdue(self.since) && self.majority.iter().filter_map(|&member| oldest(member)).any(overdue) {
            let (ids, seconds) = (spell_ids(&self.majority), self.patience.as_secs());
            return stalled(format!("replicas {ids} are a connected majority, but made nothing final for {seconds} s"));
        }
        Ok(())
    }
}
