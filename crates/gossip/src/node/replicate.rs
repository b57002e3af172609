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
use crate::wire::{Item, Rest};
use crate::{Batches, Event, Lane, LinkId, MAX_PAYLOAD_BYTES};

/// A relay gathers batches for this long. A write costs about as much as 10 kB of payload, so few large ones are cheap.
const GATHER_DELAY: Duration = Duration::from_millis(25);
/// The first fetch is small, because several neighbours may be answering with the same batches. Later ones double.
const FIRST_FETCH_BYTES: u32 = 128 << 10;
const MAX_FETCH_DOUBLINGS: u32 = 4;
/// The pause before asking again a peer that no longer has what we need.
const RETRY_DELAY: Duration = Duration::from_millis(500);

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

    /// Asks the neighbours that made an offer. Only one long catch-up runs at a time.
    pub(super) fn fetch(&mut self, now: Time) {
        let is_long = |link: &Link| link.demand.streak > 0;
        let mut long_running = self.links.iter().any(|link| link.demand.fetching && is_long(link));
        for link in &mut self.links {
            let demand = link.demand;
            if demand.offered && !demand.fetching && demand.resume <= now && !(long_running && is_long(link)) {
                long_running |= is_long(link);
                (link.demand.offered, link.demand.fetching) = (false, true);
                let bytes = FIRST_FETCH_BYTES << demand.streak.min(MAX_FETCH_DOUBLINGS);
                link.queue(Lane::Live, &Item::Fetch { held: self.batches.held().clone(), bytes }, now);
            }
        }
    }

    pub(super) fn on_fetch(&mut self, now: Time, at: usize, held: &Cut, bytes: u32) -> Result<(), codec::Error> {
        require(held.replicas() == self.setup.replicas, "a fetch is for another cluster")?;
        let link = &mut self.links[at];
        require(!std::mem::replace(&mut link.owes_batches, true), "a fetch comes before the last one is answered")?;
        let mut answer = Vec::new();
        let mut rest = Rest::Unavailable;
        if held.covers(self.batches.dropped()) {
            let mut room = bytes.min(FIRST_FETCH_BYTES << MAX_FETCH_DOUBLINGS) as usize;
            let mut missing = self.batches.between(held, self.batches.held()).peekable();
            while let Some(batch) = missing.next_if(|_| room > 0) {
                room = room.saturating_sub(batch.encoded().len());
                answer.push(batch);
            }
            rest = if missing.peek().is_none() && link.has_room_for_batches() { Rest::Nothing } else { Rest::More };
        }
        // The answer that levels the peer takes the live lane, so that no push can overtake it.
        let lane = if rest == Rest::Nothing { Lane::Live } else { Lane::Bulk };
        answer.into_iter().for_each(|batch| link.queue(lane, &Item::Batch(batch.encoded()), now));
        link.queue(lane, &Item::Fetched(rest), now);
        if link.in_tree() {
            link.supply = if rest == Rest::Nothing { Supply::Pushing } else { Supply::Offered };
        }
        Ok(())
    }

    pub(super) fn on_fetched(&mut self, now: Time, at: usize, rest: Rest) {
        let link = &mut self.links[at];
        link.demand.fetching = false;
        link.demand.offered |= rest != Rest::Nothing;
        link.demand.streak = if rest == Rest::More { link.demand.streak.saturating_add(1) } else { 0 };
        if rest == Rest::Unavailable {
            link.demand.resume = now + RETRY_DELAY;
            self.events.push_back(Event::Behind(link.id));
        }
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
