//! The deterministic ranking function.

use rand::RngExt;
use riftbench_core::{ReplicaId, random};

/// Every replica's rank in one round: a permutation of `0..n` in which higher is stronger.
///
/// It is a random affine map modulo `n`, so a rank costs the same in any size of cluster, and every replica is equally
/// likely to have every rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ranking {
    replicas: u64,
    factor: u64,
    offset: u64,
}

impl Ranking {
    /// The ranks in `round`, when they are reshuffled every `period` rounds.
    pub fn new(seed: u64, replicas: usize, round: u64, period: u64) -> Self {
        let replicas = replicas.max(1) as u64;
        let mut random = random(seed, "rank", round.saturating_sub(1) / period.max(1));
        let offset = random.random_range(0..replicas);
        loop {
            let factor = random.random_range(1..=replicas);
            if greatest_common_divisor(factor, replicas) == 1 {
                return Self { replicas, factor, offset };
            }
        }
    }

    /// The rank of `replica`.
    pub fn rank(&self, replica: ReplicaId) -> usize {
        ((u64::from(replica.0) * self.factor + self.offset) % self.replicas) as usize
    }
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_are_unique() {
        for (replicas, round) in (1..=40).flat_map(|replicas| (1..20).map(move |round| (replicas, round))) {
            let ranking = Ranking::new(1, replicas, round, 1);
            let mut ranks: Vec<_> = ReplicaId::all(replicas).map(|id| ranking.rank(id)).collect();
            ranks.sort_unstable();
            assert_eq!(ranks, (0..replicas).collect::<Vec<_>>());
        }
    }

    #[test]
    fn every_replica_leads_about_equally_often() {
        let mut wins = [0; 10];
        for round in 1..=10_000 {
            let ranking = Ranking::new(1, 10, round, 1);
            wins[ReplicaId::all(10).max_by_key(|&id| ranking.rank(id)).unwrap().index()] += 1;
        }
        assert!(wins.iter().all(|wins| (880..1120).contains(wins)), "{wins:?}");
    }

    #[test]
    fn ranks_hold_for_a_period() {
        let at = |round| Ranking::new(1, 100, round, 5);
        assert_eq!(at(1), at(5));
        assert_ne!(at(5), at(6));
    }
}
