//! The mesh as it is when nothing fails: a few rings through all replicas, each in an order drawn from the seed.
//!
//! Each replica dials its successor on each ring, so all have as many links, and ids count for nothing. Rings that skip
//! the replicas out of reach are again such a mesh, on each side of a partition.

use rand::RngExt;
use rand::seq::SliceRandom;
use riftbench_core::{ReplicaId, Setup, random};

/// How often a ring is gone through to undo the links that an earlier ring has too.
const PASSES: usize = 32;

/// Whether a cluster is so small that every pair is linked.
pub(super) fn links_every_pair(replicas: usize, links: usize) -> bool {
    replicas <= links.next_multiple_of(2) + 1
}

/// For each link that this replica dials, its candidates, best first.
pub(super) fn successors(setup: Setup, links: usize) -> Vec<Vec<ReplicaId>> {
    let after_me = |ring: &Vec<ReplicaId>| -> Vec<_> {
        ring.iter().copied().cycle().skip_while(|&id| id != setup.id).skip(1).take(ring.len() - 1).collect()
    };
    if links_every_pair(setup.replicas, links) {
        return after_me(&rings(setup, 1)[0]).into_iter().take(setup.replicas / 2).map(|peer| vec![peer]).collect();
    }
    rings(setup, links.div_ceil(2).max(1)).iter().map(after_me).collect()
}

fn rings(setup: Setup, count: usize) -> Vec<Vec<ReplicaId>> {
    let (replicas, mut random) = (setup.replicas, random(setup.seed, "rings", 0));
    let (mut rings, mut successors) = (Vec::new(), Vec::<Vec<ReplicaId>>::new());
    for _ in 0..count {
        let mut ring: Vec<_> = ReplicaId::all(replicas).collect();
        ring.shuffle(&mut random);
        for _ in 0..PASSES {
            let mut swapped = false;
            for at in 0..replicas {
                let (from, to) = (ring[at], ring[(at + 1) % replicas]);
                if successors.iter().any(|next| next[from.index()] == to || next[to.index()] == from) {
                    ring.swap(at, random.random_range(0..replicas));
                    swapped = true;
                }
            }
            if !swapped {
                break;
            }
        }
        let mut next = ring.clone();
        (0..replicas).for_each(|at| next[ring[at].index()] = ring[(at + 1) % replicas]);
        successors.push(next);
        rings.push(ring);
    }
    rings
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    fn pairs(replicas: usize, seed: u64) -> BTreeSet<(ReplicaId, ReplicaId)> {
        let dialled = |id| successors(Setup::new(id, replicas, seed), 6).into_iter().map(move |ring| (id, ring[0]));
        ReplicaId::all(replicas).flat_map(dialled).map(|(from, to)| (from.min(to), from.max(to))).collect()
    }

    #[test]
    fn a_small_cluster_links_every_pair_and_a_large_one_gives_each_replica_six_links() {
        for seed in 0..5 {
            (1..=7).for_each(|replicas| assert_eq!(pairs(replicas, seed).len(), replicas * (replicas - 1) / 2));
            [20, 100].into_iter().for_each(|replicas| assert_eq!(pairs(replicas, seed).len(), 3 * replicas));
        }
    }
}
