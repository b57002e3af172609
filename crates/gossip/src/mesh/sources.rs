//! From which neighbour each origin's batches come.
//!
//! The *source* is the neighbour on the quickest way to the origin. That makes a tree for each origin, all over the
//! same links, so the upload is spread and a byte arrives once. The map knows nothing of a neighbour that has just
//! stalled, but the others' writes say what they hold: one that stays ahead for a few writes becomes the source. The
//! origin returns to the map's choice once that is level again.

use std::time::Duration;

use riftbench_core::{ReplicaId, Time, codec};

use super::Mesh;
use super::peer::Interest;
use crate::LinkId;
use crate::wire::Want;

/// A detour lasts at least this long.
const DETOUR: Duration = Duration::from_secs(1);
/// The most that a slow network adds to the wait for a source. Each wait delays others, so it would feed on itself.
const MOST_PATIENCE: Duration = Duration::from_millis(400);

#[derive(Debug, Default)]
pub(super) struct Sources {
    pub origins: Vec<Origin>,
    watches: Vec<Watch>,
    next_look: Time,
    /// The mean time from hearing of a batch to holding it. It grows when the whole network or machine is slow, and
    /// then no other source would be quicker.
    usual_lag: Duration,
    /// Whether some origin's source is not the map's choice.
    astray: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Origin {
    pub source: Option<LinkId>,
    /// Whether the source pushes its batches. If not, they are pulled.
    pub flowing: bool,
    watched: bool,
    detour_ends: Time,
}

/// A batch that a neighbour holds, and that the source has yet to bring.
#[derive(Debug)]
struct Watch {
    origin: ReplicaId,
    sequence: u32,
    link: LinkId,
    since: Time,
}

impl Sources {
    pub fn new(replicas: usize) -> Self {
        Self { origins: vec![Origin::default(); replicas], ..Self::default() }
    }
}

impl Mesh {
    pub(super) fn origin(&self, id: ReplicaId) -> &Origin {
        &self.overlay.sources.origins[id.index()]
    }

    pub(super) fn on_holds(&mut self, now: Time, at: usize, highest: &[(ReplicaId, u32)]) -> Result<(), codec::Error> {
        for &(origin, sequence) in highest {
            self.require_member(origin)?;
            let (link, sources, held) =
                (&mut self.links[at], &mut self.overlay.sources, self.batches.held().get(origin));
            if !link.state.note_held(origin, sequence) || origin == self.setup.id {
                continue;
            }
            let state = &mut sources.origins[origin.index()];
            if sequence <= held {
                // What the peer lacks may no longer begin with a batch that is too old to push.
                if sequence < held && link.state.wants[origin.index()] == Interest::Batches {
                    link.schedule(now);
                }
            } else if !state.flowing {
                self.overlay.backlog.stirred = true;
            } else if !self.trust.doubts(link.peer, self.ticks) && !std::mem::replace(&mut state.watched, true) {
                sources.watches.push(Watch { origin, sequence, link: link.id, since: now });
            }
        }
        Ok(())
    }

    pub(super) fn on_overdue(
        &mut self,
        now: Time,
        at: usize,
        highest: &[(ReplicaId, u32)],
    ) -> Result<(), codec::Error> {
        for &(origin, sequence) in highest {
            self.require_member(origin)?;
            if self.origin(origin).source == Some(self.links[at].id) && self.batches.held().get(origin) < sequence {
                self.overlay.backlog.far_behind[origin.index()] = true;
                self.set_flowing(now, origin, false);
            }
        }
        Ok(())
    }

    /// Has the source push an origin's batches, or stop.
    pub(super) fn set_flowing(&mut self, now: Time, origin: ReplicaId, flowing: bool) {
        if self.origin(origin).flowing != flowing {
            self.overlay.sources.origins[origin.index()].flowing = flowing;
            self.overlay.backlog.stirred = true;
            if let Some(at) = self.source_of(origin) {
                self.follow(now, origin, at);
            }
            if flowing {
                self.watch_afresh(now, origin);
            }
        }
    }

