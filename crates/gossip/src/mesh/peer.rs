//! What the mesh keeps of each link, and when the link is written to.
//!
//! A write costs about as much as 10 kB of payload. So batches leave at once on a link that has been quiet, and a busy
//! one gets a write each interval. Whatever else is waiting goes with any write.

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{Cut, ReplicaId, ReplicaSet, Time};

use super::cadence::Cadence;
use super::pull::Pulling;
use crate::Lane;
use crate::link::{ACKNOWLEDGE_BYTES, Link, WINDOW_BYTES};
use crate::wire::{Item, Want};

/// The round trip is the shortest of the last one or two such periods, which leaves out what waited in a queue.
const ROUND_TRIP_PERIOD: Duration = Duration::from_secs(5);
/// Nothing more is pushed while bytes have waited this long for their acknowledgement, beyond a beat, a round trip
/// and the time to make good a loss. On a narrow link that bounds the queue in time, and so what is sent in vain
/// when the peer turns elsewhere.
const LONGEST_QUEUE: Duration = Duration::from_millis(600);
const BULK: usize = Lane::Bulk as usize;

#[derive(Debug)]
pub(crate) struct Peer {
    /// The batches that the peer holds, or will once it has read all that was sent.
    pub(super) theirs: Cut,
    /// The batches that it knows this replica to hold.
    pub(super) told: Cut,
    /// What it wants, by origin.
    pub(super) wants: Vec<Interest>,
    /// For the next write: this replica's wants, the owners of cards, and broadcasts with their origin and number.
    pub(super) wishes: Vec<(ReplicaId, Want)>,
    pub(super) cards: ReplicaSet,
    pub(super) broadcasts: Vec<(ReplicaId, u64, Bytes)>,
    pub(super) pulling: Pulling,
    /// Whether it is pulling a backlog, as of its last beat.
    pub(super) behind: bool,
    pub(super) last_heard: Time,
    /// For how many ticks neither end has kept the link for good.
    pub(super) ticks_spare: u32,
    /// Whether it is off this replica's card, and soon to be closed.
    pub(super) leaving: bool,
    /// The earliest for the next write of batches or cards.
    next_write: Time,
    last_beat: Option<Time>,
    /// The peer's last beat: when it was sent by the peer's clock, and heard by ours.
    beat_heard: Option<(Time, Time)>,
    owes_beat: bool,
    round_trips: [Option<Duration>; 2],
    period_ends: Time,
    /// The mean of the latest round trips, queues and busy processors included.
    pub(super) recent_round_trip: Duration,
    /// How many have been measured.
    pub(super) samples: u32,
    pub(super) opened: Time,
    /// Bytes of the bulk lane: those that the peer has acknowledged, and those that this replica has.
    acknowledged: u64,
    reported: u64,
    /// A moment at which bytes were waiting, and how many had been sent by then.
    oldest: Option<(Time, u64)>,
}

/// A [`Want`], without where it began.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Interest {
    Nothing,
    Messages,
    Batches,
}

impl Peer {
    pub(super) fn new(replicas: usize, cards: ReplicaSet, now: Time) -> Self {
        Self {
            theirs: Cut::empty(replicas),
            told: Cut::empty(replicas),
            wants: vec![Interest::Nothing; replicas],
            wishes: Vec::new(),
            cards,
            broadcasts: Vec::new(),
            pulling: Pulling::default(),
            behind: false,
            last_heard: now,
            ticks_spare: 0,
            leaving: false,
            next_write: now,
            last_beat: None,
            beat_heard: None,
            owes_beat: false,
            round_trips: [None; 2],
            period_ends: now + ROUND_TRIP_PERIOD,
            recent_round_trip: Duration::ZERO,
            samples: 0,
            opened: now,
            acknowledged: 0,
            reported: 0,
            oldest: None,
        }
    }

    pub(super) fn round_trip(&self) -> Option<Duration> {
        self.round_trips.into_iter().flatten().min()
    }

