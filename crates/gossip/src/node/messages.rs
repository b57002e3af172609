//! Taking delivery of broadcasts and direct messages.

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{ReplicaId, ReplicaSet, codec};

use super::{Node, require};
use crate::link::Direct;
use crate::{Event, MAX_PAYLOAD_BYTES, Message};

/// A relay holds a direct message this long, so that the votes of those behind it leave as one.
pub(crate) const MERGE_DELAY: Duration = Duration::from_millis(2);

impl<O, S> Node<O, S> {
    /// The number of this replica's next broadcast.
    pub fn number_broadcast(&mut self) -> u64 {
        self.last_broadcast += 1;
        self.last_broadcast
    }

    /// Delivers a broadcast if it is new, and says whether it was.
    pub fn take_broadcast(
        &mut self,
        at: usize,
        from: ReplicaId,
        sequence: u64,
        payload: Bytes,
    ) -> Result<bool, codec::Error> {
        require(from.index() < self.setup.replicas && payload.len() <= MAX_PAYLOAD_BYTES, "an impossible broadcast")?;
        let new = from != self.setup.id
            && match &mut self.contents {
                Some(contents) => contents.insert(from, sequence, &payload),
                None => self.seen[from.index()].insert(sequence),
            };
        if new {
            let link = self.links[at].id;
            self.events.push_back(Event::Message(Message { from, payload, link, broadcast: Some(sequence) }));
        }
        Ok(new)
    }

    /// A message for each receiver.
    pub fn split_directs(
        &self,
        to: &ReplicaSet,
        from: &ReplicaSet,
        hops_left: u8,
        payload: &Bytes,
    ) -> Result<Vec<Direct>, codec::Error> {
        require(to.fits(self.setup.replicas) && from.fits(self.setup.replicas), "an impossible direct message")?;
        Ok(to.iter().map(|to| Direct { to, from: from.clone(), hops_left, payload: payload.clone() }).collect())
    }

    /// Delivers a direct message, or gives it back to be sent on.
    pub fn take_direct(&mut self, at: usize, direct: Direct) -> Result<Option<Direct>, codec::Error> {
        let (replicas, link) = (self.setup.replicas, self.links[at].id);
        let possible = direct.to.index() < replicas && direct.from.fits(replicas) && !direct.from.contains(direct.to);
        require(possible && direct.payload.len() <= MAX_PAYLOAD_BYTES, "an impossible direct message")?;
        if direct.to != self.setup.id {
            return Ok(direct.hops_left.checked_sub(1).map(|hops_left| Direct { hops_left, ..direct }));
        }
        let from_each =
            direct.from.iter().map(|from| Message { from, payload: direct.payload.clone(), link, broadcast: None });
        self.events.extend(from_each.map(Event::Message));
        Ok(None)
    }
}
