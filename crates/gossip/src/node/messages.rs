//! Broadcasts and direct messages. Both are best effort: one that meets a changing tree is lost.

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{ReplicaId, ReplicaSet, Time, codec};

use super::{Gossip, require};
use crate::link::{Direct, Link};
use crate::wire::Item;
use crate::{Event, Lane, LinkId, MAX_PAYLOAD_BYTES, Message};

/// A relay holds a direct message this long, so that the votes of its subtree leave as one.
const MERGE_DELAY: Duration = Duration::from_millis(2);

impl Gossip {
    /// Sends `payload` to every other replica of the tree, behind every batch already on its way.
    ///
    /// # Panics
    /// If it is larger than [`MAX_PAYLOAD_BYTES`].
    pub fn broadcast(&mut self, now: Time, payload: &[u8]) {
        assert_fits(payload);
        self.last_broadcast += 1;
        self.flood(now, &Item::Broadcast { origin: self.setup.id, sequence: self.last_broadcast, payload }, None);
    }

    /// Passes a received broadcast on. Does nothing for a direct message.
    pub fn relay(&mut self, now: Time, message: &Message) {
        if let Some(sequence) = message.broadcast {
            let item = Item::Broadcast { origin: message.from, sequence, payload: &message.payload };
            self.flood(now, &item, Some(message.link));
        }
    }

    /// Sends `payload` to one other replica, along the tree.
    ///
    /// # Panics
    /// If it is larger than [`MAX_PAYLOAD_BYTES`].
    pub fn send(&mut self, now: Time, to: ReplicaId, payload: Bytes) {
        assert_fits(&payload);
        let due = if self.is_leaf() { now } else { now + MERGE_DELAY };
        self.route(Direct { to, from: ReplicaSet::of(self.setup.id), hops_left: u8::MAX, payload }, None, due);
    }

    pub(super) fn on_broadcast(
        &mut self,
        at: usize,
        from: ReplicaId,
        sequence: u64,
        payload: Bytes,
    ) -> Result<(), codec::Error> {
        require(from.index() < self.setup.replicas && payload.len() <= MAX_PAYLOAD_BYTES, "an impossible broadcast")?;
        if from != self.setup.id && self.seen[from.index()].insert(sequence) {
            let link = self.links[at].id;
            self.events.push_back(Event::Message(Message { from, payload, link, broadcast: Some(sequence) }));
        }
        Ok(())
    }

    pub(super) fn on_direct(&mut self, now: Time, at: usize, direct: Direct) -> Result<(), codec::Error> {
        let (replicas, link) = (self.setup.replicas, self.links[at].id);
        let possible = direct.to.index() < replicas && direct.from.fits(replicas) && !direct.from.contains(direct.to);
        require(possible && direct.payload.len() <= MAX_PAYLOAD_BYTES, "an impossible direct message")?;
        if direct.to == self.setup.id {
            let from_each =
                direct.from.iter().map(|from| Message { from, payload: direct.payload.clone(), link, broadcast: None });
            self.events.extend(from_each.map(Event::Message));
        } else if let Some(hops_left) = direct.hops_left.checked_sub(1) {
            self.route(Direct { hops_left, ..direct }, Some(link), now + MERGE_DELAY);
        }
        Ok(())
    }

    /// Whether nothing passes through this replica, so that waiting would gather nothing.
    pub(super) fn is_leaf(&self) -> bool {
        self.links.iter().filter(|link| link.in_tree()).count() <= 1
    }

    fn flood(&mut self, now: Time, item: &Item, except: Option<LinkId>) {
        for link in &mut self.links {
            if link.in_tree() && Some(link.id) != except && link.has_room_for_messages() {
                link.queue(Lane::Live, item, now);
            }
        }
    }

    fn route(&mut self, direct: Direct, came_by: Option<LinkId>, due: Time) {
        let below =
            |link: &Link| link.heard.as_ref().is_some_and(|peer| peer.is_child && peer.members.contains(direct.to));
        let next = (self.links.iter().position(|link| link.peer == direct.to && link.in_tree()))
            .or_else(|| self.links.iter().position(below))
            .or_else(|| self.links.iter().position(|link| Some(link.peer) == self.tree.parent));
        if let Some(link) = next.map(|at| &mut self.links[at])
            && Some(link.id) != came_by
            && link.has_room_for_messages()
        {
            link.queue_direct(direct, due);
        }
    }
}

fn assert_fits(payload: &[u8]) {
    assert!(payload.len() <= MAX_PAYLOAD_BYTES, "a message of {} bytes is over the limit", payload.len());
}
