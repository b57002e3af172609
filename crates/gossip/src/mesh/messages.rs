//! Broadcasts and direct messages.
//!
//! A broadcast crosses every link: at once along its origin's tree, and with the next write elsewhere, unless the peer
//! has shown by then that it has it. A direct message goes back the way that its target's last message came, which for
//! a vote is a way that worked a moment ago. Failing that, it follows the sources.
//!
//! On the overlay `direct`, either kind takes only the link from its sender to its receiver.

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{ReplicaId, ReplicaSet, Time, codec};

use super::Mesh;
use super::peer::Interest;
use crate::LinkId;
use crate::link::Direct;
use crate::node::MERGE_DELAY;

/// No way is this long, so a message that has gone further is in a loop, as while sources change.
const MOST_HOPS: u8 = 64;
/// The way back is trusted for this long, and for twice the longest way through the mesh on top.
const TRAIL: Duration = Duration::from_millis(500);

impl Mesh {
    pub fn flood(&mut self, now: Time, origin: ReplicaId, sequence: u64, payload: &Bytes, except: Option<LinkId>) {
        let (own, leisurely) = (origin == self.setup.id, self.overlay.cadence.after(now, 0));
        for link in self.links.iter_mut().filter(|link| Some(link.id) != except && link.has_room_for_messages()) {
            link.state.broadcasts.push((origin, sequence, payload.clone()));
            link.hurry(if own || link.state.wants[origin.index()] != Interest::Nothing { now } else { leisurely });
        }
    }

    pub fn send(&mut self, now: Time, to: ReplicaId, payload: Bytes) {
        if !self.config.relays_messages() {
            if let Some(link) = self.links.iter_mut().find(|link| link.peer == to && link.has_room_for_messages()) {
                link.queue_direct(Direct { to, from: ReplicaSet::of(self.setup.id), hops_left: 0, payload }, now);
            }
        } else if to.index() < self.setup.replicas {
            let relays = self.links.iter().any(|link| link.state.wants[to.index()] != Interest::Nothing);
            let direct = Direct { to, from: ReplicaSet::of(self.setup.id), hops_left: MOST_HOPS, payload };
            self.route(now, direct, None, if relays { now + MERGE_DELAY } else { now });
        }
    }

    pub(super) fn on_broadcast(
        &mut self,
        now: Time,
        at: usize,
        origin: ReplicaId,
        sequence: u64,
        payload: Bytes,
    ) -> Result<(), codec::Error> {
        if self.take_broadcast(at, origin, sequence, payload)? {
            self.overlay.trails[origin.index()] = Some((self.links[at].id, now));
        } else {
            self.links[at].state.broadcasts.retain(|waiting| (waiting.0, waiting.1) != (origin, sequence));
        }
        Ok(())
    }

    pub(super) fn on_direct(&mut self, now: Time, at: usize, direct: Direct) -> Result<(), codec::Error> {
        if let Some(onward) = self.take_direct(at, direct)? {
            self.route(now, onward, Some(at), now + MERGE_DELAY);
        }
        Ok(())
    }

    pub(super) fn route(&mut self, now: Time, direct: Direct, came_by: Option<usize>, due: Time) {
        let (to, survey) = (direct.to, &self.overlay.map.survey);
        let trail = self.overlay.trails[to.index()].filter(|&(_, heard)| now - heard < TRAIL + survey.reach * 2);
        let ways = [
            // A liar could lay any trail, and then drop what follows it.
            if self.config.signer.is_some() { self.link_to(to) } else { trail.and_then(|(link, _)| self.find(link)) },
            self.source_of(to),
            survey.first_hops[to.index()].and_then(|peer| self.link_to(peer)),
            self.link_to(to),
        ];
        let open =
            ways.into_iter().flatten().filter(|&at| Some(at) != came_by && self.links[at].has_room_for_messages());
        if let Some(at) = open.min_by_key(|&at| !self.is_lively(&self.links[at])) {
            self.links[at].queue_direct(direct, due);
        }
    }
}
