//! Cuts: one batch number per origin.

use serde::{Deserialize, Serialize};

use crate::ReplicaId;

/// For each origin, the highest batch included. Batches count from 1, so 0 includes none.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Cut(Vec<u32>);

impl Cut {
    /// The cut that includes nothing.
    pub fn empty(replicas: usize) -> Self {
        Self(vec![0; replicas])
    }

    /// How many origins the cut spans.
    pub fn replicas(&self) -> usize {
        self.0.len()
    }

    /// The highest batch of `origin`.
    #[inline]
    pub fn get(&self, origin: ReplicaId) -> u32 {
        self.0[origin.index()]
    }

    /// Sets the highest batch of `origin`.
    #[inline]
    pub fn set(&mut self, origin: ReplicaId, sequence: u32) {
        self.0[origin.index()] = sequence;
    }

    /// Whether this cut includes every batch of `other`. Cuts of different clusters never cover each other.
    pub fn covers(&self, other: &Self) -> bool {
        // No early exit, so that the comparison vectorises.
        self.0.len() == other.0.len()
            && self.0.iter().zip(&other.0).fold(true, |all, (mine, theirs)| all & (mine >= theirs))
    }

    /// Each origin with its highest batch.
    pub fn iter(&self) -> impl Iterator<Item = (ReplicaId, u32)> + '_ {
        ReplicaId::all(self.0.len()).zip(self.0.iter().copied())
    }
}

impl From<Vec<u32>> for Cut {
    fn from(sequences: Vec<u32>) -> Self {
        Self(sequences)
    }
}
