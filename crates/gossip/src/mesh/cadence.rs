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
    /// Whether the moments are four times as far apart, to leave the processor to a backlog.
    pub is_sparing: bool,
}

impl Cadence {
    pub fn new(setup: Setup, interval: Duration) -> Self {
        let interval = Time::from(interval).as_micros().max(1);
        let phase = random(setup.seed, "cadence", setup.id.0.into()).random_range(0..interval);
        Self { interval, phase, is_sparing: false }
    }

    pub fn interval(self) -> Duration {
        Duration::from_micros(self.interval) * self.stretch()
    }

    fn stretch(self) -> u32 {
        if self.is_sparing { 4 } else { 1 }
    }

    /// The first of the moments that is more than so many half intervals after `now`.
    pub fn after(self, now: Time, halves: u64) -> Time {
        let [interval, phase] = [self.interval, self.phase].map(|micros| micros.saturating_mul(self.stretch().into()));
        let earliest = now.as_micros().saturating_add(interval.saturating_mul(halves) / 2).saturating_add(phase);
        Time::from_micros((earliest / interval + 1).saturating_mul(interval) - phase)
    }
}
