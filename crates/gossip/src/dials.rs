//! The dials that are under way, and the probes that look for replicas which are out of reach.
//!
//! Probes go to missing members at random. That joins up each side of a partition, and later the sides.

use std::collections::BTreeMap;

use rand::RngExt;
use riftbench_core::{Random, ReplicaId, ReplicaSet, Setup, random};

/// The mean pause between probes. A failing dial costs a key exchange, and everyone probes during a partition.
const PROBE_TICKS: u64 = 15;
/// The most that the members of one side send together.
const PROBES_PER_TICK: u64 = 3;
/// Just after members were lost, this many probes follow each other closely: the replica may be cut off by itself.
const URGENT_PROBES: u32 = 6;

#[derive(Debug)]
pub(crate) struct Dials {
    setup: Setup,
    dial_ticks: u64,
    random: Random,
    tick: u64,
    /// The tick at which each dial has timed out.
    dialing: BTreeMap<ReplicaId, u64>,
    next_probe: u64,
    urgent_probes: u32,
    last_members: ReplicaSet,
}

impl Dials {
    pub fn new(setup: Setup, dial_ticks: u32) -> Self {
        Self {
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

    /// Sets how long later dials are waited for.
    pub fn wait_for(&mut self, dial_ticks: u32) {
        self.dial_ticks = dial_ticks.into();
    }

    pub fn connected(&mut self, peer: ReplicaId) {
        self.dialing.remove(&peer);
    }

    pub fn is_dialing(&self, peer: ReplicaId) -> bool {
        self.dialing.contains_key(&peer)
    }

    /// Counts a tick, and returns those whose dials have timed out.
    pub fn tick(&mut self) -> Vec<ReplicaId> {
        self.tick += 1;
        self.dialing.extract_if(.., |_, until| *until <= self.tick).map(|(peer, _)| peer).collect()
    }

    /// Takes note of the members, and says whether they are those of the last tick.
    pub fn watch(&mut self, members: &ReplicaSet) -> bool {
        if *members == self.last_members {
            return true;
        }
        if members.len() < self.last_members.len() {
            self.urgent_probes = URGENT_PROBES;
            let pause = self.pause(members);
            self.next_probe = self.next_probe.min(self.tick + self.random.random_range(1..pause));
        }
        self.last_members = members.clone();
        false
    }

    /// A missing member, if it is time to try one.
    pub fn probe(&mut self, members: &ReplicaSet) -> Option<ReplicaId> {
        if self.tick < self.next_probe || members.len() >= self.setup.replicas {
            return None;
        }
        self.urgent_probes = self.urgent_probes.saturating_sub(1);
        let pause = self.pause(members);
        self.next_probe = self.tick + self.random.random_range(pause / 2..=pause * 3 / 2);
        self.draw(|id| !members.contains(id))
    }

    /// One of the `eligible` that is not being dialled.
    pub fn draw(&mut self, eligible: impl Fn(ReplicaId) -> bool) -> Option<ReplicaId> {
        let all: Vec<_> =
            ReplicaId::all(self.setup.replicas).filter(|&id| eligible(id) && !self.is_dialing(id)).collect();
        all.get(self.random.random_range(0..all.len().max(1))).copied()
    }

    /// Leaves those of `peers` that must be dialled, and notes that they are.
    pub fn start(&mut self, peers: &mut Vec<ReplicaId>, is_linked: impl Fn(ReplicaId) -> bool) {
        peers.retain(|&peer| {
            let dial = peer != self.setup.id && !is_linked(peer) && !self.is_dialing(peer);
            if dial {
                // The jitter keeps the dials of a whole side from falling into step.
                self.dialing.insert(peer, self.tick + self.dial_ticks + self.random.random_range(0..4));
            }
            dial
        });
    }

    /// The mean pause between probes. A whole side probes no more often than a small one, since otherwise the
    /// handshakes of a large cluster would delay the heartbeats, and so cause more of themselves.
    fn pause(&self, members: &ReplicaSet) -> u64 {
        let shortest = if self.urgent_probes > 0 { 2 } else { PROBE_TICKS };
        shortest.max(members.len() as u64 / PROBES_PER_TICK)
    }
}
