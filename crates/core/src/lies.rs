//! Replicas that lie, and how many of them a protocol can bear.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a replica lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Behaviour {
    /// It sends nothing.
    Silent,
    /// It runs two honest copies with one key.
    Twins,
    /// It also sends bad signatures and certificates, messages in others' names, and bytes that do not parse.
    Forge,
    /// It announces batches and snapshots, and delivers none, or different ones to different peers.
    Withhold,
}

impl Behaviour {
    /// Whether it means anything only to a protocol that signs.
    pub fn needs_signatures(self) -> bool {
        matches!(self, Self::Forge | Self::Withhold)
    }
}

impl fmt::Display for Behaviour {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// `f`: the most liars that are fewer than a third of the `replicas`.
pub fn most_liars(replicas: usize) -> usize {
    replicas.saturating_sub(1) / 3
}

/// `f + 1`: the fewest replicas among which one is honest.
pub fn weak_quorum(replicas: usize) -> usize {
    most_liars(replicas) + 1
}

/// `n - f`: any two sets of so many replicas share an honest one.
pub fn strong_quorum(replicas: usize) -> usize {
    replicas - most_liars(replicas)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_strong_quorums_share_a_weak_one_in_a_cluster_of_any_size() {
        assert_eq!((weak_quorum(100), strong_quorum(100)), (34, 67));
        assert!((1..200).all(|replicas| 2 * strong_quorum(replicas) - replicas >= weak_quorum(replicas)));
    }
}
