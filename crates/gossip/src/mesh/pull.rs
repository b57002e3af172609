//! Catching up: pulling the origins that do not flow, each from one of the neighbours that have it, and serving pulls.
//!
//! A link has one pull out at a time, sized to take little longer than its round trip. So fresh batches never wait long
//! behind an answer, and the quicker links do more of the work.

use std::time::Duration;

use riftbench_core::{BatchHeader, Cut, ReplicaId, Time, codec};

use super::Mesh;
use crate::config::RETRY_DELAY;
use crate::link::WINDOW_BYTES;
use crate::node::require;
use crate::wire::{Item, Rest, Span};
use crate::{Event, Lane};

/// The size of a link's first answer, and the bounds of later ones.
const FIRST_BYTES: u32 = 64 << 10;
const LEAST_BYTES: u32 = 16 << 10;
const MOST_BYTES: u32 = 2 << 20;
/// An answer should take about this long, and a write interval and two round trips.
const ANSWER_TIME: Duration = Duration::from_millis(50);
/// An answer that takes this many times as long is not waited for: its origins are pulled elsewhere.
const GIVE_UP: u32 = 6;
/// A link counts as at most this many times slower than the median one.
const SLOWEST: u32 = 2;
/// With this much waiting for its turn to be held, only the origins that it waits for are pulled.
const WAITING_BYTES: usize = 8 << 20;
/// With nothing to pull for this long, every origin flows again.
const IDLE_TICKS: u64 = 3;

/// This replica's pulls on one link.
#[derive(Debug)]
pub(super) struct Pulling {
    /// The one that is out, with the moment at which it left.
    out: Option<(Vec<Span>, Time)>,
    bytes: u32,
    /// The earliest for the next to leave, and to be made at all.
    next: Time,
    pub resume: Time,
}

impl Default for Pulling {
    fn default() -> Self {
        Self { out: None, bytes: FIRST_BYTES, next: Time::ZERO, resume: Time::ZERO }
    }
}

impl Pulling {
    pub fn is_out(&self) -> bool {
        self.out.is_some()
    }
}

impl Mesh {
    pub(super) fn catch_up(&mut self, now: Time, ticked: bool) {
        if !std::mem::take(&mut self.overlay.backlog.stirred) && !ticked {
            return;
        }
        let lags = |id| !self.origin(id).flowing && self.within_reach(id, None) > self.batches.held().get(id);
        if self.overlay.backlog.goal.is_some() || self.others().any(lags) {
            self.overlay.backlog.last_busy = self.ticks;
            self.aim(now, ticked);
            if self.release(now) && self.overlay.backlog.waiting_bytes > 0 {
                self.aim(now, false);
                self.release(now);
            }
            self.pull(now);
        } else if self.ticks >= self.overlay.backlog.last_busy + IDLE_TICKS {
            self.overlay.backlog.far_behind.fill(false);
            self.resume_flow(now);
        }
    }

    fn others(&self) -> impl Iterator<Item = ReplicaId> + use<> {
        let me = self.setup.id;
        ReplicaId::all(self.setup.replicas).filter(move |&id| id != me)
    }

    /// The highest batch of `origin` that is here, or at a neighbour other than `except`.
    fn within_reach(&self, origin: ReplicaId, except: Option<ReplicaId>) -> u32 {
        let received = self.overlay.backlog.received(origin, self.batches.held().get(origin));
        let links = self.links.iter().filter(|link| link.pulse.has_greeted() && Some(link.peer) != except);
        links.map(|link| link.state.theirs.get(origin)).fold(received, u32::max)
    }

