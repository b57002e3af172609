//! Replicating batches: pushed while a neighbour is level with us, fetched by it when it is not.
//!
//! A batch is only pushed to a peer that has every other batch held here, and fetches are answered in the order of the
//! logical clock. So whoever holds a batch also holds all that its origin held when sealing it, and a block made of
//! the oldest held batches never has a reply without its tweet.

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{Batch, BatchHeader, Cut, Time, codec};

use super::Tree;
use super::branch::{Branch, Supply};
use crate::link::Link;
use crate::node::require;
use crate::wire::{Item, next_batch};
use crate::{Event, Lane, LinkId};

/// A relay gathers batches for this long on their way up the tree, and the root for twice as long. A write costs about
/// as much as 10 kB of payload, so few large ones are cheap. Beyond a hundred replicas it grows, so that the cluster's
/// writes do not.
const GATHER_DELAY: Duration = Duration::from_millis(40);

impl Tree {
    pub fn on_sealed(&mut self, now: Time, batch: &Batch) {
        self.push(now, &codec::encode(&Item::Batch(batch.encoded())).into(), None);
    }

    pub fn drop_through(&mut self, now: Time, cut: &Cut) {
        if !self.batches.held().covers(cut) {
            self.stop_pushing(now, None);
            self.links.iter_mut().for_each(|link| link.state.demand.resume = now);
        }
        self.batches.drop_through(cut);
    }

    /// Takes the batches at the front of `rest`, which is part of `frame`, and passes the new ones on as they came.
    pub(super) fn on_batches(
        &mut self,
        now: Time,
        at: usize,
        lane: Lane,
        frame: &Bytes,
        rest: &mut &[u8],
    ) -> Result<(), codec::Error> {
        let (start, mut fresh, mut outcome) = (*rest, 0, Ok(true));
        while let Some(encoded) = next_batch(rest) {
            outcome = self.on_batch(encoded);
            if outcome != Ok(true) {
                break;
            }
            fresh = start.len() - rest.len();
        }
        // Even after a bad batch: the neighbours that are level must get every one that is held.
        match lane {
            _ if fresh == 0 => {}
            Lane::Live => self.push(now, &frame.slice_ref(&start[..fresh]), Some(at)),
            // Others may be getting the same backlog elsewhere. Let them ask for what they lack.
            Lane::Bulk => self.stop_pushing(now, Some(self.links[at].id)),
        }
        outcome.map(drop)
    }

    /// Says whether the batch is new.
    fn on_batch(&mut self, encoded: &[u8]) -> Result<bool, codec::Error> {
        let batch = self.verify(encoded)?;
        let BatchHeader { origin, sequence, .. } = *batch.header();
        if sequence <= self.batches.held().get(origin) {
            return Ok(false);
        }
        require(self.batches.push(batch.clone()), "a batch leaves a gap")?;
        self.events.push_back(Event::Batch(batch));
        Ok(true)
    }

    pub(super) fn gather_delay(&self) -> Duration {
        GATHER_DELAY * self.setup.replicas.clamp(100, 400) as u32 / 100
    }

    /// Queues encoded batches for the neighbours that are level, but for the one at `source`.
    fn push(&mut self, now: Time, items: &Bytes, source: Option<usize>) {
        let (gather, parent) = (self.gather_delay(), self.overlay.election.parent);
        let up = if self.is_leaf() { now } else { now + gather };
        let down = match parent {
            None => now + gather * 2,
            // The root has gathered these, and they are still in the cache.
            Some(parent) if source.is_some_and(|at| self.links[at].peer == parent) => now,
            // These ride along with the parent's next, if that comes in time.
            Some(_) => now + gather * 3,
        };
        for link in self.pushing_except(source.map(|at| self.links[at].id)) {
            if link.has_room_for_batches() {
                link.pass_on(items, if Some(link.peer) == parent { up } else { down });
            } else {
                link.offer(now);
            }
        }
    }

    fn stop_pushing(&mut self, now: Time, except: Option<LinkId>) {
        self.pushing_except(except).for_each(|link| link.offer(now));
    }

    fn pushing_except(&mut self, except: Option<LinkId>) -> impl Iterator<Item = &mut Link<Branch>> {
        self.links.iter_mut().filter(move |link| link.state.supply == Supply::Pushing && Some(link.id) != except)
    }
}
