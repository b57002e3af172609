//! One degradation of some links, as a test of which they are.

use std::collections::BTreeSet;

use riftbench_core::{ReplicaId, ReplicaSet};

use crate::Network;

#[derive(Debug, PartialEq)]
pub(super) struct Blight {
    /// What the links suffer.
    pub network: Network,
    /// All links of these replicas are hit, and so are their network cards.
    pub replicas: ReplicaSet,
    /// Each with its lower id first.
    pairs: BTreeSet<(ReplicaId, ReplicaId)>,
}

impl Blight {
    pub fn new(network: Network, replicas: &[ReplicaId], pairs: &[(ReplicaId, ReplicaId)]) -> Self {
        let pairs = pairs.iter().map(|&(one, other)| (one.min(other), one.max(other))).collect();
        Self { network, replicas: replicas.iter().copied().collect(), pairs }
    }

    pub fn hits(&self, from: ReplicaId, to: ReplicaId) -> bool {
        self.replicas.contains(from) || self.replicas.contains(to) || self.pairs.contains(&(from.min(to), from.max(to)))
    }
}