    /// Sets a goal, or on a tick lowers it to what the links that are left can bring.
    ///
    /// Where a neighbour is ahead only with its own batches, nothing else depends on them. They are left for a later
    /// goal, so that a neighbour with a narrow link holds up no other origin.
    fn aim(&mut self, now: Time, ticked: bool) {
        if self.overlay.backlog.goal.is_some() && !ticked {
            return;
        }
        let goal = match self.overlay.backlog.goal.take() {
            Some((mut goal, since)) => {
                self.others().for_each(|id| goal.set(id, goal.get(id).min(self.within_reach(id, None))));
                (goal, since)
            }
            None => {
                let mut goal = Cut::empty(self.setup.replicas);
                self.others().for_each(|id| goal.set(id, self.within_reach(id, None)));
                for link in &self.links {
                    let elsewhere = |id| self.within_reach(id, Some(link.peer));
                    let adds_nothing = |id| id == link.peer || link.state.theirs.get(id) <= elsewhere(id);
                    if elsewhere(link.peer) < goal.get(link.peer) && self.others().all(adds_nothing) {
                        goal.set(link.peer, elsewhere(link.peer));
                    }
                }
                (goal, now)
            }
        };
        self.overlay.backlog.goal = Some(goal);
    }

    /// Holds what may be held, and says whether the goal is reached.
    fn release(&mut self, now: Time) -> bool {
        let ((batches, reached), old_below) = (self.overlay.backlog.release(self.batches.held()), self.old_below(now));
        let late_below = now.as_micros().saturating_sub(Time::from(self.overlay.setback).as_micros());
        for batch in batches {
            let (BatchHeader { origin, sequence, clock, .. }, backlog) = (*batch.header(), &mut self.overlay.backlog);
            backlog.far_behind[origin.index()] = clock < old_below;
            // A neighbour must put a backlog in order too, and so must pull it. What merely came late is pushed on, or on
            // long links the replicas would keep each other pulling for ever.
            if clock < late_below {
                self.overlay.ages.retire(origin, sequence);
            } else {
                self.overlay.ages.admit(now, *batch.header());
            }
            self.hold(now, batch);
        }
        // During a long goal the neighbours have moved on, and a fresh batch may depend on what they gained.
        let set_at = self.overlay.backlog.goal.take_if(|_| reached).map(|(_, since)| since);
        if set_at.is_some_and(|since| now - since < self.overlay.ages.freshness / 2) {
            self.resume_flow(now);
        }
        reached
    }

    fn resume_flow(&mut self, now: Time) {
        for origin in ReplicaId::all(self.setup.replicas) {
            let (backlog, state) = (&self.overlay.backlog, self.origin(origin));
            let is_level = || !backlog.far_behind[origin.index()] && backlog.received(origin, 0) == 0;
            if !state.flowing && state.source.is_some() && is_level() {
                self.set_flowing(now, origin, true);
            }
        }
    }

    fn answer_time(&self, round_trip: Duration) -> Duration {
        ANSWER_TIME + self.config.write_interval + round_trip * 2
    }

    /// The longest round trip that an answer is waited for. A neighbour that is far slower than the others gets no more
    /// time for that, or the whole goal would wait for it.
    fn slowest_round_trip(&self) -> Duration {
        let measured = self.links.iter().filter(|link| link.pulse.samples > 0);
        let mut round_trips: Vec<_> = measured.map(|link| link.pulse.recent).collect();
        round_trips.sort_unstable();
        round_trips.get(round_trips.len() / 2).map_or(Duration::MAX, |&median| (median + ANSWER_TIME) * SLOWEST)
    }

