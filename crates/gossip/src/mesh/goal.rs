//! Catching up: setting a goal, holding what has come of it, and having the sources push again.

use std::time::Duration;

use riftbench_core::{BatchHeader, Cut, ReplicaId, Time};

use super::Mesh;
use super::backlog::in_clock_order;
use crate::Restraint;

/// With nothing to pull for this long, every origin flows again.
const IDLE_TICKS: u64 = 3;
/// Where replicas may lie, a goal is given up after this long, as a liar could keep it out of reach for ever.
const LONGEST_GOAL: Duration = Duration::from_secs(10);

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
            if self.overlay.backlog.waits && self.has_long_pull() {
                self.overlay.backlog.last_long = Some(self.ticks);
            } else {
                self.pull(now);
            }
            return;
        }
        self.links.iter_mut().for_each(|link| link.state.pulling.is_long = false);
        if self.ticks >= self.overlay.backlog.last_busy + IDLE_TICKS {
            self.overlay.backlog.far_behind.fill(false);
            self.resume_flow(now);
        }
    }

    pub fn has_long_pull(&self) -> bool {
        self.links.iter().any(|link| link.state.pulling.is_long)
    }

    pub fn restrain(&mut self, restraint: Restraint) {
        let (backlog, waits) = (&mut self.overlay.backlog, restraint.backlog_waits);
        backlog.stirred |= std::mem::replace(&mut backlog.waits, waits) && !waits;
        self.overlay.cadence.is_sparing = restraint.writes_seldom;
    }

    pub(super) fn others(&self) -> impl Iterator<Item = ReplicaId> + use<> {
        let me = self.setup.id;
        ReplicaId::all(self.setup.replicas).filter(move |&id| id != me)
    }

    /// The highest batch of `origin` that is here, or at a neighbour that is believed, other than `except`.
    pub(super) fn within_reach(&self, origin: ReplicaId, except: Option<ReplicaId>) -> u32 {
        let received = self.overlay.backlog.received(origin, self.batches.held().get(origin));
        let links = self
            .links
            .iter()
            .filter(|link| link.pulse.has_greeted() && Some(link.peer) != except && !self.doubts(link));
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
            Some((mut goal, since)) if self.config.signer.is_some() && now - since > LONGEST_GOAL => {
                self.others()
                    .for_each(|id| goal.set(id, self.overlay.backlog.received(id, self.batches.held().get(id))));
                (goal, since)
            }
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

    /// Has the sources push again wherever only fresh batches are left. Those that wait need not, as no pushed one would.
    fn resume_flow(&mut self, now: Time) {
        let (old_below, mut fresh) = (self.old_below(now), Vec::new());
        let is_ready = |&id: &ReplicaId| {
            let state = self.origin(id);
            !state.flowing && state.source.is_some() && self.overlay.backlog.is_level(id, old_below)
        };
        let origins: Vec<_> = self.others().filter(is_ready).collect();
        origins.iter().for_each(|&origin| fresh.extend(self.overlay.backlog.take(origin)));
        in_clock_order(fresh).into_iter().for_each(|batch| self.hold(now, batch));
        origins.into_iter().for_each(|origin| self.set_flowing(now, origin, true));
    }
}
