//! Taking batches in, and what a write holds: the fresh batches that the peer wants, and word of the others.
//!
//! Batches travel on the bulk lane, so that none holds up a vote. Word of them does too, so a neighbour whose link is
//! clogged does not look like a better source. A write is put together as it leaves, and so nothing queues for a peer
//! that is slow or has turned elsewhere.

use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{Batch, BatchHeader, Cut, ReplicaId, Time, codec};

use super::Mesh;
use super::peer::Interest;
use crate::node::require;
use crate::wire::{Item, Want};
use crate::{Event, Lane};

/// A batch is fresh for this long, for twice what the longest way through the mesh takes at present, and for
/// the setbacks that it may meet on it.
const FRESH: Duration = Duration::from_secs(1);
/// About the most that framing a batch takes, or naming one.
const ITEM_BYTES: usize = 7;
/// Room for this many origins saves growing a list step by step.
const ROOM: usize = 64;

/// Which of the held batches are too old to push.
#[derive(Debug)]
pub(super) struct Ages {
    /// These are, whatever their clocks say: they came as a backlog, or are dropped.
    retired: Cut,
    /// For how long the others are fresh.
    pub freshness: Duration,
}

impl Ages {
    pub fn new(retired: Cut) -> Self {
        Self { retired, freshness: FRESH }
    }

    pub fn retire(&mut self, origin: ReplicaId, sequence: u32) {
        self.retired.set(origin, sequence.max(self.retired.get(origin)));
    }
}

impl Mesh {
    pub fn on_sealed(&mut self, now: Time, _: &Batch) {
        self.announce(now, self.setup.id);
    }

    pub fn drop_through(&mut self, now: Time, cut: &Cut) {
        let skips = !self.batches.held().covers(cut);
        self.batches.drop_through(cut);
        cut.iter().for_each(|(origin, sequence)| self.overlay.ages.retire(origin, sequence));
        if skips {
            self.trust.forgive();
            self.overlay.backlog.skip_to(self.batches.held());
            for link in &mut self.links {
                link.state.pulling.resume = now;
                link.schedule(now);
            }
            if self.config.is_led() {
                self.ask_again(now);
            }
        }
    }

    /// The logical clock below which a batch is old.
    pub(super) fn old_below(&self, now: Time) -> u64 {
        now.as_micros().saturating_sub(Time::from(self.overlay.ages.freshness).as_micros())
    }

    pub(super) fn review_freshness(&mut self) {
        self.overlay.ages.freshness = FRESH + self.overlay.map.survey.reach * 2 + self.overlay.setback;
    }

    pub(super) fn on_wants(&mut self, now: Time, at: usize, wants: &[(ReplicaId, Want)]) -> Result<(), codec::Error> {
        for &(origin, want) in wants {
            self.require_member(origin)?;
            let link = &mut self.links[at];
            link.state.wants[origin.index()] = match want {
                Want::Nothing => Interest::Nothing,
                Want::Messages => Interest::Messages,
                Want::Batches(after) => {
                    // Of anything beyond, the peer gives word in order with the rest that it holds.
                    let held = self.batches.held().get(origin);
                    link.state.note_held(origin, after.min(held));
                    if link.state.theirs.get(origin) < held {
                        link.hurry(now);
                    }
                    Interest::Batches
                }
            };
        }
        Ok(())
    }

    pub(super) fn on_batch(&mut self, now: Time, at: usize, encoded: &[u8]) -> Result<(), codec::Error> {
        let batch = self.verify(encoded)?;
        let BatchHeader { origin, sequence, clock, .. } = *batch.header();
        let (flowing, held) = (self.origin(origin).flowing, self.batches.held().get(origin));
        let received = if flowing { held } else { self.overlay.backlog.received(origin, held) };
        require(sequence <= received.saturating_add(1), "a batch leaves a gap")?;
        let peer = &mut self.links[at].state;
        peer.note_held(origin, sequence);
        peer.told.set(origin, sequence.max(peer.told.get(origin)));
        if sequence <= received {
            return Ok(());
        }
        self.overlay.backlog.note_arrival(origin, clock);
        if flowing && clock >= self.old_below(now) {
            self.hold(now, batch);
        } else {
            self.set_flowing(now, origin, false);
            self.overlay.backlog.keep(batch);
        }
        Ok(())
    }

