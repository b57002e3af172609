//! What replicas say to each other. Every message proves itself, whoever brought it.

use std::fmt;

use riftbench_bft::{Block, BlockId, Certified, Exchange, Signed, Statement};
use riftbench_core::codec;
use serde::{Deserialize, Serialize};
use strum::VariantNames;

/// The name of each kind of message, as scenarios spell it. A message's first byte is its index here.
pub const MESSAGE_KINDS: &[&str] = Message::VARIANTS;

/// A block with the round that proposed it. The default is the genesis block, of round 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mark {
    /// The round.
    pub round: u64,
    /// The block.
    pub id: BlockId,
}

/// What a vote says.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Ballot {
    /// The block that it is for.
    pub mark: Mark,
    /// The ancestor whose PoR the proposal carried. With it, a PoR alone shows what it commits.
    pub lock: Mark,
}

impl Statement for Ballot {
    const KIND: &'static str = "vote";
}

/// What a proposer signs: the vote that it asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Offer(pub Ballot);

impl Statement for Offer {
    const KIND: &'static str = "proposal";
}

/// The wish to leave this round.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Wish(pub u64);

impl Statement for Wish {
    const KIND: &'static str = "wish";
}

/// A PoR or a PoA. The default is the PoR of the genesis block, which needs no signature.
pub type Proof = Certified<Ballot>;

/// What ends a round, and so admits to the next.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ticket {
    /// Its PoR.
    Votes(Proof),
    /// The paper's round certificate.
    Wishes(Certified<Wish>),
}

impl Ticket {
    /// The round that it ends.
    pub fn round(&self) -> u64 {
        match self {
            Self::Votes(proof) => proof.said.mark.round,
            Self::Wishes(wishes) => wishes.said.0,
        }
    }
}

/// A block with the certificates that give it its strength.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Proposal {
    /// The proposer's signature.
    pub offer: Signed<Offer>,
    /// The block.
    pub block: Block,
    /// The proposer's highest PoR.
    pub lock: Proof,
    /// The PoA of the parent, unless the parent is the block of that PoR.
    pub available: Option<Proof>,
    /// What admits to this round, unless that PoR does.
    pub wishes: Option<Certified<Wish>>,
}

impl Proposal {
    pub(crate) fn parent(&self) -> Mark {
        self.available.as_ref().unwrap_or(&self.lock).said.mark
    }

    /// Refuses one whose parts do not belong together. It checks no signature.
    fn check(&self, replicas: usize) -> Result<(), codec::Error> {
        let (Offer(Ballot { mark, lock }), parent, block) = (self.offer.said, self.parent(), &self.block);
        block.check(replicas)?;
        let is_its_own = mark == Mark { round: block.round, id: block.id } && block.proposer == self.offer.by;
        let has_parent = block.parent() == parent.id && parent.round < mark.round;
        let has_lock = lock == self.lock.said.mark && (self.available.is_none() || lock.round < parent.round);
        let ended = self.wishes.as_ref().map_or(lock.round, |wishes| wishes.said.0);
        codec::require(is_its_own && has_parent && has_lock && ended == mark.round - 1, "an impossible proposal")
    }
}

/// A message.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub enum Message {
    /// To all.
    Proposal(Box<Proposal>),
    /// On the fast path to the next leader, and otherwise to all.
    Vote(Signed<Ballot>),
    /// To all.
    Wish(Signed<Wish>),
    /// To all, by whoever has formed it.
    Certificate(Ticket),
    /// Catching up.
    Fetch(Exchange),
}

impl Message {
    /// Its bytes.
    pub fn encode(&self) -> Vec<u8> {
        codec::encode(self)
    }

    /// Refuses what no replica of a cluster of `replicas` would send. It checks no signature.
    pub fn decode(bytes: &[u8], replicas: usize) -> Result<Self, codec::Error> {
        let message = codec::decode(bytes)?;
        if let Self::Proposal(proposal) = &message {
            proposal.check(replicas)?;
        }
        Ok(message)
    }
}

impl fmt::Display for Mark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} of round {}", self.id, self.round)
    }
}

/// In a few words, for diagrams.
impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Proposal(proposal) => {
                let Offer(Ballot { mark, lock }) = proposal.offer.said;
                write!(f, "{mark} on {}, with the PoR of round {}", proposal.parent().id, lock.round)
            }
            Self::Vote(vote) => vote.said.mark.fmt(f),
            Self::Wish(wish) => write!(f, "to leave round {}", wish.said.0),
            Self::Certificate(Ticket::Votes(Proof { said, .. })) => {
                write!(f, "PoR of {}, after that of round {}", said.mark, said.lock.round)
            }
            Self::Certificate(Ticket::Wishes(wishes)) => write!(f, "wishes to leave round {}", wishes.said.0),
            Self::Fetch(exchange) => exchange.fmt(f),
        }
    }
}
