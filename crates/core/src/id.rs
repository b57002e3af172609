//! Replica ids and sets of them.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A replica's place in the fixed membership, from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ReplicaId(pub u16);

impl ReplicaId {
    /// The id as an index into per-replica tables.
    #[inline]
    pub fn index(self) -> usize {
        usize::from(self.0)
    }

    /// The id at `index`.
    ///
    /// # Panics
    /// If no cluster can be that large.
    #[inline]
    pub fn at(index: usize) -> Self {
        Self(u16::try_from(index).expect("clusters hold fewer than 65,536 replicas"))
    }

    /// Every id in a cluster of `replicas`.
    pub fn all(replicas: usize) -> impl DoubleEndedIterator<Item = Self> + ExactSizeIterator + Clone {
        (0..replicas).map(Self::at)
    }
}

impl fmt::Display for ReplicaId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The smallest number of replicas of which any two sets overlap.
pub fn quorum(replicas: usize) -> usize {
    replicas / 2 + 1
}

/// Ascending ids as ranges, such as `0-49` or `0 2-4`.
pub fn spell_ids(ids: &[ReplicaId]) -> String {
    let runs = ids.chunk_by(|a, b| a.0 + 1 == b.0).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    let mut runs: Vec<_> = runs.take(9).collect();
    if let Some(ninth) = runs.get_mut(8) {
        *ninth = "...".into();
    }
    runs.join(" ")
}

/// A set of replicas, one bit each.
#[derive(Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ReplicaSet(#[serde(with = "serde_bytes")] Vec<u8>);

impl ReplicaSet {
    /// The set that holds only `id`.
    pub fn of(id: ReplicaId) -> Self {
        Self::from_iter([id])
    }

    /// Adds `id`, and says whether it is new.
    pub fn insert(&mut self, id: ReplicaId) -> bool {
        let new = !self.contains(id);
        let byte = id.index() / 8;
        if self.0.len() <= byte {
            self.0.resize(byte + 1, 0);
        }
        self.0[byte] |= 1 << (id.0 % 8);
        new
    }

    /// Takes `id` out.
    pub fn remove(&mut self, id: ReplicaId) {
        if let Some(byte) = self.0.get_mut(id.index() / 8) {
            *byte &= !(1 << (id.0 % 8));
        }
        // Equal sets must be equal bytes.
        while self.0.pop_if(|last| *last == 0).is_some() {}
    }

    /// Whether `id` is in the set.
    #[inline]
    pub fn contains(&self, id: ReplicaId) -> bool {
        self.0.get(id.index() / 8).is_some_and(|byte| byte >> (id.0 % 8) & 1 == 1)
    }

    /// Adds every member of `other`.
    pub fn merge(&mut self, other: &Self) {
        if self.0.len() < other.0.len() {
            self.0.resize(other.0.len(), 0);
        }
        self.0.iter_mut().zip(&other.0).for_each(|(mine, theirs)| *mine |= theirs);
    }

    /// How many replicas are in the set.
    pub fn len(&self) -> usize {
        self.0.iter().map(|byte| byte.count_ones() as usize).sum()
    }

    /// Whether the set has no member.
    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&byte| byte == 0)
    }

    /// Whether the set could belong to a cluster of `replicas`. Ask this of any set that came from a peer.
    pub fn fits(&self, replicas: usize) -> bool {
        self.0.len() <= replicas.div_ceil(8) && self.0.get(replicas / 8).is_none_or(|byte| byte >> (replicas % 8) == 0)
    }

    /// The members, in order.
    pub fn iter(&self) -> impl Iterator<Item = ReplicaId> + '_ {
        let bytes = self.0.iter().enumerate().take(1 << 13).filter(|(_, byte)| **byte != 0);
        bytes.flat_map(|(at, byte)| {
            (0..8).filter(move |bit| byte >> bit & 1 == 1).map(move |bit| ReplicaId::at(at * 8 + bit))
        })
    }
}

impl FromIterator<ReplicaId> for ReplicaSet {
    fn from_iter<I: IntoIterator<Item = ReplicaId>>(ids: I) -> Self {
        let mut set = Self::default();
        for id in ids {
            set.insert(id);
        }
        set
    }
}

impl fmt::Debug for ReplicaSet {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter().map(|id| id.0)).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_of_an_even_cluster_is_no_quorum() {
        assert_eq!([1, 2, 3, 4, 100].map(quorum), [1, 2, 2, 3, 51]);
    }

    #[test]
    fn a_set_that_lost_a_member_equals_one_that_never_had_it() {
        let mut set = ReplicaSet::from_iter([3, 4, 20].map(ReplicaId));
        [4, 20, 99].into_iter().for_each(|id| set.remove(ReplicaId(id)));
        assert_eq!(set, ReplicaSet::of(ReplicaId(3)));
    }

    #[test]
    fn a_set_fits_only_clusters_that_hold_its_highest_member() {
        for highest in 0..20 {
            let set = ReplicaSet::from_iter([ReplicaId(0), ReplicaId(highest)]);
            assert_eq!(set.iter().last(), Some(ReplicaId(highest)));
            for replicas in 1..30 {
                assert_eq!(set.fits(replicas), usize::from(highest) < replicas);
            }
        }
    }
}
