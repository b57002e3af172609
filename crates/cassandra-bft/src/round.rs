//! The round that a replica is in: its stages, and the strongest proposal so far.

use std::time::Duration;

use riftbench_bft::Signed;
use riftbench_cassandra::Ranking;
use riftbench_core::{ReplicaId, Setup, Time};

use crate::Ballot;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Stage {
    /// Only the leader proposes, and votes go to the next leader.
    Fast,
    /// All propose.
    Exchange,
    /// All vote.
    Election,
    /// It has wished to leave, and says so again until it may.
    Wishing,
}

/// Proposals compare by these, in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Strength {
    /// The round of the PoR, and that of the parent's certificate.
    pub rounds: (u64, u64),
    pub rank: usize,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Candidate {
    pub strength: Strength,
    pub proposer: ReplicaId,
    pub ballot: Ballot,
}

pub(crate) struct Round {
    pub number: u64,
    pub stage: Stage,
    /// When the stage began. Its end follows from δ as it is now, so a timer shrinks as the network gets quicker.
    pub since: Time,
    pub best: Option<Candidate>,
    pub has_proposed: bool,
    /// Whether it has skipped rounds to get here, and so may not know the strongest branch.
    pub has_skipped: bool,
    pub vote: Option<Signed<Ballot>>,
    replicas: usize,
    coin: Ranking,
}

impl Round {
    pub fn new(setup: Setup, number: u64, now: Time) -> Self {
        let (replicas, coin) = (setup.replicas, Ranking::new(setup.seed, setup.replicas, number, 1));
        Self {
            number,
            stage: Stage::Fast,
            since: now,
            best: None,
            has_proposed: false,
            has_skipped: false,
            vote: None,
            replicas,
            coin,
        }
    }

    pub fn leader(&self) -> ReplicaId {
        ReplicaId::at((self.number % self.replicas as u64) as usize)
    }

    /// The next leader.
    pub fn collector(&self) -> ReplicaId {
        ReplicaId::at((self.leader().index() + 1) % self.replicas)
    }

    /// The leader beats the coin, so that votes on the two paths go to the same proposal.
    pub fn rank(&self, id: ReplicaId) -> usize {
        if id == self.leader() { self.replicas } else { self.coin.rank(id) }
    }

    /// Whether the `best` proposal gets a vote before the election. The leader of a side that has just joined knows as
    /// little as its voters do, and together they would outvote the branch that has grown meanwhile.
    pub fn is_favourite(&self, best: &Candidate) -> bool {
        best.proposer == self.leader() && (!self.has_skipped || best.strength.rounds.1 + 1 == self.number)
    }

    /// When the stage ends.
    pub fn ends(&self, gathering: Duration, delta: Duration) -> Time {
        self.since
            + match self.stage {
                Stage::Fast => gathering + delta * 2,
                Stage::Exchange => delta * 2,
                Stage::Election => delta,
                Stage::Wishing => gathering + delta * 3,
            }
    }

    /// From when `id` may propose in this stage, if at all. Those of a lower rank hold back for up to δ. A stronger
    /// proposal usually arrives meanwhile, and theirs is never sent.
    pub fn proposes_at(&self, id: ReplicaId, gathering: Duration, delta: Duration) -> Option<Time> {
        match self.stage {
            _ if self.has_proposed || self.vote.is_some() => None,
            Stage::Fast => (id == self.leader()).then_some(self.since + gathering),
            Stage::Exchange => {
                let doublings = (self.replicas - self.rank(id)).max(1).ilog2();
                Some(self.since + delta * doublings.min(5) / 5)
            }
            Stage::Election | Stage::Wishing => None,
        }
    }
}
