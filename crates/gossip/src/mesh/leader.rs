//! The payload `leader`: batches go from their origin to the leader, and from there to every follower.
//!
//! It takes the place of the choice of sources and of pulling. A replica still names a source for each origin, which
//! then pushes all that follows, however old. Batches keep their origin and number on any way, so a new leader gets
//! what the old one had without a request being ordered twice.
//!
//! A follower is sent its own batches too. It has them already, but a deployed leader sends its whole log to everyone.

use riftbench_core::{BatchHeader, Cut, ReplicaId, Time, codec};

use super::Mesh;
use super::peer::Interest;
use crate::config::RETRY_DELAY;
use crate::node::require;
use crate::wire::{Item, Want};
use crate::{Event, Lane, LinkId};

#[derive(Debug, Default)]
pub(super) struct Following {
    /// Who leads, as the protocol has it.
    leader: Option<ReplicaId>,
    /// The highest of this replica's own batches that has come back, or is committed.
    echoed: u32,
    /// Whether some origin lacks its source.
    astray: bool,
}

impl Mesh {
    pub fn follow_leader(&mut self, now: Time, leader: Option<ReplicaId>, committed: &Cut) {
        let following = &mut self.overlay.following;
        following.echoed = following.echoed.max(committed.get(self.setup.id));
        if std::mem::replace(&mut following.leader, leader) != leader {
            self.choose_by_leader(now, true);
            // They may have asked before this replica knew.
            for at in 0..self.links.len() {
                if self.serves(at) && self.links[at].state.wants.contains(&Interest::Batches) {
                    self.links[at].hurry(now);
                }
            }
        }
    }

    /// The link to the leader, from whom a follower has its snapshots too.
    pub fn leader_link(&self) -> Option<LinkId> {
        Some(self.links[self.link_to(self.overlay.following.leader?)?].id)
    }

    /// A follower sends nothing to another, nor to a leader that is deposed and has yet to learn it.
    fn serves(&self, at: usize) -> bool {
        self.leads() || self.overlay.following.leader == Some(self.links[at].peer)
    }

    fn leads(&self) -> bool {
        self.overlay.following.leader == Some(self.setup.id)
    }

    /// Gives each origin its source. A leader looks again and again, as its followers come and go.
    pub(super) fn choose_by_leader(&mut self, now: Time, changed: bool) {
        if !std::mem::take(&mut self.overlay.following.astray) && !changed && !self.leads() {
            return;
        }
        let to_leader = self.overlay.following.leader.and_then(|leader| self.link_to(leader));
        for origin in ReplicaId::all(self.setup.replicas) {
            let chosen = if self.leads() { self.supplier(origin) } else { to_leader };
            let ready = chosen.filter(|&at| self.links[at].state.pulling.resume <= now);
            let source = self.source_of(origin);
            if chosen != source {
                self.unfollow(now, origin);
                self.overlay.following.astray |= ready != chosen;
                ready.into_iter().for_each(|at| self.ask(now, origin, at));
            }
        }
    }

    /// A leader has batches from their origin. If that is out of reach, an earlier leader may have left some with others.
    fn supplier(&self, origin: ReplicaId) -> Option<usize> {
        let own = self.link_to(origin);
        if origin == self.setup.id || own.is_some_and(|at| self.is_lively(&self.links[at])) {
            return own;
        }
        let (theirs, source) = (|at: usize| self.links[at].state.theirs.get(origin), self.source_of(origin));
        let is_ahead = |&at: &usize| self.is_lively(&self.links[at]) && theirs(at) > self.batches.held().get(origin);
        (0..self.links.len()).filter(is_ahead).max_by_key(|&at| (Some(at) == source, theirs(at))).or(own)
    }

    fn ask(&mut self, now: Time, origin: ReplicaId, at: usize) {
        let after =
            if origin == self.setup.id { self.overlay.following.echoed } else { self.batches.held().get(origin) };
        let link = &mut self.links[at];
        self.overlay.sources.origins[origin.index()].source = Some(link.id);
        link.state.wishes.push((origin, Want::Batches(after)));
        link.hurry(now);
    }

    /// After a snapshot, the sources can skip what it covers.
    pub(super) fn ask_again(&mut self, now: Time) {
        ReplicaId::all(self.setup.replicas).for_each(|origin| self.unfollow(now, origin));
        self.choose_by_leader(now, true);
    }

