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
    pub rank: usize,
}

impl Strength {
    pub fn beats(&self, other: &Self, rules: Rules) -> bool {
        rules.compare(&self.claim, &other.claim).then(self.rank.cmp(&other.rank)) == Ordering::Greater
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
    /// The propose timer runs, and this replica has not yet decided whether to propose.
    HoldingBack {
        until: Time,
        closes: Time,
        earliest: Time,
    },
    /// Once `earliest` has passed, and is gone, a proposal that nothing can beat ends the collection.
    Collecting {
        until: Time,
        earliest: Option<Time>,
    },
    /// The collection is over, and the best proposal lacks blocks or batches, which are likely to be on their way.
    Awaiting {
        until: Time,
        vote_until: Time,
    },
    /// The collection is over, but no proposal can be voted for yet.
    Abstaining {
        until: Time,
    },
    Voted {
        until: Time,
        choice: Candidate,
    },
    /// Prepare is out. Until its chain is here, it cannot be adopted.
    Preparing {
        until: Time,
        mark: Mark,
        proposer: ReplicaId,
        choice: Option<Candidate>,
    },
    Prepared {
        until: Time,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Current {
    pub number: Round,
    pub ranking: Ranking,
    pub stage: Stage,
    /// Strongest first.
    pub candidates: Vec<Candidate>,
}

impl Current {
    pub fn new(number: Round, ranking: Ranking) -> Self {
        Self { number, ranking, stage: Stage::Idle, candidates: Vec::new() }
    }

    pub fn deadline(&self) -> Option<Time> {
        match self.stage {
            Stage::Idle => None,
            Stage::Collecting { until, earliest } => earliest.into_iter().chain([until]).min(),
            Stage::HoldingBack { until, .. }
            | Stage::Awaiting { until, .. }
            | Stage::Abstaining { until }
            | Stage::Voted { until, .. }
            | Stage::Preparing { until, .. }
            | Stage::Prepared { until } => Some(until),
        }
    }

    /// Ends every wait by `latest`.
    pub fn cut_short(&mut self, latest: Time) {
        match &mut self.stage {
            Stage::Idle => {}
            Stage::HoldingBack { until, closes: last, .. } | Stage::Awaiting { until, vote_until: last } => {
                (*until, *last) = (latest.min(*until), latest.min(*last));
            }
            Stage::Collecting { until, .. }
            | Stage::Abstaining { until }
            | Stage::Voted { until, .. }
            | Stage::Preparing { until, .. }
            | Stage::Prepared { until } => *until = latest.min(*until),
        }
    }

    pub fn is_collecting(&self) -> bool {
        matches!(self.stage, Stage::HoldingBack { .. } | Stage::Collecting { .. })
    }

    /// The proposal voted for, unless a Prepare has replaced it.
    pub fn choice(&self) -> Option<&Candidate> {
        match &self.stage {
            Stage::Voted { choice, .. } | Stage::Preparing { choice: Some(choice), .. } => Some(choice),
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