    /// Holds the next batch of its origin.
    pub(super) fn hold(&mut self, now: Time, batch: Arc<Batch>) {
        assert!(self.batches.push(batch.clone()), "batches are held in their order");
        self.announce(now, batch.header().origin);
        self.events.push_back(Event::Batch(batch));
    }

    fn announce(&mut self, now: Time, origin: ReplicaId) {
        if self.config.is_led() {
            return self.announce_led(now, origin);
        }
        // Word alone is seldom needed, so it waits a little longer for a write to go with.
        let (held, leisurely) = (self.batches.held().get(origin), self.overlay.cadence.after(now, 3));
        for link in &mut self.links {
            let peer = &link.state;
            if peer.wants[origin.index()] != Interest::Nothing && peer.theirs.get(origin) < held {
                link.schedule(now);
            } else if peer.told.get(origin) < held {
                link.hurry(leisurely);
            }
        }
    }

    fn queue_batches(&mut self, now: Time, at: usize) {
        let old_below = self.old_below(now);
        let (beat, cadence, link) = (self.config.beat(), self.overlay.cadence, &mut self.links[at]);
        // The peer must know of a backlog before the cards tell it that its origins are back.
        let word_lane = if link.pulse.last_beat.is_none() { Lane::Live } else { Lane::Bulk };
        let (mut holds, mut overdue, mut batches) = (Vec::with_capacity(ROOM), Vec::new(), Vec::new());
        if link.has_room(now, beat) {
            let peer = &mut link.state;
            for (origin, held) in self.batches.held().iter() {
                let theirs = peer.theirs.get(origin);
                if theirs < held && peer.wants[origin.index()] == Interest::Batches {
                    let is_retired = theirs < self.overlay.ages.retired.get(origin);
                    if !is_retired && self.batches.get(origin, theirs + 1).header().clock >= old_below {
                        let run = (theirs + 1..=held).map(|sequence| self.batches.get(origin, sequence));
                        batches.extend(run);
                        continue;
                    }
                    overdue.push((origin, theirs + 1));
                }
                if peer.told.get(origin) < held {
                    peer.told.set(origin, held);
                    holds.push((origin, held));
                }
            }
        }
        let bytes: usize = batches.iter().map(|batch| batch.encoded().len() + ITEM_BYTES).sum();
        link.expect(Lane::Bulk, bytes + holds.len() * ITEM_BYTES);
        if !holds.is_empty() {
            link.queue(word_lane, &Item::Holds(holds), now);
        }
        if !overdue.is_empty() {
            link.queue(Lane::Bulk, &Item::Overdue(overdue), now);
        }
        if !batches.is_empty() {
            link.state.next_write = cadence.after(now, 1);
        }
        for batch in batches {
            if link.bulk.unacknowledged() >= link.window_bytes {
                break;
            }
            let BatchHeader { origin, sequence, .. } = *batch.header();
            link.queue(Lane::Bulk, &Item::Batch(batch.encoded()), now);
            link.state.theirs.set(origin, sequence);
            link.state.told.set(origin, sequence);
        }
    }

    /// Sends all that waits for a link.
    pub(super) fn write(&mut self, now: Time, at: usize) {
        if self.config.is_led() {
            self.queue_led_batches(now, at);
        } else if self.withholds() {
            self.queue_withheld(now, at);
        } else {
            self.queue_batches(now, at);
        }
        let (beat, cadence, link) = (self.config.beat(), self.overlay.cadence, &mut self.links[at]);
        link.beat(now, beat, self.overlay.backlog.is_long(self.ticks));
        if !link.state.wishes.is_empty() {
            let wishes = std::mem::take(&mut link.state.wishes);
            link.queue(Lane::Live, &Item::Wants(wishes), now);
        }
        if !link.state.cards.is_empty() && link.has_room_for_messages() {
            link.state.next_write = cadence.after(now, 1);
            for owner in std::mem::take(&mut link.state.cards).iter() {
                let card = self.overlay.map.card(owner);
                link.queue(Lane::Live, &Item::Card { owner, version: card.version, edges: &card.encoded }, now);
            }
        }
        for (origin, sequence, payload) in std::mem::take(&mut link.state.broadcasts) {
            if link.has_room_for_messages() {
                link.queue(Lane::Live, &Item::Broadcast { origin, sequence, payload: &payload }, now);
            }
        }
        link.time_queue(now);
        link.flush(now, &mut self.commands);
    }
}