    /// Takes an item about batches, or gives any other back.
    pub(super) fn on_led_item<'a>(
        &mut self,
        now: Time,
        at: usize,
        item: Item<'a>,
    ) -> Result<Option<Item<'a>>, codec::Error> {
        match item {
            Item::Batch(encoded) => self.on_led_batch(now, at, encoded)?,
            Item::Holds(highest) => {
                for (origin, sequence) in highest {
                    self.require_member(origin)?;
                    self.links[at].state.note_held(origin, sequence);
                }
            }
            Item::Wants(wants) => {
                wants.into_iter().try_for_each(|(origin, want)| self.on_asked(now, at, origin, want))?
            }
            Item::Overdue(gone) => {
                gone.into_iter().try_for_each(|(origin, last)| self.on_gone(now, at, origin, last))?
            }
            Item::Pull { .. } | Item::Pulled { .. } => {
                return Err(codec::Error::new("nothing is pulled from a leader"));
            }
            other => return Ok(Some(other)),
        }
        Ok(None)
    }

    fn on_led_batch(&mut self, now: Time, at: usize, encoded: &[u8]) -> Result<(), codec::Error> {
        let batch = self.verify(encoded)?;
        let BatchHeader { origin, sequence, .. } = *batch.header();
        let held = self.batches.held().get(origin);
        require(sequence <= held.saturating_add(1), "a batch leaves a gap")?;
        self.links[at].state.note_held(origin, sequence);
        if origin == self.setup.id {
            self.overlay.following.echoed = self.overlay.following.echoed.max(sequence);
        } else if sequence > held {
            self.hold(now, batch);
        }
        Ok(())
    }

    fn on_asked(&mut self, now: Time, at: usize, origin: ReplicaId, want: Want) -> Result<(), codec::Error> {
        self.require_member(origin)?;
        let link = &mut self.links[at];
        link.state.wants[origin.index()] = Interest::Nothing;
        if let Want::Batches(after) = want {
            link.state.wants[origin.index()] = Interest::Batches;
            link.state.note_held(origin, after);
            link.state.sent.set(origin, after.max(link.state.sent.get(origin)));
            link.hurry(now);
        }
        Ok(())
    }

    /// The source has dropped the batches up to `last`, and has stopped sending.
    fn on_gone(&mut self, now: Time, at: usize, origin: ReplicaId, last: u32) -> Result<(), codec::Error> {
        self.require_member(origin)?;
        if self.source_of(origin) == Some(at) {
            self.unfollow(now, origin);
        }
        let link = &mut self.links[at];
        self.overlay.following.astray = true;
        if self.batches.held().get(origin) < last && link.state.pulling.resume <= now {
            link.state.pulling.resume = now + RETRY_DELAY;
            self.events.push_back(Event::Behind(link.id));
        }
        Ok(())
    }

    pub(super) fn announce_led(&mut self, now: Time, origin: ReplicaId) {
        let leisurely = self.overlay.cadence.after(now, 3);
        for at in 0..self.links.len() {
            if self.serves(at) && self.links[at].state.wants[origin.index()] == Interest::Batches {
                self.links[at].schedule(now);
            } else if self.serves(at) && !self.leads() {
                self.links[at].hurry(leisurely);
            }
        }
    }

    /// Queues the batches that the peer has asked for, oldest first, as far as the link has room. A leader is also told
    /// what its follower holds.
    pub(super) fn queue_led_batches(&mut self, now: Time, at: usize) {
        if !self.serves(at) {
            return;
        }
        let (reports, link) = (!self.leads(), &mut self.links[at]);
        let (peer, mut holds, mut gone) = (&mut link.state, Vec::new(), Vec::new());
        let mut wanted = peer.sent.clone();
        for (origin, held) in self.batches.held().iter() {
            if reports && peer.told.get(origin) < held {
                peer.told.set(origin, held);
                holds.push((origin, held));
            }
            let (dropped, interest) = (self.batches.dropped().get(origin), &mut peer.wants[origin.index()]);
            if *interest == Interest::Batches && peer.sent.get(origin) < dropped && origin != link.peer {
                *interest = Interest::Nothing;
                gone.push((origin, dropped));
            } else if *interest == Interest::Batches {
                peer.sent.set(origin, dropped.max(peer.sent.get(origin)));
                wanted.set(origin, held);
            }
        }
        if !holds.is_empty() {
            link.queue(Lane::Live, &Item::Holds(holds), now);
        }
        if !gone.is_empty() {
            link.queue(Lane::Bulk, &Item::Overdue(gone), now);
        }
        if !link.has_room(now, self.config.beat()) {
            return;
        }
        for batch in self.batches.between(&link.state.sent, &wanted) {
            if link.bulk.unacknowledged() >= link.window_bytes {
                break;
            }
            link.queue(Lane::Bulk, &Item::Batch(batch.encoded()), now);
            link.state.sent.set(batch.header().origin, batch.header().sequence);
            link.state.next_write = self.overlay.cadence.after(now, 1);
        }
    }
}
