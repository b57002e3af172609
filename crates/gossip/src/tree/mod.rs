//! The overlay `tree`: the replicas elect one spanning tree over the links that work, and everything travels along it.

mod branch;
mod catch_up;
mod dialer;
mod election;
mod links;
mod messages;
mod replicate;

use bytes::Bytes;
use riftbench_core::{Cut, ReplicaId, ReplicaSet, Setup, Time, codec};

use self::branch::Branch;
use self::catch_up::CatchUp;
use self::dialer::Shape;
use self::election::Election;

use crate::link::WINDOW_BYTES;
use crate::link::{Direct, Link};
use crate::node::{MERGE_DELAY, Node};
use crate::spread::Spread;
use crate::wire::Item;
use crate::{Batches, Config, Lane, LinkId};

pub(crate) type Tree = Node<State, Branch>;

#[derive(Debug)]
pub(crate) struct State {
    shape: Shape,
    election: Election,
    catch_up: CatchUp,
}

impl Tree {
    pub fn start(setup: Setup, config: Config, batches: Batches, now: Time) -> Self {
        let shape = Shape::of(setup.replicas);
        let election = Election::new(setup.id, shape.home(setup.id), now);
        Self::new(setup, config, batches, now, State { shape, election, catch_up: CatchUp::default() })
    }

    pub fn members(&self) -> &ReplicaSet {
        &self.overlay.election.members
    }

    pub fn depth(&self) -> usize {
        usize::from(self.overlay.election.route.depth)
    }

    pub fn is_catching_up(&self) -> bool {
        self.overlay.election.is_behind
    }

    pub fn is_mostly_behind(&self) -> bool {
        self.overlay.election.is_mostly_behind()
    }

    /// The tree does not know who holds what, but only how many are behind. Then a block gets a window's worth.
    pub fn spread(&self, _: Time, _: &Cut, after: &Cut) -> Spread {
        let fresh_from = if self.is_mostly_behind() || self.is_catching_up() { u64::MAX } else { 0 };
        Spread { known: after.clone(), fresh_from, allowance: WINDOW_BYTES as usize }
    }

    pub fn poll(&mut self, now: Time) {
        if self.take_tick(now) {
            self.tick(now);
        }
        self.settle(now);
        self.fetch(now);
        self.serve(now);
        for link in self.links.iter_mut().filter(|link| link.due.is_some_and(|due| due <= now)) {
            link.beat(now, self.config.beat(), false);
            link.flush(now, &mut self.commands);
        }
    }

    pub fn on_up(&mut self, now: Time, link: LinkId, peer: ReplicaId, dialed: bool) {
        self.add_link(now, Link::new(now, link, peer, dialed, Branch::default()));
    }

    /// The tree keeps no link dormant.
    pub fn on_revived(&mut self, _: Time, _: LinkId) -> Option<usize> {
        None
    }

    fn on_direct(&mut self, now: Time, at: usize, direct: Direct) -> Result<(), codec::Error> {
        if let Some(onward) = self.take_direct(at, direct)? {
            self.route(onward, Some(self.links[at].id), now + MERGE_DELAY);
        }
        Ok(())
    }

    pub fn on_frame(&mut self, now: Time, at: usize, lane: Lane, frame: &Bytes) -> Result<(), codec::Error> {
        let mut rest = &frame[..];
        while !rest.is_empty() {
            let from_here = rest;
            match codec::decode_next(&mut rest)? {
                Item::Status(status) => self.on_status(now, at, status)?,
                Item::Broadcast { origin, sequence, payload } => {
                    self.take_broadcast(at, origin, sequence, frame.slice_ref(payload))?;
                }
                Item::Direct { to, from, hops_left, payload } => {
                    self.on_direct(now, at, Direct { to, from, hops_left, payload: frame.slice_ref(payload) })?;
                }
                Item::Directs { to, from, hops_left, payload } => {
                    for direct in self.split_directs(&to, &from, hops_left, &frame.slice_ref(payload))? {
                        self.on_direct(now, at, direct)?;
                    }
                }
                Item::Batch(_) => {
                    rest = from_here;
                    self.on_batches(now, at, lane, frame, &mut rest)?;
                }
                Item::Offer => self.links[at].state.demand.offered = true,
                Item::Fetch { held, bytes } => self.on_fetch(now, at, &held, bytes)?,
                Item::Fetched(rest) => self.on_fetched(now, at, rest),
                other => self.on_other(now, at, &other)?,
            }
        }
        Ok(())
    }
}
