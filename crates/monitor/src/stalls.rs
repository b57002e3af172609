//! The longest that a connected quorum of honest replicas had work and made nothing final. All times here are load time.

use std::time::Duration;

use riftbench_core::{ReplicaId, Time};
use riftbench_report::Conclusion;

use riftbench_checks::{Majority, Threshold};

/// A stall is long from this on, and so many of the longest link's delays. An election or a merge takes less.
const LONG: (Duration, u32) = (Duration::from_secs(5), 20);

pub(crate) struct Stalls {
    long: Duration,
    majority: Majority,
    /// With its start.
    longest: (Duration, Time),
}

impl Stalls {
    /// `latency` is that of the longest link outside faults.
    pub fn new(threshold: Threshold, latency: Duration) -> Self {
        Self { long: LONG.0 + latency * LONG.1, majority: Majority::new(threshold), longest: Default::default() }
    }

    fn has_majority(&self) -> bool {
        !self.majority.members.is_empty()
    }

    pub fn is_in_majority(&self, replica: ReplicaId) -> bool {
        self.majority.members.binary_search(&replica).is_ok()
    }

    /// A stall goes on from one majority to the next.
    pub fn regroup(&mut self, now: Time, sides: &[Vec<ReplicaId>]) {
        if !self.has_majority() {
            self.majority.since = now;
        }
        self.majority.regroup(sides);
    }

    /// Measures the stall up to `now`, as [`Majority::stalled_since`] finds it.
    pub fn watch(&mut self, now: Time, oldest: impl Fn(ReplicaId) -> Option<Time>) {
        if now - self.majority.since > self.longest.0
            && let Some(start) = self.majority.stalled_since(oldest)
        {
            self.longest = self.longest.max((now - start, start));
        }
    }

    pub fn on_final(&mut self, now: Time, origin: ReplicaId) {
        self.majority.on_final(now, origin);
    }

    pub fn conclude(&self, conclusion: &mut Conclusion) {
        let (length, start) = self.longest;
        conclusion.longest_stall_ms = (!length.is_zero()).then(|| Time::from(length).as_millis_f64());
        if length >= self.long {
            let (quorum, length, start) = (self.majority.threshold.name, length.as_secs_f64(), start.second());
            conclusion.notes.push(format!("a connected {quorum} made nothing final for {length:.1} s from {start} s"));
        }
    }
}
