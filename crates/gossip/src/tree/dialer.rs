//! Whom to dial.
//!
//! A replica always wants its parent in a balanced tree over the whole membership, and its successor on a ring as a
//! spare. One that ends up too deep dials the parent it would have in a balanced tree of those present.

use riftbench_core::{ReplicaId, Setup};

use super::election::{Election, Home};
use crate::dials::Dials;

#[derive(Debug)]
pub(super) struct Dialer {
    setup: Setup,
    fanout: usize,
    pub dials: Dials,
}

impl Dialer {
    pub fn new(setup: Setup, dial_ticks: u32) -> Self {
        // Two levels hold a hundred replicas. A wider tree would load its inner replicas with more copies.
        let fanout = (setup.replicas.saturating_sub(1).isqrt() + 1).clamp(2, 10);
        Self { setup, fanout, dials: Dials::new(setup, dial_ticks) }
    }

    pub fn home(&self) -> Option<Home> {
        let place = self.setup.id.index();
        Some(Home { parent: ReplicaId::at(self.parent_of(place)?), depth: self.depth_of(place) })
    }

    /// Whether the link to `peer` is kept even while the tree does not use it.
    pub fn is_standing(&self, peer: ReplicaId) -> bool {
        let me = self.setup.id;
        self.wanted_by(me).any(|wanted| wanted == peer) || self.wanted_by(peer).any(|wanted| wanted == me)
    }

    /// The replicas to dial on this tick.
    pub fn tick(&mut self, tree: &Election, is_linked: impl Fn(ReplicaId) -> bool) -> Vec<ReplicaId> {
        self.dials.tick();
        let mut peers: Vec<_> = self.wanted_by(self.setup.id).collect();
        if self.dials.watch(&tree.members) {
            peers.extend(self.shortcut(tree));
        }
        peers.extend(self.dials.probe(&tree.members));
        self.dials.start(&mut peers, is_linked);
        peers
    }

    fn wanted_by(&self, id: ReplicaId) -> impl Iterator<Item = ReplicaId> + use<> {
        self.parent_of(id.index()).into_iter().chain([(id.index() + 1) % self.setup.replicas]).map(ReplicaId::at)
    }

    fn parent_of(&self, place: usize) -> Option<usize> {
        place.checked_sub(1).map(|before| before / self.fanout)
    }

    fn depth_of(&self, place: usize) -> u16 {
        self.parent_of(place).map_or(0, |parent| self.depth_of(parent) + 1)
    }

    fn shortcut(&self, tree: &Election) -> Option<ReplicaId> {
        let place = tree.members.iter().position(|member| member == self.setup.id)?;
        let parent = self.parent_of(place).filter(|_| tree.route.depth > self.depth_of(place) && !tree.is_at_home())?;
        tree.members.iter().nth(parent)
    }
}
