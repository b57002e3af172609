//! The side that has a quorum, if any does, and when it last got anywhere. All times here are load time.

use riftbench_core::{ReplicaId, Time, quorum};

/// The side that has a quorum.
pub struct Majority {
    replicas: usize,
    /// Empty if there is none.
    pub members: Vec<ReplicaId>,
    /// When a member last gave a final answer, unless the owner has set a later start.
    pub since: Time,
}

impl Majority {
    /// None, in a cluster of `replicas`.
    pub fn new(replicas: usize) -> Self {
        Self { replicas, members: Vec::new(), since: Time::ZERO }
    }

    /// Finds it among `sides`.
    pub fn regroup(&mut self, sides: &[Vec<ReplicaId>]) {
        self.members = sides.iter().find(|side| side.len() >= quorum(self.replicas)).cloned().unwrap_or_default();
    }

    /// Notes a final answer.
    pub fn on_final(&mut self, now: Time, origin: ReplicaId) {
        if self.members.binary_search(&origin).is_ok() {
            self.since = self.since.max(now);
        }
    }

    /// Since when a request has waited with nothing becoming final. `oldest` gives the time at which a replica's oldest
    /// unanswered transaction was scheduled.
    pub fn stalled_since(&self, oldest: impl Fn(ReplicaId) -> Option<Time>) -> Option<Time> {
        Some(self.members.iter().filter_map(|&member| oldest(member)).min()?.max(self.since))
    }
}
