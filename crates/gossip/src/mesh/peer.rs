//! What the mesh keeps of each link, and when the link is written to.
//!
//! A write costs about as much as 10 kB of payload. So batches leave at once on a link that has been quiet, and a busy
//! one gets a write each interval. Whatever else is waiting goes with any write.

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{Cut, ReplicaId, ReplicaSet, Time};

use super::pull::Pulling;
use crate::link::Link;
use crate::wire::Want;

/// Nothing more is pushed while bytes have waited this long for their acknowledgement, beyond a beat, a round trip
/// and the time to make good a loss. On a narrow link that bounds the queue in time, and so what is sent in vain
/// when the peer turns elsewhere.
const LONGEST_QUEUE: Duration = Duration::from_millis(600);

#[derive(Debug)]
pub(crate) struct Peer {
    /// The batches that the peer holds, or will once it has read all that was sent.
    pub(super) theirs: Cut,
    /// The batches that it knows this replica to hold.
    pub(super) told: Cut,
    /// Where a leader carries the payload: the batches that it has been sent, or did not ask for.
    pub(super) sent: Cut,
    /// What it wants, by origin.
    pub(super) wants: Vec<Interest>,
    /// For the next write: this replica's wants, the owners of cards, and broadcasts with their origin and number.
    pub(super) wishes: Vec<(ReplicaId, Want)>,
    pub(super) cards: ReplicaSet,
    pub(super) broadcasts: Vec<(ReplicaId, u64, Bytes)>,
    pub(super) pulling: Pulling,
    /// Whether it is pulling a backlog, as of its last beat.
    pub(super) behind: bool,

    /// For how many ticks neither end has kept the link for good.
    pub(super) ticks_spare: u32,
    /// Whether it is off this replica's card, and soon to be closed.
    pub(super) leaving: bool,
    /// The earliest for the next write of batches or cards.
    pub(super) next_write: Time,
    /// A moment at which bytes were waiting, and how many had been sent by then.
    pub(super) oldest: Option<(Time, u64)>,
}

/// A [`Want`], without where it began.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Interest {
    Nothing,
    Messages,
    Batches,
}

impl Peer {
    pub(super) fn new(replicas: usize, is_led: bool, cards: ReplicaSet, now: Time) -> Self {
        Self {
            theirs: Cut::empty(replicas),
            told: Cut::empty(replicas),
            sent: Cut::empty(if is_led { replicas } else { 0 }),
            wants: vec![Interest::Nothing; replicas],
            wishes: Vec::new(),
            cards,
            broadcasts: Vec::new(),
            pulling: Pulling::default(),
            behind: false,

            ticks_spare: 0,
            leaving: false,
            next_write: now,
            oldest: None,
        }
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

    /// Whether more may be pushed, given the pause between beats.
    pub(super) fn has_room(&self, now: Time, beat: Duration) -> bool {
        let resending = self.pulse.round_trip().unwrap_or_default() * 2;
        let allowed = LONGEST_QUEUE + beat + self.pulse.recent + resending;
        self.bulk.unacknowledged() < self.window_bytes
            && self.state.oldest.is_none_or(|(since, _)| now - since < allowed)
    }

    /// Starts timing what waits for its acknowledgement, unless something is being timed.
    pub(super) fn time_queue(&mut self, now: Time) {
        if self.bulk.unacknowledged() > 0 {
            self.state.oldest.get_or_insert((now, self.bulk.queued));
        }
    }
}
