//! Whom to dial.
//!
//! A replica always wants its parent in a balanced tree over the whole membership, and its successor on a ring as a
//! spare. One that ends up too deep dials the parent it would have in a balanced tree of those present.

use riftbench_core::ReplicaId;

use super::Tree;
use super::election::{Election, Home};
use crate::Command;

impl Tree {
    /// Makes the dials of this tick.
    pub(super) fn dial(&mut self) {
        let (me, shape, tree) = (self.setup.id, &self.overlay.shape, &self.overlay.election);
        self.dials.tick();
        let mut peers: Vec<_> = shape.wanted_by(me).collect();
        if self.dials.watch(&tree.members) {
            peers.extend(shape.shortcut(me, tree));
        }
        peers.extend(self.dials.probe(&tree.members));
        self.dials.start(&mut peers, |peer| self.links.iter().any(|link| link.peer == peer));
        self.commands.extend(peers.into_iter().map(Command::Dial));
    }
}

/// The balanced tree and the ring.
#[derive(Debug)]
pub(super) struct Shape {
    replicas: usize,
    fanout: usize,
}

impl Shape {
    pub fn of(replicas: usize) -> Self {
        // Two levels hold a hundred replicas. A wider tree would load its inner replicas with more copies.
        Self { replicas, fanout: (replicas.saturating_sub(1).isqrt() + 1).clamp(2, 10) }
    }

    pub fn home(&self, id: ReplicaId) -> Option<Home> {
        Some(Home { parent: ReplicaId::at(self.parent_of(id.index())?), depth: self.depth_of(id.index()) })
    }

    /// Whether the link between two replicas is kept even while the tree does not use it.
    pub fn is_standing(&self, one: ReplicaId, other: ReplicaId) -> bool {
        self.wanted_by(one).any(|wanted| wanted == other) || self.wanted_by(other).any(|wanted| wanted == one)
    }

    fn wanted_by(&self, id: ReplicaId) -> impl Iterator<Item = ReplicaId> + use<> {
        self.parent_of(id.index()).into_iter().chain([(id.index() + 1) % self.replicas]).map(ReplicaId::at)
    }

    fn parent_of(&self, place: usize) -> Option<usize> {
        place.checked_sub(1).map(|before| before / self.fanout)
    }

    fn depth_of(&self, place: usize) -> u16 {
        self.parent_of(place).map_or(0, |parent| self.depth_of(parent) + 1)
    }

    fn shortcut(&self, me: ReplicaId, tree: &Election) -> Option<ReplicaId> {
        let place = tree.members.iter().position(|member| member == me)?;
        let parent = self.parent_of(place).filter(|_| tree.route.depth > self.depth_of(place) && !tree.is_at_home())?;
        tree.members.iter().nth(parent)
    }
}
