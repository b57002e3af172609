//! The side that has a quorum, if any does, and when it last got anywhere. All times here are load time.

use riftbench_core::{ReplicaId, Terms, Time, quorum};

/// How many replicas a commit takes.
#[derive(Clone, Copy, Debug)]
pub struct Threshold {
    /// So many.
    pub size: usize,
    /// `majority`, or `quorum` where a bare majority is not enough.
    pub name: &'static str,
}

impl Threshold {
    /// That of a cluster of `replicas` under these `terms`.
    pub fn of(replicas: usize, terms: &Terms) -> Self {
        let size = terms.quorum.unwrap_or(quorum(replicas));
        Self { size, name: if size == quorum(replicas) { "majority" } else { "quorum" } }
    }
}

/// The side that has a quorum.
pub struct Majority {
    /// How large it must be.
    pub threshold: Threshold,
    /// Empty if there is none.
    pub members: Vec<ReplicaId>,
    /// When a member last gave a final answer, unless the owner has set a later start.
    pub since: Time,
}

impl Majority {
    /// None so far.
    pub fn new(threshold: Threshold) -> Self {
        Self { threshold, members: Vec::new(), since: Time::ZERO }
    }

    /// Finds it among `sides`.
    pub fn regroup(&mut self, sides: &[Vec<ReplicaId>]) {
        self.members = sides.iter().find(|side| side.len() >= self.threshold.size).cloned().unwrap_or_default();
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
