//! One partition, as a test of who still hears whom.

use std::collections::HashMap;
use std::sync::Arc;

use riftbench_core::{ReplicaId, ReplicaSet, quorum};

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Barrier {
    /// Replicas hear those at most `reach` steps away on a ring.
    Ring { replicas: usize, reach: usize },
    /// Replicas in the same groups are of one class, and share one row of the table of who hears them. Two halves
    /// take two rows, however large the cluster. `first_two` are the groups in which a twin's copies stand.
    Groups { class_of: Vec<usize>, heard_by: Vec<ReplicaSet>, first_two: [ReplicaSet; 2] },
    /// Another barrier, in which two replicas have changed places.
    Swapped(Arc<Barrier>, ReplicaId, ReplicaId),
}

impl Barrier {
    /// Two replicas hear each other when they share a group. Without groups, it is a ring.
    pub fn new(groups: Option<Vec<Vec<ReplicaId>>>, one_way: bool, replicas: usize) -> Self {
        let Some(groups) = groups else {
            return Self::Ring { replicas, reach: quorum(replicas) / 2 };
        };
        let mut memberships = vec![Vec::new(); replicas];
        for (number, group) in groups.iter().enumerate() {
            for id in group {
                memberships[id.index()].push(number);
            }
        }
        let sets: Vec<ReplicaSet> = groups.into_iter().map(ReplicaSet::from_iter).collect();
        let everyone: ReplicaSet = ReplicaId::all(replicas).collect();
        let hearers = |membership: &[usize]| {
            if one_way && !membership.contains(&0) {
                return everyone.clone();
            }
            let mut hearers = ReplicaSet::default();
            membership.iter().for_each(|&number| hearers.merge(&sets[number]));
            hearers
        };
        let (mut classes, mut heard_by) = (HashMap::new(), Vec::new());
        let class_of = memberships.iter().map(|membership| {
            *classes.entry(membership).or_insert_with(|| {
                heard_by.push(hearers(membership));
                heard_by.len() - 1
            })
        });
        let first_two = [0, 1].map(|number| sets.get(number).cloned().unwrap_or_default());
        Self::Groups { class_of: class_of.collect(), heard_by, first_two }
    }

    #[inline]
    pub fn open(&self, from: ReplicaId, to: ReplicaId) -> bool {
        match self {
            Self::Swapped(barrier, one, other) => barrier.open(place(from, *one, *other), place(to, *one, *other)),
            Self::Ring { replicas, reach } => {
                let steps = from.index().abs_diff(to.index());
                steps <= *reach || steps + reach >= *replicas
            }
            Self::Groups { class_of, heard_by, .. } => {
                class_of.get(from.index()).is_some_and(|&class| heard_by[class].contains(to))
            }
        }
    }

    /// Whether `id` is in the first group, and in the second. A ring has none.
    pub fn in_first_two(&self, id: ReplicaId) -> Option<[bool; 2]> {
        match self {
            Self::Swapped(barrier, one, other) => barrier.in_first_two(place(id, *one, *other)),
            Self::Ring { .. } => None,
            Self::Groups { first_two, .. } => Some(first_two.each_ref().map(|group| group.contains(id))),
        }
    }

    pub fn is_ring(&self) -> bool {
        self.in_first_two(ReplicaId(0)).is_none()
    }
}

/// Where `id` stands once `one` and `other` have changed places.
#[inline]
fn place(id: ReplicaId, one: ReplicaId, other: ReplicaId) -> ReplicaId {
    if id == one {
        other
    } else if id == other {
        one
    } else {
        id
    }
}
