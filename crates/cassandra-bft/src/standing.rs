//! A replica's highest certificates, and the branch that they stand for.

use riftbench_bft::Chain;
use serde::{Deserialize, Serialize};

use crate::Proof;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Standing {
    /// The highest PoR.
    pub lock: Proof,
    /// The highest PoA of a later round, unless its block is known not to descend from the lock.
    pub available: Option<Proof>,
    /// The last of those that the log has followed.
    followed: Option<Proof>,
}

impl Standing {
    /// The certificate of the block to build on.
    pub fn tip(&self) -> &Proof {
        self.available.as_ref().unwrap_or(&self.lock)
    }

    /// Those that a proposal of this replica's would have in its [strength](crate::round::Strength).
    pub fn rounds(&self) -> (u64, u64) {
        (self.lock.said.mark.round, self.tip().said.mark.round)
    }

    pub fn on_reliable(&mut self, proof: &Proof, chain: &Chain) {
        if proof.said.mark.round > self.lock.said.mark.round {
            self.lock = proof.clone();
            self.review(chain);
        }
    }

    pub fn on_available(&mut self, proof: &Proof, chain: &Chain) {
        if proof.said.mark.round > self.tip().said.mark.round && self.may_extend_lock(proof, chain) {
            self.available = Some(proof.clone());
        }
    }

    /// Drops the PoAs that have turned out to be of another branch than the lock.
    pub fn review(&mut self, chain: &Chain) {
        if self.followed.as_ref().is_some_and(|proof| !self.may_extend_lock(proof, chain)) {
            self.followed = None;
        }
        if self.available.as_ref().is_some_and(|proof| !self.may_extend_lock(proof, chain)) {
            self.fall_back();
        }
    }

    /// Notes that the log leads through the [tip](Self::tip).
    pub fn on_followed(&mut self) {
        if self.followed.as_ref().map(|proof| proof.said) != self.available.as_ref().map(|proof| proof.said) {
            self.followed = self.available.clone();
        }
    }

    /// Gives up a PoA that the log has not followed.
    pub fn fall_back(&mut self) {
        self.available = self.followed.clone();
    }

    fn may_extend_lock(&self, proof: &Proof, chain: &Chain) -> bool {
        let (ballot, lock) = (proof.said, self.lock.said.mark);
        ballot.mark.round > lock.round && (ballot.lock == lock || chain.descends(ballot.mark.id, lock.id) != Ok(false))
    }
}
