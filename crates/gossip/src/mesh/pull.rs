//! Pulling the origins that do not flow, each from one of the neighbours that have it, and serving pulls.
//!
//! A link has one pull out at a time, sized to take little longer than its round trip. So fresh batches never wait long
//! behind an answer, and the quicker links do more of the work.

use std::time::Duration;

use riftbench_core::{Time, codec};

use super::Mesh;
use crate::config::RETRY_DELAY;
use crate::node::require;
use crate::pulse::Pulse;
use crate::wire::{Item, Rest, Span};
use crate::{Event, Lane};

/// The size of a link's first answer, and the bounds of later ones.
const FIRST_BYTES: u32 = 64 << 10;
const LEAST_BYTES: u32 = 16 << 10;
const MOST_BYTES: u32 = 4 << 20;
/// Answers grow by this factor until one is late. QUIC's slow start doubles twice in the time that one may take.
const GROWTH: f64 = 4.0;
/// An answer should take about this long, and a write interval and three round trips.
const ANSWER_TIME: Duration = Duration::from_millis(50);
/// An answer that takes this many times as long is not waited for: its origins are pulled elsewhere.
const GIVE_UP: u32 = 6;
/// A link counts as at most this many times slower than the median one.
const SLOWEST: u32 = 2;
/// With this much waiting for its turn to be held, and two answers of each link, only the origins that it waits for are
/// pulled. With less, the uplinks of all other origins would idle whenever one is slow.
const WAITING_BYTES: usize = 8 << 20;

/// This replica's pulls on one link.
#[derive(Debug)]
pub(super) struct Pulling {
    /// The one that is out, with the moment at which it left.
    out: Option<(Vec<Span>, Time)>,
    bytes: u32,
    /// What the bulk lane had brought when that was made.
    received: u64,
    /// Whether every answer has been in time.
    starting: bool,
    /// Whether the last answer left something out, and the link has had work ever since.
    pub is_long: bool,
    /// The earliest for the next to leave, and to be made at all.
    next: Time,
    pub resume: Time,
}

impl Default for Pulling {
    fn default() -> Self {
        Self {
            out: None,
            bytes: FIRST_BYTES,
            received: 0,
            starting: true,
            is_long: false,
            next: Time::ZERO,
            resume: Time::ZERO,
        }
    }
}

impl Pulling {
    pub fn is_out(&self) -> bool {
        self.out.is_some()
    }
}

/// What one link has been dealt.
struct Hand {
    at: usize,
    /// Seconds for each byte.
    slowness: f64,
    origins: usize,
    /// What to ask of it, unless it is busy.
    spans: Option<Vec<Span>>,
}

impl Hand {
    /// With one more origin.
    fn load(&self) -> f64 {
        self.slowness * (self.origins + 1) as f64
    }
}

impl Mesh {
    /// A queue counts once, or large answers would excuse themselves.
    fn answer_time(&self, pulse: &Pulse) -> Duration {
        ANSWER_TIME + self.config.write_interval + pulse.recent + pulse.round_trip().unwrap_or_default() * 2
    }

    /// How long an answer is waited for at most. A neighbour that is far slower than the others gets no more time for
    /// that, or the whole goal would wait for it.
    fn longest_answer_time(&self) -> Duration {
        let measured = self.links.iter().filter(|link| link.pulse.samples > 0);
        let mut times: Vec<_> = measured.map(|link| self.answer_time(&link.pulse)).collect();
        times.sort_unstable();
        times.get(times.len() / 2).map_or(Duration::MAX, |&median| median * SLOWEST)
    }

