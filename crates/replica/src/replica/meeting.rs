//! Whether a replica is in a merge, as far as it can tell: it is never told of a heal.

use std::time::Duration;

use riftbench_core::{ReplicaId, ReplicaSet, Time};

/// A merge lasts at most this many times as long as its newcomers were away. Beyond that, something else is slow.
const LONGEST: u32 = 2;

pub(super) struct Meeting {
    members: ReplicaSet,
    /// By id: when the replica last went out of reach.
    left: Vec<Time>,
    /// The merge ends at the earlier of these. Work puts off only the first.
    idle_at: Time,
    limit: Time,
    /// Whether the newcomers have brought anything to merge.
    has_backlog: bool,
}

impl Meeting {
    pub fn new(replicas: usize, now: Time) -> Self {
        let (members, left) = (ReplicaSet::default(), vec![now; replicas]);
        Self { members, left, idle_at: Time::ZERO, limit: Time::ZERO, has_backlog: false }
    }

    /// Looks for newcomers. A merge with them ends once nothing has happened for as long as `patience`.
    pub fn watch(&mut self, now: Time, members: &ReplicaSet, patience: Duration) {
        if *members == self.members {
            return;
        }
        self.has_backlog &= self.is_open(now);
        for (id, left) in ReplicaId::all(self.left.len()).zip(&mut self.left) {
            match (self.members.contains(id), members.contains(id)) {
                (true, false) => *left = now,
                (false, true) if !patience.is_zero() => {
                    self.limit = self.limit.max(now + (now - *left) * LONGEST + patience);
                    self.idle_at = now + patience;
                }
                _ => {}
            }
        }
        self.members.clone_from(members);
    }

    /// Notes that the replica is fetching, undoing or redoing, which prolongs a meeting that [is open](Self::is_open).
    pub fn note_work(&mut self, now: Time, patience: Duration) {
        (self.idle_at, self.has_backlog) = (now + patience, true);
    }

    pub fn is_merging(&self, now: Time) -> bool {
        self.has_backlog && self.is_open(now)
    }

    /// Whether newcomers came so lately that there may be something to merge.
    pub fn is_open(&self, now: Time) -> bool {
        now < self.idle_at.min(self.limit)
    }
}