    /// Leaves the sources that have kept this replica waiting.
    pub(super) fn repair(&mut self, now: Time) {
        let (interval, sources) = (self.overlay.cadence.interval(), &mut self.overlay.sources);
        if now < sources.next_look || sources.watches.is_empty() {
            return;
        }
        sources.next_look = now + interval / 2;
        let patience = (sources.usual_lag * 5 / 2).clamp(interval * 2, interval * 2 + MOST_PATIENCE);
        for watch in std::mem::take(&mut sources.watches) {
            let (origin, lag) = (watch.origin, now - watch.since);
            let waits = self.origin(origin).flowing && self.batches.held().get(origin) < watch.sequence;
            let source = self.source_of(origin).map(|at| &self.links[at].pulse);
            // A source that goes on writing is waiting itself, and is about to turn elsewhere.
            let allowed = source.map_or(Duration::ZERO, |source| {
                patience * (1 + u32::from(source.last_heard > watch.since)) + source.recent
            });
            if waits && lag < allowed {
                self.overlay.sources.watches.push(watch);
                continue;
            }
            let sources = &mut self.overlay.sources;
            sources.origins[origin.index()].watched = false;
            if !waits {
                sources.usual_lag = (sources.usual_lag * 63 + lag) / 64;
            } else if let Some(at) = self.furthest_ahead(now, origin, Some(&watch)) {
                if self.config.signer.is_some() && self.source_of(origin) == Some(at) {
                    // The source itself says that it has them. A pull will show whether that is true.
                    self.set_flowing(now, origin, false);
                    continue;
                }
                self.overlay.sources.origins[origin.index()].detour_ends = now + DETOUR;
                self.overlay.sources.astray = true;
                self.follow(now, origin, at);
                self.links[at].hurry(now);
            }
            self.watch_afresh(now, origin);
        }
    }

    /// Gives each member a source, and moves it to the map's choice where nothing is lost by that.
    pub(super) fn review_sources(&mut self, now: Time, changed: bool) {
        if !std::mem::take(&mut self.overlay.sources.astray) && !changed {
            return;
        }
        for origin in ReplicaId::all(self.setup.replicas) {
            let (first_hop, source) = (self.overlay.map.survey.first_hops[origin.index()], self.source_of(origin));
            match first_hop.and_then(|peer| self.link_to(peer)) {
                planned if planned == source && source.is_some() => {}
                Some(at) if source.is_none() || self.may_move(now, origin, at) => self.follow(now, origin, at),
                // Where the link has just gone, the next survey will name another.
                _ if first_hop.is_some() => self.overlay.sources.astray = true,
                _ => {
                    self.unfollow(now, origin);
                    self.set_flowing(now, origin, false);
                }
            }
        }
    }

    pub(super) fn source_of(&self, origin: ReplicaId) -> Option<usize> {
        self.find(self.origin(origin).source?)
    }

    fn may_move(&self, now: Time, origin: ReplicaId, to: usize) -> bool {
        let (state, link) = (self.origin(origin), &self.links[to]);
        let is_level = link.state.theirs.get(origin) >= self.batches.held().get(origin);
        let follows_us = link.state.wants[origin.index()] != Interest::Nothing;
        self.is_lively(link)
            && !follows_us
            && !self.doubts(link)
            && (!state.flowing || (is_level && now >= state.detour_ends))
    }

    /// The neighbour that holds most of an origin's batches, if that is more than this replica does.
    fn furthest_ahead(&self, now: Time, origin: ReplicaId, expired: Option<&Watch>) -> Option<usize> {
        let ahead = |&at: &usize| self.links[at].state.theirs.get(origin) > self.batches.held().get(origin);
        (0..self.links.len()).filter(ahead).filter(|&at| !self.doubts(&self.links[at])).max_by_key(|&at| {
            let link = &self.links[at];
            // What has cut the source off may have cut this neighbour off too.
            let still_writes = expired.is_some_and(|watch| now - link.pulse.last_heard < (now - watch.since) / 2);
            let is_favourite = expired.is_some_and(|watch| watch.link == link.id);
            (self.is_lively(link), still_writes, link.state.theirs.get(origin), is_favourite)
        })
    }

    pub(super) fn watch_afresh(&mut self, now: Time, origin: ReplicaId) {
        let state = self.origin(origin);
        if let Some(at) = self.furthest_ahead(now, origin, None).filter(|_| state.flowing && !state.watched) {
            let (link, sources) = (&self.links[at], &mut self.overlay.sources);
            sources.origins[origin.index()].watched = true;
            sources.watches.push(Watch { origin, sequence: link.state.theirs.get(origin), link: link.id, since: now });
        }
    }

    fn follow(&mut self, now: Time, origin: ReplicaId, at: usize) {
        if self.origin(origin).source != Some(self.links[at].id) {
            self.unfollow(now, origin);
        }
        let (link, state) = (&mut self.links[at], &mut self.overlay.sources.origins[origin.index()]);
        state.source = Some(link.id);
        let want = if state.flowing { Want::Batches(self.batches.held().get(origin)) } else { Want::Messages };
        link.state.wishes.push((origin, want));
        link.schedule(now);
    }

    pub(super) fn unfollow(&mut self, now: Time, origin: ReplicaId) {
        if let Some(at) = self.source_of(origin) {
            self.links[at].state.wishes.push((origin, Want::Nothing));
            self.links[at].schedule(now);
        }
        self.overlay.sources.origins[origin.index()].source = None;
    }
}
