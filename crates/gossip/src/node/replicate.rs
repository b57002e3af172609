//! Replicating batches: pushed while a neighbour is level with us, fetched by it when it is not.
//!
//! A batch is only pushed to a peer that has every other batch held here, and fetches are answered in the order of the
//! logical clock. So whoever holds a batch also holds all that its origin held when sealing it, and a block made of
//! the oldest held batches never has a reply without its tweet.

use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{Batch, BatchBuilder, BatchHeader, Cut, Time, codec};

use super::{Gossip, require};
use crate::link::{Link, Supply};
use crate::wire::Item;
use crate::{Batches, Event, Lane, LinkId, MAX_PAYLOAD_BYTES};

/// A relay gathers batches for this long. A write costs about as much as 10 kB of payload, so few large ones are cheap.
const GATHER_DELAY: Duration = Duration::from_millis(40);

impl Gossip {
    /// The batches held.
    pub fn batches(&self) -> &Batches {
        &self.batches
    }

    /// Seals this replica's next batch and queues it. The caller makes it durable before it carries out any command.
    ///
    /// # Panics
    /// If the batch is larger than [`MAX_PAYLOAD_BYTES`].
    pub fn publish(&mut self, now: Time, builder: &mut BatchBuilder, settled: u64) -> Arc<Batch> {
        let origin = self.setup.id;
        // Following the real clock keeps the order near that of submission, also across the sides of a partition.
        let clock = self.batches.clock().saturating_add(1).max(now.as_micros());
        let header = BatchHeader { origin, sequence: self.batches.held().get(origin) + 1, clock, settled };
        let batch = match &self.config.pool {
            Some(pool) => pool.add(builder.seal(header)),
            None => Arc::new(builder.seal(header)),
        };
        assert!(batch.encoded().len() <= MAX_PAYLOAD_BYTES, "a batch is over the size limit");
        self.batches.push(batch.clone());
        let due = if self.is_leaf() { now } else { self.gather_until(now) };
        self.push(now, &batch, None, due);
        batch
    }

    /// Drops final batches. After a snapshot, `cut` may include some that never arrived.
    pub fn drop_through(&mut self, now: Time, cut: &Cut) {
        if !self.batches.held().covers(cut) {
            self.stop_pushing(now, None);
            self.links.iter_mut().for_each(|link| link.demand.resume = now);
        }
        self.batches.drop_through(cut);
    }

    pub(super) fn on_batch(&mut self, now: Time, at: usize, lane: Lane, encoded: &[u8]) -> Result<(), codec::Error> {
        require(encoded.len() <= MAX_PAYLOAD_BYTES, "a batch is over the size limit")?;
        let batch = match &self.config.pool {
            Some(pool) => pool.decode(encoded)?,
            None => Arc::new(Batch::decode(encoded)?),
        };
        let BatchHeader { origin, sequence, .. } = *batch.header();
        require(origin.index() < self.setup.replicas, "a batch comes from a stranger")?;
        if sequence <= self.batches.held().get(origin) {
            return Ok(());
        }
        require(origin != self.setup.id, "a batch claims to be ours")?;
        require(self.batches.push(batch.clone()), "a batch leaves a gap")?;
        let source = Some(self.links[at].id);
        match lane {
            Lane::Live => {
                let due = self.gather_until(now);
                self.push(now, &batch, source, due);
            }
            // Others may be getting the same backlog elsewhere. Let them ask for what they lack.
            Lane::Bulk => self.stop_pushing(now, source),
        }
        self.events.push_back(Event::Batch(batch));
        Ok(())
    }

    /// One deadline serves all links, so that the replica wakes once for them.
    fn gather_until(&mut self, now: Time) -> Time {
        if self.batches_due <= now {
            self.batches_due = now + GATHER_DELAY;
        }
        self.batches_due
    }

    fn push(&mut self, now: Time, batch: &Batch, source: Option<LinkId>, due: Time) {
        for link in self.pushing_except(source) {
            if link.has_room_for_batches() {
                link.queue(Lane::Live, &Item::Batch(batch.encoded()), due);
            } else {
                link.offer(now);
            }
        }
    }

    fn stop_pushing(&mut self, now: Time, except: Option<LinkId>) {
        self.pushing_except(except).for_each(|link| link.offer(now));
    }

    fn pushing_except(&mut self, except: Option<LinkId>) -> impl Iterator<Item = &mut Link> {
        self.links.iter_mut().filter(move |link| link.supply == Supply::Pushing && Some(link.id) != except)
    }
}
