//! The clock that the protocol reads. Gossip, the transport and the clients keep the true time.

use std::time::Duration;

use riftbench_core::{Skew, Time};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock {
    /// On the run clock, with the `lead`.
    pub skew: Skew,
    /// The microseconds by which it is ahead while no fault is in force.
    lead: i64,
    is_monotonic: bool,
}

impl Clock {
    /// One that reads `start` when the run clock reads zero.
    pub fn new(start: Duration, is_monotonic: bool) -> Self {
        let lead = if is_monotonic { 0 } else { start.as_micros() as i64 };
        Self { skew: Skew { ahead: lead, ..Skew::NONE }, lead, is_monotonic }
    }

    /// Takes the `skew` that faults give it from `now` on, both on the run clock.
    pub fn set(&mut self, now: Time, skew: Skew) {
        if self.is_monotonic {
            self.lead = self.lead.max(self.skew.ahead_at(now) - skew.ahead_at(now));
        }
        self.skew = Skew { ahead: skew.ahead + self.lead, ..skew };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_monotonic_clock_skips_a_step_back_and_takes_a_step_forward() {
        let readings = |is_monotonic| {
            let mut clock = Clock::new(Duration::from_secs(30), is_monotonic);
            [(1, 0), (5, -30), (9, 0)].map(|(second, ahead)| {
                clock.set(Time::from_secs(second), Skew { ahead: ahead * 1_000_000, ..Skew::NONE });
                clock.skew.reading(Time::from_secs(second)).second()
            })
        };
        assert_eq!([readings(false), readings(true)], [[31, 5, 39], [1, 5, 39]]);
    }
}
