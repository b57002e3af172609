//! The longest that a connected majority had work and made nothing final. All times here are load time.

use std::time::Duration;

use riftbench_core::{ReplicaId, Time, quorum};
use riftbench_report::Conclusion;

/// A stall is long from this on, and so many of the longest link's delays. An election or a merge takes less.
const LONG: (Duration, u32) = (Duration::from_secs(5), 20);

pub(crate) struct Stalls {
    replicas: usize,
    long: Duration,
    majority: Vec<ReplicaId>,
    /// When a majority last gave a final answer, or formed where there was none.
    since: Time,
    /// With its start.
    longest: (Duration, Time),
}

impl Stalls {
    /// `latency` is that of the longest link outside faults.
    pub fn new(replicas: usize, latency: Duration) -> Self {
        let (majority, since, longest) = Default::default();
        Self { replicas, long: LONG.0 + latency * LONG.1, majority, since, longest }
    }

    pub fn has_majority(&self) -> bool {
        !self.majority.is_empty()
    }

    pub fn regroup(&mut self, now: Time, sides: &[Vec<ReplicaId>]) {
        if !self.has_majority() {
            self.since = now;
        }
        self.majority = sides.iter().find(|side| side.len() >= quorum(self.replicas)).cloned().unwrap_or_default();
    }

    /// Measures the stall up to `now`. `oldest` gives the time at which a replica's oldest unanswered transaction was
    /// scheduled.
    pub fn watch(&mut self, now: Time, oldest: impl Fn(ReplicaId) -> Option<Time>) {
        if now - self.since > self.longest.0
            && let Some(oldest) = self.majority.iter().filter_map(|&member| oldest(member)).min()
        {
            let start = oldest.max(self.since);
            self.longest = self.longest.max((now - start, start));
        }
    }

    pub fn on_final(&mut self, now: Time, origin: ReplicaId) {
        if self.majority.binary_search(&origin).is_ok() {
            self.since = self.since.max(now);
        }
    }

    pub fn conclude(&self, conclusion: &mut Conclusion) {
        let (length, start) = self.longest;
        conclusion.longest_stall_ms = (!length.is_zero()).then(|| Time::from(length).as_millis_f64());
        if length >= self.long {
            let (length, start) = (length.as_secs_f64(), start.second());
            conclusion.notes.push(format!("a connected majority made nothing final for {length:.1} s from {start} s"));
        }
    }
}
