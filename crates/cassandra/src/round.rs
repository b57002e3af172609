//! What a replica knows of the round that it is in.

use std::cmp::Ordering;

use riftbench_core::{ReplicaId, Time};

use crate::block::{Block, Mark, Round};
use crate::strength::Claim;
use crate::{Ranking, Rules};

/// What decides between two proposals of one round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Strength {
    pub claim: Claim,
    /// Whether a quorum seems to hear the proposer. If not, its proposal can win votes but never a commit.
    pub is_heard: bool,
    pub rank: usize,
}

impl Strength {
    pub fn beats(&self, other: &Self, rules: Rules) -> bool {
        let standing = |strength: &Self| (strength.is_heard, strength.rank);
        rules.compare(&self.claim, &other.claim).then(standing(self).cmp(&standing(other))) == Ordering::Greater
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Candidate {
    pub block: Block,
    pub strength: Strength,
    pub arrived: Time,
    /// Its chain is not here, and its proposer does not answer fetches. It must not silence weaker proposals, or a
    /// replica that can send but not receive would stall everyone.
    pub doubted: bool,
}

/// Stages only move forward, which is why a replica votes at most once in a round.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Stage {
    /// Nobody is known to have work. No timer runs.
    Idle,
    /// The propose timer runs until `closes`, and this replica has not yet decided whether to propose.
    HoldingBack { closes: Time, earliest: Time },
    /// Once `earliest` has passed, and is gone, a proposal that nothing can beat ends the collection.
    Collecting { earliest: Option<Time> },
    /// The collection is over, and the best proposal lacks blocks or batches, which are likely to be on their way.
    Awaiting { vote_until: Time },
    /// The collection is over, but no proposal can be voted for yet.
    Abstaining,
    /// The vote timer runs.
    Voted { choice: Candidate },
    /// Prepare is out. Until its chain is here, it cannot be adopted.
    Preparing { mark: Mark, proposer: ReplicaId, choice: Option<Candidate> },
    /// The prepare timer runs.
    Prepared,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Current {
    pub number: Round,
    pub ranking: Ranking,
    pub stage: Stage,
    /// When the stage ends.
    pub until: Time,
    /// Strongest first.
    pub candidates: Vec<Candidate>,
}

impl Current {
    pub fn new(number: Round, ranking: Ranking) -> Self {
        Self { number, ranking, stage: Stage::Idle, until: Time::ZERO, candidates: Vec::new() }
    }

    pub fn begin(&mut self, stage: Stage, until: Time) {
        (self.stage, self.until) = (stage, until);
    }

    pub fn deadline(&self) -> Option<Time> {
        match self.stage {
            Stage::Idle => None,
            Stage::Collecting { earliest: Some(earliest) } => Some(earliest.min(self.until)),
            _ => Some(self.until),
        }
    }

    /// Ends every wait by `latest`.
    pub fn cut_short(&mut self, latest: Time) {
        self.until = latest.min(self.until);
        if let Stage::HoldingBack { closes: last, .. } | Stage::Awaiting { vote_until: last } = &mut self.stage {
            *last = latest.min(*last);
        }
    }

    /// Has a collection that is under way last until `earliest`.
    pub fn collect_until(&mut self, earliest: Time) {
        match &mut self.stage {
            Stage::HoldingBack { closes, .. } => *closes = earliest.max(*closes),
            Stage::Collecting { .. } => self.until = earliest.max(self.until),
            _ => {}
        }
    }

    pub fn is_collecting(&self) -> bool {
        matches!(self.stage, Stage::HoldingBack { .. } | Stage::Collecting { .. })
    }

    /// The proposal voted for, unless a Prepare has replaced it.
    pub fn choice(&self) -> Option<&Candidate> {
        match &self.stage {
            Stage::Voted { choice } | Stage::Preparing { choice: Some(choice), .. } => Some(choice),
            _ => None,
        }
    }

    /// Whether `strength` beats every proposal that is not doubted.
    pub fn is_strongest(&self, strength: &Strength, rules: Rules) -> bool {
        self.candidates.iter().find(|known| !known.doubted).is_none_or(|best| strength.beats(&best.strength, rules))
    }

    /// Files a proposal, and says whether it is the strongest so far.
    pub fn consider(&mut self, candidate: Candidate, rules: Rules) -> bool {
        if self.candidates.iter().any(|known| known.strength.rank == candidate.strength.rank) {
            return false;
        }
        let weaker = self.candidates.iter().position(|known| candidate.strength.beats(&known.strength, rules));
        let strongest = self.is_strongest(&candidate.strength, rules);
        self.candidates.insert(weaker.unwrap_or(self.candidates.len()), candidate);
        strongest
    }
}