    /// Deals the origins that nobody is asked for out to the links that are free.
    fn pull(&mut self, now: Time) {
        let (backlog, slowest, mut free) = (&self.overlay.backlog, self.slowest_round_trip(), Vec::new());
        let mut asked = vec![false; self.setup.replicas];
        for (at, link) in self.links.iter().enumerate() {
            match &link.state.pulling.out {
                None if link.state.pulling.resume <= now && link.pulse.has_greeted() && self.is_lively(link) => {
                    free.push((at, Vec::new()))
                }
                Some((spans, since)) if now - *since < self.answer_time(link.pulse.recent.min(slowest)) * GIVE_UP => {
                    spans.iter().for_each(|span| asked[span.origin.index()] = true);
                }
                _ => {}
            }
        }
        // A link's answers are as large as it is quick.
        let share = |at: usize, origins: usize| {
            (origins as u64 * u64::from(MOST_BYTES)) / u64::from(self.links[at].state.pulling.bytes)
        };
        // What a goal lacks of a flowing origin should have come by now. Its source may be waiting for this replica.
        let late_goal = backlog.goal.as_ref().filter(|(_, since)| now - *since >= self.config.write_interval * 2);
        let is_late = |id| late_goal.is_some_and(|(goal, _)| self.batches.held().get(id) < goal.get(id));
        for origin in self.others().filter(|&id| !asked[id.index()] && (!self.origin(id).flowing || is_late(id))) {
            let held = self.batches.held().get(origin);
            let after = backlog.received(origin, held);
            if after > held && backlog.waiting_bytes >= WAITING_BYTES {
                continue;
            }
            let theirs = |at: usize| self.links[at].state.theirs.get(origin);
            let able = free.iter_mut().filter(|(at, _)| theirs(*at) > after);
            if let Some((at, spans)) = able.min_by_key(|(at, spans)| share(*at, spans.len() + 1)) {
                spans.push(Span { origin, after, through: theirs(*at) });
            }
        }
        for (at, spans) in free.into_iter().filter(|(_, spans)| !spans.is_empty()) {
            let link = &mut self.links[at];
            let (bytes, due) = (link.state.pulling.bytes, link.state.pulling.next.max(now));
            link.queue(Lane::Live, &Item::Pull { spans: spans.clone(), bytes }, due);
            link.state.pulling.out = Some((spans, due));
        }
    }

    pub(super) fn on_pulled(&mut self, now: Time, at: usize, rest: Rest, next_clock: u64) -> Result<(), codec::Error> {
        let (usual, link) = (self.answer_time(self.links[at].pulse.recent), &mut self.links[at]);
        let (pulling, backlog) = (&mut link.state.pulling, &mut self.overlay.backlog);
        let (mut unfinished, since) = pulling.out.take().ok_or_else(|| codec::Error::new("nobody pulled"))?;
        unfinished.retain(|span| backlog.received(span.origin, self.batches.held().get(span.origin)) < span.through);
        backlog.stirred = true;
        match rest {
            Rest::Nothing => {
                require(unfinished.is_empty(), "a peer lacks batches that it said it holds")?;
                // Small answers are paced like pushes, or they would take all the processor there is.
                pulling.next = since.min(now) + self.config.write_interval;
            }
            Rest::More => {
                unfinished.into_iter().for_each(|span| backlog.note_arrival(span.origin, next_clock));
                backlog.last_long = Some(self.ticks);
                let factor = usual.div_duration_f64(now - since).clamp(0.5, 2.0);
                pulling.bytes = ((f64::from(pulling.bytes) * factor) as u32).clamp(LEAST_BYTES, MOST_BYTES);
            }
            Rest::Unavailable if unfinished.is_empty() => {}
            Rest::Unavailable => {
                pulling.resume = now + RETRY_DELAY;
                self.events.push_back(Event::Behind(link.id));
            }
        }
        Ok(())
    }

    pub(super) fn on_pull(&mut self, now: Time, at: usize, spans: &[Span], bytes: u32) -> Result<(), codec::Error> {
        spans.iter().try_for_each(|span| self.require_member(span.origin))?;
        let (link, held) = (&mut self.links[at], self.batches.held());
        let in_turn = !std::mem::replace(&mut link.owes_batches, true) && link.bulk.unacknowledged() < 4 * WINDOW_BYTES;
        require(in_turn, "a pull comes before the last one is answered")?;
        let (mut from, mut to) = (held.clone(), held.clone());
        for &Span { origin, after, through } in spans {
            // What was pushed meanwhile arrives ahead of this answer.
            link.state.note_held(origin, after.min(held.get(origin)));
            from.set(origin, link.state.theirs.get(origin));
            to.set(origin, through.min(held.get(origin)));
        }
        let (batches, next_clock, rest) = self.batches.answer(&from, &to, bytes.min(MOST_BYTES));
        for batch in batches {
            link.queue(Lane::Bulk, &Item::Batch(batch.encoded()), now);
            link.state.note_held(batch.header().origin, batch.header().sequence);
        }
        link.queue(Lane::Bulk, &Item::Pulled { rest, next_clock }, now);
        Ok(())
    }
}
