//! Raft's logical clock, and its timeouts in ticks.
//!
//! The raft crate fixes the ticks of a lease as it starts. So on a slow network it is the ticks that grow.

use std::time::Duration;

use rand::seq::SliceRandom;
use riftbench_core::{Setup, Time, random};

use crate::Config;

/// A tick lasts at most this long on a network without delay, and a heartbeat has at least so many.
const TICK: Duration = Duration::from_millis(50);
const TICKS_PER_HEARTBEAT: u32 = 4;

/// No trip counts as longer, so that sums of ticks cannot overflow.
const LONGEST: Duration = Duration::from_secs(3600);

/// The host measures the way to a quorum. That to the farthest replica is up to this many times as long.
const FARTHEST: u32 = 2;

/// Says when to tick, and how many ticks each timeout lasts.
pub struct Timers {
    setup: Setup,
    seat: usize,
    pub heartbeat_ticks: usize,
    pub lease_ticks: usize,
    stagger: Duration,
    shortest_tick: Duration,
    /// The time that one message may take.
    trip: Duration,
    tick: Duration,
    /// The length of the ticks that have been counted towards the lease.
    counted: Duration,
    next_tick: Time,
    /// The last term asked about and this replica's rank in it, which is too dear to draw at every tick.
    rank: Option<(u64, usize)>,
}

impl Timers {
    pub fn new(setup: Setup, config: &Config, now: Time) -> Self {
        let tick = TICK.min(config.heartbeat() / TICKS_PER_HEARTBEAT);
        Self {
            setup,
            seat: config.seat.filter(|&seat| seat < setup.replicas).unwrap_or(setup.id.index()),
            heartbeat_ticks: config.heartbeat().div_duration_f64(tick).round() as usize,
            lease_ticks: ticks(config.lease, tick),
            stagger: config.stagger(),
            shortest_tick: tick,
            trip: Duration::ZERO,
            tick,
            counted: tick,
            next_tick: now + tick,
            rank: None,
        }
    }

    /// Takes the measured time to reach a quorum.
    pub fn measure(&mut self, now: Time, transit: Duration) {
        self.trip = transit.saturating_mul(FARTHEST).min(LONGEST);
        self.tick = self.shortest_tick + self.trip * 2 / self.lease_ticks as u32;
        self.next_tick = self.next_tick.min(now + self.tick);
    }

    /// As many ticks of today's length as take as long as `elapsed` did. Small changes wait until they add up, since
    /// each count is rounded.
    pub fn recount(&mut self, elapsed: usize) -> usize {
        let ratio = self.counted.div_duration_f64(self.tick);
        if (0.8..1.25).contains(&ratio) {
            return elapsed;
        }
        self.counted = self.tick;
        (elapsed as f64 * ratio) as usize
    }

    pub fn next_tick(&self) -> Time {
        self.next_tick
    }

    /// Whether a tick is due. Ticks missed in a stall are dropped: the leader's messages were stalled too.
    pub fn take_tick(&mut self, now: Time) -> bool {
        let due = now >= self.next_tick;
        if due {
            let on_schedule = self.next_tick + self.tick;
            self.next_tick = if on_schedule > now + self.tick / 2 { on_schedule } else { now + self.tick };
        }
        due
    }

    /// What the network adds to a candidate's head start: its pre-vote must come back, and its request go out, first.
    pub fn head_start(&self) -> usize {
        ticks(self.trip + self.trip / 2, self.tick)
    }

    pub fn lease_duration(&self) -> Duration {
        self.tick * self.lease_ticks as u32
    }

    /// How long this replica waits in `term` before it campaigns.
    ///
    /// Uniform timeouts put 100 replicas a few milliseconds apart, and split the vote. Here every term shuffles the
    /// replicas, and the wait grows with the logarithm of the rank: the first has time to win alone, and the last,
    /// which may have the only electable log, is still not far behind.
    pub fn election(&mut self, term: u64) -> usize {
        let rank = match self.rank {
            Some((drawn_for, rank)) if drawn_for == term => rank,
            _ => {
                let mut ranks: Vec<_> = (0..self.setup.replicas).collect();
                ranks.shuffle(&mut random(self.setup.seed, "raft election", term));
                ranks[self.seat]
            }
        };
        self.rank = Some((term, rank));
        self.election_at(rank, ticks(self.stagger, self.tick) + self.head_start())
    }

    /// A bound above every election timeout.
    pub fn election_limit(&self) -> usize {
        // A lease lasts more than two trips, so a head start is always shorter.
        self.election_at(self.setup.replicas, ticks(self.stagger, self.shortest_tick) + self.lease_ticks) + 1
    }

    /// Even the first waits one step beyond the lease, or voters whose last heartbeat came later would ignore it.
    fn election_at(&self, rank: usize, step: usize) -> usize {
        // Linear between powers of two, since a floating-point logarithm may differ between platforms.
        let doublings = (rank + 1).ilog2();
        self.lease_ticks + step * doublings as usize + ((step * (rank + 1)) >> doublings)
    }
}

fn ticks(duration: Duration, tick: Duration) -> usize {
    duration.as_micros().div_ceil(tick.as_micros()) as usize
}
