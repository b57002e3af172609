//! Broadcasts and direct messages. Both are best effort: one that meets a changing tree is lost.

use bytes::Bytes;
use riftbench_core::{ReplicaId, ReplicaSet, Time};

use super::Tree;
use super::branch::Branch;
use crate::link::{Direct, Link};
use crate::node::MERGE_DELAY;
use crate::wire::Item;
use crate::{Lane, LinkId};

impl Tree {
    pub fn send(&mut self, now: Time, to: ReplicaId, payload: Bytes) {
        let due = if self.is_leaf() { now } else { now + MERGE_DELAY };
        self.route(Direct { to, from: ReplicaSet::of(self.setup.id), hops_left: u8::MAX, payload }, None, due);
    }

    /// Whether nothing passes through this replica, so that waiting would gather nothing.
    pub(super) fn is_leaf(&self) -> bool {
        self.links.iter().filter(|link| link.in_tree()).count() <= 1
    }

    pub fn flood(&mut self, now: Time, origin: ReplicaId, sequence: u64, payload: &Bytes, except: Option<LinkId>) {
        for link in &mut self.links {
            if link.in_tree() && Some(link.id) != except && link.has_room_for_messages() {
                link.queue(Lane::Live, &Item::Broadcast { origin, sequence, payload }, now);
            }
        }
    }

    pub(super) fn route(&mut self, direct: Direct, came_by: Option<LinkId>, due: Time) {
        let below = |link: &Link<Branch>| {
            link.state.heard.as_ref().is_some_and(|peer| peer.is_child && peer.members.contains(direct.to))
        };
        let next = (self.links.iter().position(|link| link.peer == direct.to && link.in_tree()))
            .or_else(|| self.links.iter().position(below))
            .or_else(|| self.link_to(self.overlay.election.parent?));
        if let Some(link) = next.map(|at| &mut self.links[at])
            && Some(link.id) != came_by
            && link.has_room_for_messages()
        {
            link.queue_direct(direct, due);
        }
    }
}