    /// What the latest round trips took beyond the shortest.
    pub(super) fn excess(&self) -> Option<Duration> {
        self.round_trip().map(|shortest| self.recent_round_trip.saturating_sub(shortest))
    }

    pub(super) fn is_new(&self) -> bool {
        self.last_beat.is_none()
    }

    /// Whether its first write has come, which says all that it holds. Later ones may overtake that.
    pub(super) fn has_greeted(&self) -> bool {
        self.beat_heard.is_some()
    }

    /// Notes that the peer holds this batch, and says whether that is news.
    pub(super) fn note_held(&mut self, origin: ReplicaId, sequence: u32) -> bool {
        let news = sequence > self.theirs.get(origin);
        if news {
            self.theirs.set(origin, sequence);
        }
        news
    }
}

impl Link<Peer> {
    /// Asks for a write: now if the link has been quiet, or else when its interval is over.
    pub(super) fn schedule(&mut self, now: Time) {
        self.hurry(self.state.next_write.max(now));
    }

    /// Starts an interval.
    pub(super) fn pace(&mut self, now: Time, cadence: Cadence) {
        self.state.next_write = cadence.after(now, 1);
    }

    pub(super) fn on_heard(&mut self, now: Time) {
        self.state.last_heard = now;
        if self.received[BULK] - self.state.reported >= ACKNOWLEDGE_BYTES {
            self.state.owes_beat = true;
            self.hurry(now);
        }
    }

    /// Whether it has been this long since the last beat.
    pub(super) fn beat_is_due(&self, now: Time, after: Duration) -> bool {
        self.state.owes_beat || self.state.last_beat.is_none_or(|last| now - last >= after)
    }

    pub(super) fn queue_beat(&mut self, now: Time, behind: bool) {
        let (echo, received) = (self.state.beat_heard.map(|(sent, heard)| sent + (now - heard)), self.received[BULK]);
        (self.state.last_beat, self.state.owes_beat, self.state.reported) = (Some(now), false, received);
        self.queue(Lane::Live, &Item::Beat { sent: now, echo, received, behind }, now);
    }

    pub(super) fn take_beat(&mut self, now: Time, sent: Time, echo: Option<Time>, received: u64) {
        let state = &mut self.state;
        state.acknowledged = received.clamp(state.acknowledged, self.queued[BULK]);
        state.oldest.take_if(|(_, bytes)| *bytes <= state.acknowledged);
        if let Some(round_trip) = echo.map(|echo| now - echo) {
            if now >= state.period_ends {
                (state.round_trips, state.period_ends) = ([None, state.round_trips[0]], now + ROUND_TRIP_PERIOD);
            }
            let recent = if state.samples == 0 { round_trip } else { state.recent_round_trip };
            (state.recent_round_trip, state.samples) = ((recent + round_trip) / 2, state.samples.saturating_add(1));
            state.round_trips[0] = Some(state.round_trips[0].map_or(round_trip, |least| least.min(round_trip)));
        }
        // The peer does not use the link before it has measured it.
        if state.beat_heard.replace((sent, now)).is_none() {
            state.owes_beat = true;
            self.hurry(now);
        }
    }

    pub(super) fn unacknowledged(&self) -> u64 {
        self.queued[BULK] - self.state.acknowledged
    }

    /// Whether more may be pushed, given the pause between beats.
    pub(super) fn has_room(&self, now: Time, beat: Duration) -> bool {
        let resending = self.state.round_trip().unwrap_or_default() * 2;
        let allowed = LONGEST_QUEUE + beat + self.state.recent_round_trip + resending;
        self.unacknowledged() < WINDOW_BYTES && self.state.oldest.is_none_or(|(since, _)| now - since < allowed)
    }

    /// Starts timing what waits for its acknowledgement, unless something is being timed.
    pub(super) fn time_queue(&mut self, now: Time) {
        if self.unacknowledged() > 0 {
            self.state.oldest.get_or_insert((now, self.queued[BULK]));
        }
    }
}