    /// Deals the origins that nobody is asked for out to the links, by their speed. One that falls to a busy link waits.
    pub(super) fn pull(&mut self, now: Time) {
        let (backlog, longest, mut hands) = (&self.overlay.backlog, self.longest_answer_time(), Vec::new());
        let mut asked = vec![false; self.setup.replicas];
        for (at, link) in self.links.iter().enumerate() {
            let (pulling, time) = (&link.state.pulling, self.answer_time(&link.pulse));
            let slowness = time.as_secs_f64() / f64::from(pulling.bytes);
            match &pulling.out {
                _ if self.doubts(link) => {}
                None if pulling.resume <= now && link.pulse.has_greeted() && self.is_lively(link) => {
                    hands.push(Hand { at, slowness, origins: 0, spans: Some(Vec::new()) });
                }
                Some((spans, since)) if now - *since < time.min(longest) * GIVE_UP => {
                    spans.iter().for_each(|span| asked[span.origin.index()] = true);
                    if now - *since < time {
                        hands.push(Hand { at, slowness, origins: spans.len(), spans: None });
                    }
                }
                _ => {}
            }
        }
        let answers: usize = self.links.iter().map(|link| link.state.pulling.bytes as usize).sum();
        // What a goal lacks of a flowing origin should have come by now. Its source may be waiting for this replica.
        let late_goal = backlog.goal.as_ref().filter(|(_, since)| now - *since >= self.overlay.cadence.interval() * 2);
        let is_late = |id| late_goal.is_some_and(|(goal, _)| self.batches.held().get(id) < goal.get(id));
        for origin in self.others().filter(|&id| !asked[id.index()] && (!self.origin(id).flowing || is_late(id))) {
            let held = self.batches.held().get(origin);
            let after = backlog.received(origin, held);
            if after > held && backlog.waiting_bytes >= WAITING_BYTES.max(2 * answers) {
                continue;
            }
            let theirs = |at: usize| self.links[at].state.theirs.get(origin);
            let able = hands.iter_mut().filter(|hand| theirs(hand.at) > after);
            if let Some(hand) = able.min_by(|a, b| a.load().total_cmp(&b.load())) {
                hand.origins += 1;
                hand.spans.iter_mut().for_each(|spans| spans.push(Span { origin, after, through: theirs(hand.at) }));
            }
        }
        for Hand { at, spans, .. } in hands {
            spans.into_iter().for_each(|spans| self.send_pull(now, at, spans));
        }
    }

    /// Sends a link its next pull, if there is anything to ask.
    pub(super) fn send_pull(&mut self, now: Time, at: usize, spans: Vec<Span>) {
        let link = &mut self.links[at];
        if spans.is_empty() {
            link.state.pulling.is_long = false;
            return;
        }
        let (bytes, due) = (link.state.pulling.bytes, link.state.pulling.next.max(now));
        link.queue(Lane::Live, &Item::Pull { spans: spans.clone(), bytes }, due);
        (link.state.pulling.out, link.state.pulling.received) = (Some((spans, due)), link.bulk.received);
    }

    /// Whether the answer to a link's pull has not been waited for since a `grace` ago.
    pub(super) fn is_overdue(&self, now: Time, at: usize, grace: Duration) -> bool {
        let link = &self.links[at];
        let allowed = || self.answer_time(&link.pulse).min(self.longest_answer_time()) * GIVE_UP + grace;
        link.state.pulling.out.as_ref().is_some_and(|(_, since)| now - *since > allowed())
    }

    pub(super) fn on_pulled(&mut self, now: Time, at: usize, rest: Rest, next_clock: u64) -> Result<(), codec::Error> {
        let (usual, link) = (self.answer_time(&self.links[at].pulse), &mut self.links[at]);
        let (pulling, backlog) = (&mut link.state.pulling, &mut self.overlay.backlog);
        let (mut unfinished, since) = pulling.out.take().ok_or_else(|| codec::Error::new("nobody pulled"))?;
        let received = |span: &Span| backlog.received(span.origin, self.batches.held().get(span.origin));
        let is_short = rest == Rest::More && link.bulk.received - pulling.received < u64::from(pulling.bytes / 2);
        let is_in_vain = is_short || unfinished.iter().all(|span| received(span) <= span.after);
        unfinished.retain(|span| received(span) < span.through);
        if is_in_vain && self.config.signer.is_some() {
            self.trust.doubt(link.peer, self.ticks);
            if rest == Rest::More {
                pulling.resume = now + RETRY_DELAY;
                return Ok(());
            }
        }
        (backlog.stirred, pulling.is_long) = (true, rest == Rest::More);
        match rest {
            Rest::Nothing => {
                require(unfinished.is_empty(), "a peer lacks batches that it said it holds")?;
                // Small answers are paced like pushes, or they would take all the processor there is.
                pulling.next = since.min(now) + self.overlay.cadence.interval();
            }
            Rest::More => {
                unfinished.into_iter().for_each(|span| backlog.note_arrival(span.origin, next_clock));
                backlog.last_long = Some(self.ticks);
                pulling.starting &= now - since <= usual;
                let factor =
                    if pulling.starting { GROWTH } else { usual.div_duration_f64(now - since).clamp(0.5, 2.0) };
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
        let in_turn =
            !std::mem::replace(&mut link.owes_batches, true) && link.bulk.unacknowledged() < 4 * link.window_bytes;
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
