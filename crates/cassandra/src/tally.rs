//! Counting the votes for a replica's own proposals.

use std::collections::VecDeque;

use riftbench_core::{ReplicaId, ReplicaSet};

use crate::block::{Mark, Round};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Phase {
    Vote,
    VotePrep,
}

/// Counts outlive their round: a late quorum of VotePreps still commits, and a late quorum of votes shows that the
/// vote timer is too short.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Tallies {
    quorum: usize,
    remembered: Round,
    proposals: VecDeque<(Mark, [ReplicaSet; 2])>,
}

impl Tallies {
    pub fn new(quorum: usize, remembered: Round) -> Self {
        Self { quorum, remembered, proposals: VecDeque::new() }
    }

    pub fn quorum(&self) -> usize {
        self.quorum
    }

    pub fn open(&mut self, mark: Mark) {
        self.proposals.retain(|(old, _)| old.round + self.remembered >= mark.round);
        self.proposals.push_back((mark, Default::default()));
    }

    /// Counts `voter`, and says whether that completes the quorum. This is true at most once per block and phase.
    pub fn count(&mut self, mark: Mark, phase: Phase, voter: ReplicaId) -> bool {
        let Some((_, phases)) = self.proposals.iter_mut().rfind(|(proposed, _)| *proposed == mark) else {
            return false;
        };
        let voters = &mut phases[phase as usize];
        voters.len() < self.quorum && voters.insert(voter) && voters.len() == self.quorum
    }
}
