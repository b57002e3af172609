//! Raft's logical clock, and its timeouts in ticks.

use std::time::Duration;

use rand::seq::SliceRandom;
use riftbench_core::{Setup, Time, random};

use crate::Config;

const TICK: Duration = Duration::from_millis(50);

/// Ten heartbeats to a lease, as in etcd.
const HEARTBEAT: Duration = Duration::from_millis(200);

/// Gossip takes 1.6 s to give up a dead link, and that should not cost an election.
const LEASE: Duration = Duration::from_secs(2);

/// The first candidate's head start on a network without delay. It absorbs scheduling noise.
const STAGGER: Duration = Duration::from_millis(200);

/// The links that a message crosses among 100 replicas, at worst.
const HOPS: u32 = 6;

/// Says when to tick, and how many ticks each timeout lasts.
pub struct Timers {
    setup: Setup,
    seat: usize,
    /// Ticks that one message may take.
    trip: usize,
    next_tick: Time,
    /// The last term asked about and this replica's rank in it, which is too dear to draw at every tick.
    rank: Option<(u64, usize)>,
}

impl Timers {
    pub fn new(setup: Setup, config: &Config, now: Time) -> Self {
        let seat = config.seat.filter(|&seat| seat < setup.replicas).unwrap_or(setup.id.index());
        Self { setup, seat, trip: ticks(config.max_latency.saturating_mul(HOPS)), next_tick: now + TICK, rank: None }
    }

    pub fn next_tick(&self) -> Time {
        self.next_tick
    }

    /// Whether a tick is due. Ticks missed in a stall are dropped: the leader's messages were stalled too.
    pub fn take_tick(&mut self, now: Time) -> bool {
        let due = now >= self.next_tick;
        if due {
            let on_schedule = self.next_tick + TICK;
            self.next_tick = if on_schedule > now + TICK / 2 { on_schedule } else { now + TICK };
        }
        due
    }

    pub fn heartbeat(&self) -> usize {
        ticks(HEARTBEAT)
    }

    /// How long a follower stays loyal to a silent leader, and a leader stays on without hearing from a quorum.
    pub fn lease(&self) -> usize {
        ticks(LEASE) + 2 * self.trip
    }

    pub fn lease_duration(&self) -> Duration {
        TICK * self.lease() as u32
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
        self.election_at(rank)
    }

    /// A bound above every election timeout.
    pub fn election_limit(&self) -> usize {
        self.election_at(self.setup.replicas) + 1
    }

    /// Even the first waits one step beyond the lease, or voters whose last heartbeat came later would ignore it.
    fn election_at(&self, rank: usize) -> usize {
        let step = ticks(STAGGER) + self.trip;
        // Linear between powers of two, since a floating-point logarithm may differ between platforms.
        let doublings = (rank + 1).ilog2();
        self.lease() + step * doublings as usize + ((step * (rank + 1)) >> doublings)
    }
}

/// Capped at an hour, so that sums of ticks cannot overflow.
fn ticks(duration: Duration) -> usize {
    duration.as_micros().div_ceil(TICK.as_micros()).min(72_000) as usize
}
