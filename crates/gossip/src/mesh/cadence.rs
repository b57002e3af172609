//! The moments at which a replica writes to its busy links.
//!
//! Waking costs about as much as a write, so all links of a replica share them. Each replica has its own phase.

use std::time::Duration;

use rand::RngExt;
use riftbench_core::{Setup, Time, random};

#[derive(Clone, Copy, Debug)]
pub(super) struct Cadence {
    /// Both in microseconds.
    interval: u64,
    phase: u64,
}

impl Cadence {
    pub fn new(setup: Setup, interval: Duration) -> Self {
        let interval = Time::from(interval).as_micros().max(1);
        Self { interval, phase: random(setup.seed, "cadence", setup.id.0.into()).random_range(0..interval) }
    }

    /// The first of the moments that is more than so many half intervals after `now`.
    pub fn after(self, now: Time, halves: u64) -> Time {
        let earliest =
            now.as_micros().saturating_add(self.interval.saturating_mul(halves) / 2).saturating_add(self.phase);
        Time::from_micros((earliest / self.interval + 1).saturating_mul(self.interval) - self.phase)
    }
}
