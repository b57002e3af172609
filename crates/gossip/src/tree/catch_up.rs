//! Fetching the batches that a neighbour does not push, and serving such fetches.
//!
//! Long catch-ups share this replica, or have it [in turn](crate::Gossip::serve_in_turn).

use std::collections::VecDeque;
use std::time::Duration;

use riftbench_core::{Cut, Time, codec};

use super::Tree;
use super::branch::{Branch, Supply};
use crate::config::RETRY_DELAY;
use crate::link::Link;
use crate::node::require;
use crate::wire::{Item, Rest};
use crate::{Event, Lane, LinkId};

/// The first fetch is small, because several neighbours may be answering with the same batches. Later ones grow.
const FIRST_FETCH_BYTES: u32 = 128 << 10;
/// A peer that does not ask again within this loses its turn, and one that has stayed level this long counts as such.
const IDLE_TICKS: u64 = 3;
/// A peer is distant from this round trip on.
const NEAR: Duration = Duration::from_millis(4);

#[derive(Debug, Default)]
pub(super) struct CatchUp {
    /// The long catch-ups being served, each with the tick of its latest fetch.
    serving: Vec<(LinkId, u64)>,
    waiting: VecDeque<(LinkId, Cut, u32)>,
    /// The latest tick at which this replica was behind.
    last_behind: u64,
}

impl Tree {
    pub(super) fn review_catch_up(&mut self) {
        if self.links.iter().any(|link| link.state.demand.streak > 0) {
            self.overlay.catch_up.last_behind = self.ticks;
        } else if self.ticks > self.overlay.catch_up.last_behind + IDLE_TICKS {
            self.unsettled |= std::mem::take(&mut self.overlay.election.is_behind);
        }
        if !self.overlay.election.is_mostly_behind() {
            self.last_calm = self.ticks;
        }
    }

    /// Asks the neighbours that made an offer. Only one long catch-up runs at a time.
    pub(super) fn fetch(&mut self, now: Time) {
        let is_long = |link: &Link<Branch>| link.state.demand.streak > 0;
        let mut long_running = self.links.iter().any(|link| link.state.demand.fetching && is_long(link));
        for link in &mut self.links {
            let demand = link.state.demand;
            if demand.offered && !demand.fetching && demand.resume <= now && !(long_running && is_long(link)) {
                long_running |= is_long(link);
                (link.state.demand.offered, link.state.demand.fetching) = (false, true);
                let bytes = (FIRST_FETCH_BYTES << demand.streak.min(8)).min(longest_fetch(link, false));
                link.queue(Lane::Live, &Item::Fetch { held: self.batches.held().clone(), bytes }, now);
            }
        }
    }

    pub(super) fn on_fetch(&mut self, now: Time, at: usize, held: &Cut, bytes: u32) -> Result<(), codec::Error> {
        require(held.replicas() == self.setup.replicas, "a fetch is for another cluster")?;
        let link = &mut self.links[at];
        let waiting = self.overlay.catch_up.waiting.iter().any(|(id, ..)| *id == link.id);
        require(!link.owes_batches && !waiting, "a fetch comes before the last one is answered")?;
        if bytes <= FIRST_FETCH_BYTES || self.overlay.catch_up.serving.iter().any(|(id, _)| *id == link.id) {
            self.answer(now, at, held, bytes);
        } else {
            self.overlay.catch_up.waiting.push_back((link.id, held.clone(), bytes));
        }
        Ok(())
    }

    /// Starts on the long catch-ups whose turn has come.
    pub(super) fn serve(&mut self, now: Time) {
        let mut places = usize::MAX;
        if self.serves_in_turn() {
            // A distant peer leaves the line idle for a round trip between fetches, so more are served at once.
            let round_trip = self.median(|pulse| pulse.round_trip().unwrap_or_default());
            places = 1 + round_trip.unwrap_or_default().div_duration_f64(NEAR) as usize;
        }
        self.overlay.catch_up.serving.retain(|(_, asked)| self.ticks <= asked + IDLE_TICKS);
        while self.overlay.catch_up.serving.len() < places
            && let Some((link, held, bytes)) = self.overlay.catch_up.waiting.pop_front()
        {
            if let Some(at) = self.find(link) {
                self.answer(now, at, &held, bytes);
            }
        }
    }

    fn answer(&mut self, now: Time, at: usize, held: &Cut, bytes: u32) {
        let bytes_given = bytes.min(longest_fetch(&self.links[at], self.serves_in_turn()));
        let link = &mut self.links[at];
        link.owes_batches = true;
        let (answer, _, mut rest) = self.batches.answer(held, self.batches.held(), bytes_given);
        if rest == Rest::Nothing && !link.has_room_for_batches() {
            rest = Rest::More;
        }
        // The answer that levels the peer takes the live lane, so that no push can overtake it.
        let lane = if rest == Rest::Nothing { Lane::Live } else { Lane::Bulk };
        answer.into_iter().for_each(|batch| link.queue(lane, &Item::Batch(batch.encoded()), now));
        link.queue(lane, &Item::Fetched(rest), now);
        if link.in_tree() {
            link.state.supply = if rest == Rest::Nothing { Supply::Pushing } else { Supply::Offered };
        }
        self.overlay.catch_up.serving.retain(|(id, _)| *id != link.id);
        if rest == Rest::More && bytes > FIRST_FETCH_BYTES {
            self.overlay.catch_up.serving.push((link.id, self.ticks));
        }
    }

    pub(super) fn on_fetched(&mut self, now: Time, at: usize, rest: Rest) {
        let link = &mut self.links[at];
        link.state.demand.fetching = false;
        link.state.demand.offered |= rest != Rest::Nothing;
        link.state.demand.streak = if rest == Rest::More { link.state.demand.streak.saturating_add(1) } else { 0 };
        if rest == Rest::More {
            self.unsettled |= !std::mem::replace(&mut self.overlay.election.is_behind, true);
            self.overlay.catch_up.last_behind = self.ticks;
        }
        if rest == Rest::Unavailable {
            link.state.demand.resume = now + RETRY_DELAY;
            self.events.push_back(Event::Behind(link.id));
        }
    }
}

/// A fetch takes a round trip, and must bring more than the load adds meanwhile. The trip is long on a distant path,
/// and on a busy machine. While peers take turns, short answers keep the machine from getting that busy.
fn longest_fetch(link: &Link<Branch>, in_turn: bool) -> u32 {
    match (link.pulse.round_trip().is_none_or(|round_trip| round_trip < NEAR), in_turn) {
        (true, true) => 256 << 10,
        (true, false) => 1 << 20,
        (false, _) => 2 << 20,
    }
}
