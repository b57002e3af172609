//! When to tick. The omnipaxos crate reads no clock and draws no random number: it only counts ticks.

use std::time::Duration;

use rand::RngExt;
use riftbench_core::{Time, random};

/// The crate resends on every tick, and ends a heartbeat round on every second one.
pub const TICKS_PER_ROUND: u64 = 2;

/// A reply counts only within its round, so a round lasts for a round trip and a half.
const TRIPS_PER_ROUND: u32 = 3;

const LONGEST_TRIP: Duration = Duration::from_secs(3600);

pub struct Clock {
    /// A round on a network without delay. Rounds end at `phase` from its multiples, in microseconds.
    shortest: Duration,
    phase: u64,
    /// How long a message may take to the farthest replica.
    trip: Duration,
    /// The ticks that are left of this round, last first. There are none before the first.
    ticks: Vec<Time>,
}

impl Clock {
    pub fn new(seed: u64, shortest: Duration) -> Self {
        let phase = random(seed, "omnipaxos rounds", 0).random_range(0..Time::from(shortest).as_micros());
        Self { shortest, phase, trip: Duration::ZERO, ticks: Vec::new() }
    }

    /// Takes the time to reach a quorum, and begins the first round if none has begun.
    pub fn measure(&mut self, now: Time, transit: Duration) {
        self.trip = transit.saturating_mul(2).min(LONGEST_TRIP);
        if self.ticks.is_empty() {
            // It has no leader to be patient with.
            self.begin_round(now, now + self.shortest / 4 + self.trip * TRIPS_PER_ROUND);
        }
    }

    pub fn trip(&self) -> Duration {
        self.trip
    }

    pub fn round(&self) -> Duration {
        self.shortest * (self.trip * TRIPS_PER_ROUND).as_micros().div_ceil(self.shortest.as_micros()).max(1) as u32
    }

    pub fn next_tick(&self) -> Option<Time> {
        self.ticks.last().copied()
    }

    /// Whether a tick is due.
    ///
    /// All replicas end their rounds at the same moments. Each asks every other in every round, and only so do those
    /// messages share their writes.
    pub fn take_tick(&mut self, now: Time) -> bool {
        let due = self.ticks.pop_if(|tick| *tick <= now).is_some();
        if due && self.ticks.is_empty() {
            let grid = Time::from(self.shortest).as_micros();
            let earliest = (now + (self.round() - self.shortest / 4)).as_micros();
            self.begin_round(now, Time::from_micros((earliest + self.phase).next_multiple_of(grid) - self.phase));
        }
        due
    }

    fn begin_round(&mut self, now: Time, end: Time) {
        self.ticks = vec![end, now + (end - now) / 2];
    }
}
