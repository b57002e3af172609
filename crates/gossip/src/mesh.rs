//! Whom to dial.
//!
//! A replica always wants its parent in a balanced tree over the whole membership, and its successor on a ring as a
//! spare. While the tree lacks members, it probes them at random; that joins up each side of a partition, and later
//! the sides. A replica that ends up too deep dials the parent it would have in a balanced tree of those present.

use std::collections::BTreeMap;

use rand::RngExt;
use riftbench_core::{Random, ReplicaId, ReplicaSet, Setup, random};

use crate::tree::{Home, Tree};

/// The mean pause between probes. A failing dial costs a key exchange, and everyone probes during a partition.
const PROBE_TICKS: u64 = 15;
/// The most that the members of one tree send together.
const PROBES_PER_TICK: u64 = 3;
/// Just after members were lost, this many probes follow each other closely: the replica may be cut off by itself.
const URGENT_PROBES: u32 = 6;

#[derive(Debug)]
pub(crate) struct Mesh {
    setup: Setup,
    fanout: usize,
    dial_ticks: u64,
    random: Random,
    tick: u64,
    /// The tick at which each dial has timed out.
    dialing: BTreeMap<ReplicaId, u64>,
    next_probe: u64,
    urgent_probes: u32,
    last_members: ReplicaSet,
}

impl Mesh {
    pub fn new(setup: Setup, dial_ticks: u32) -> Self {
        Self {
            // Two levels hold a hundred replicas. A wider tree would load its inner replicas with more copies.
            fanout: (setup.replicas.saturating_sub(1).isqrt() + 1).clamp(2, 10),
            dial_ticks: u64::from(dial_ticks),
            random: random(setup.seed, "mesh", u64::from(setup.id.0)),
            tick: 0,
            dialing: BTreeMap::new(),
            next_probe: u64::from(dial_ticks),
            urgent_probes: 0,
            last_members: ReplicaSet::default(),
            setup,
        }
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

    pub fn connected(&mut self, peer: ReplicaId) {
        self.dialing.remove(&peer);
    }

    /// The replicas to dial on this tick.
    pub fn tick(&mut self, tree: &Tree, is_linked: impl Fn(ReplicaId) -> bool) -> Vec<ReplicaId> {
        self.tick += 1;
        self.dialing.retain(|_, until| *until > self.tick);
        let mut peers: Vec<_> = self.wanted_by(self.setup.id).collect();
        if tree.members == self.last_members {
            peers.extend(self.shortcut(tree));
        } else {
            if tree.members.len() < self.last_members.len() {
                self.urgent_probes = URGENT_PROBES;
                let pause = self.pause(&tree.members);
                self.next_probe = self.next_probe.min(self.tick + self.random.random_range(1..pause));
            }
            self.last_members = tree.members.clone();
        }
        peers.extend(self.probe(&tree.members));
        peers.retain(|&peer| {
            let dial = peer != self.setup.id && !is_linked(peer) && !self.dialing.contains_key(&peer);
            if dial {
                // The jitter keeps the dials of a whole side from falling into step.
                self.dialing.insert(peer, self.tick + self.dial_ticks + self.random.random_range(0..4));
            }
            dial
        });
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

    fn shortcut(&self, tree: &Tree) -> Option<ReplicaId> {
        let place = tree.members.iter().position(|member| member == self.setup.id)?;
        let parent = self.parent_of(place).filter(|_| tree.route.depth > self.depth_of(place) && !tree.is_at_home())?;
        tree.members.iter().nth(parent)
    }

    /// The mean pause between probes. A whole tree probes no more often than a small one, since otherwise the
    /// handshakes of a large cluster would delay the heartbeats, and so cause more of themselves.
    fn pause(&self, members: &ReplicaSet) -> u64 {
        let shortest = if self.urgent_probes > 0 { 2 } else { PROBE_TICKS };
        shortest.max(members.len() as u64 / PROBES_PER_TICK)
    }

    fn probe(&mut self, members: &ReplicaSet) -> Option<ReplicaId> {
        if self.tick < self.next_probe || members.len() >= self.setup.replicas {
            return None;
        }
        self.urgent_probes = self.urgent_probes.saturating_sub(1);
        let pause = self.pause(members);
        self.next_probe = self.tick + self.random.random_range(pause / 2..=pause * 3 / 2);
        let missing = |id: &ReplicaId| !members.contains(*id) && !self.dialing.contains_key(id);
        let missing: Vec<_> = ReplicaId::all(self.setup.replicas).filter(missing).collect();
        missing.get(self.random.random_range(0..missing.len().max(1))).copied()
    }
}
