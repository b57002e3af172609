//! What replicas say to each other.

use std::fmt;

use riftbench_bft::{Block, BlockId, Certified, Exchange, Signed, Statement};
use riftbench_core::{Digest, Height, ReplicaSet, codec, strong_quorum};
use serde::{Deserialize, Serialize};
use strum::VariantNames;

/// The name of each kind of message, as scenarios spell it. A message's first byte is its index here.
pub const MESSAGE_KINDS: &[&str] = Message::VARIANTS;

/// No run gets near these, and counting on from them cannot overflow.
const LAST_HEIGHT: Height = 1 << 62;
const LAST_ROUND: u32 = 1 << 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) enum Phase {
    Prevote,
    Precommit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct Vote {
    pub height: Height,
    pub round: u32,
    pub phase: Phase,
    /// `None` is a vote for nil.
    pub digest: Option<Digest>,
}

impl Vote {
    pub fn of(phase: Phase, round: u32, block: BlockId) -> Self {
        Self { height: block.height, round, phase, digest: Some(block.digest) }
    }

    pub fn block(&self) -> Option<BlockId> {
        self.digest.map(|digest| BlockId { height: self.height, digest })
    }

    fn is(&self, phase: Phase) -> bool {
        self.phase == phase && self.height < LAST_HEIGHT && self.round < LAST_ROUND
    }
}

impl Statement for Vote {
    const KIND: &'static str = "tendermint vote";
}

impl fmt::Display for Vote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.block() {
            Some(block) => write!(f, "{block} in round {}", self.round),
            None => write!(f, "nil (height {}) in round {}", self.height, self.round),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Proposal {
    pub block: BlockId,
    pub round: u32,
    /// The earlier round in which the block had a polka, if it is proposed again.
    pub valid_round: Option<u32>,
}

impl Statement for Proposal {
    const KIND: &'static str = "tendermint proposal";
}

/// Votes of one round that justify entering it, or leaving it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct RoundProof {
    pub height: Height,
    pub round: u32,
    /// Whether these are the precommits of a strong quorum. Otherwise they are any votes of over a third.
    pub is_over: bool,
    pub votes: Vec<Certified<Vote>>,
}

impl RoundProof {
    fn is_possible(&self, replicas: usize) -> bool {
        let mut signers = ReplicaSet::default();
        let belongs = |Certified { said, certificate }: &Certified<Vote>| {
            (said.height, said.round) == (self.height, self.round)
                && said.is(if self.is_over { Phase::Precommit } else { said.phase })
                && certificate.signers().fits(replicas)
                && certificate.iter().all(|(by, _)| signers.insert(by))
        };
        let needed = if self.is_over { strong_quorum(replicas) } else { replicas / 3 + 1 };
        self.votes.len() <= replicas && self.votes.iter().all(belongs) && signers.len() >= needed
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Message {
    /// The certificate of the height before is not signed with the rest, and a relay may not have looked at it.
    Proposal {
        proposal: Signed<Proposal>,
        block: Block,
        last: Option<Certified<Vote>>,
    },
    Prevote(Signed<Vote>),
    Precommit(Signed<Vote>),
    /// The prevotes of a strong quorum for one block.
    Polka(Certified<Vote>),
    Round(RoundProof),
    /// The precommits of a strong quorum for one block.
    Certificate(Certified<Vote>),
    Fetch(Exchange),
}

impl Message {
    pub fn vote(vote: Signed<Vote>) -> Self {
        match vote.said.phase {
            Phase::Prevote => Self::Prevote(vote),
            Phase::Precommit => Self::Precommit(vote),
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        codec::encode(self)
    }

    /// Checks all but the signatures, and whose turn it is to propose.
    pub fn decode(bytes: &[u8], replicas: usize) -> Result<Self, codec::Error> {
        let message: Self = codec::decode(bytes)?;
        let is_possible = match &message {
            Self::Proposal { proposal: Signed { said, .. }, block, .. } => {
                block.check(replicas)?;
                let is_in_range = block.height < LAST_HEIGHT && said.round < LAST_ROUND;
                is_in_range && block.id == said.block && said.valid_round < Some(said.round)
            }
            Self::Prevote(vote) => vote.said.is(Phase::Prevote),
            Self::Precommit(vote) => vote.said.is(Phase::Precommit),
            Self::Polka(votes) => is_quorum(votes, Phase::Prevote, replicas),
            Self::Round(proof) => proof.is_possible(replicas),
            Self::Certificate(votes) => is_quorum(votes, Phase::Precommit, replicas),
            Self::Fetch(_) => true,
        };
        codec::require(is_possible, "no replica of this cluster sends such a message").map(|()| message)
    }
}

/// Whether these claim to be the votes of a strong quorum for a block.
pub(crate) fn is_quorum(Certified { said, certificate }: &Certified<Vote>, phase: Phase, replicas: usize) -> bool {
    said.is(phase)
        && said.digest.is_some()
        && certificate.signers().fits(replicas)
        && certificate.iter().count() >= strong_quorum(replicas)
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Proposal { proposal: Signed { said, .. }, .. } => {
                write!(f, "{} in round {}", said.block, said.round)?;
                said.valid_round.map_or(Ok(()), |round| write!(f, ", valid since round {round}"))
            }
            Self::Prevote(vote) | Self::Precommit(vote) => vote.said.fmt(f),
            Self::Polka(votes) | Self::Certificate(votes) => votes.said.fmt(f),
            Self::Round(RoundProof { height, round, is_over, .. }) => {
                write!(f, "{round} of height {height} {}", if *is_over { "is over" } else { "has begun" })
            }
            Self::Fetch(exchange) => exchange.fmt(f),
        }
    }
}
