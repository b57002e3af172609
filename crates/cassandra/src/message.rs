//! What replicas say to each other.

use std::sync::Arc;

use riftbench_core::codec;
use serde::{Deserialize, Serialize};

use crate::block::{BlockId, Body, Mark, Round};
use crate::strength::Claim;
use crate::timers::Pace;

/// The name of each kind of message. A message's first byte is its index here.
pub const MESSAGE_KINDS: &[&str] = &["proposal", "vote", "prepare", "vote-prep", "commit", "status", "fetch", "blocks"];

/// No run gets near this round, and counting on from it cannot overflow.
const LAST_ROUND: Round = 1 << 62;

/// Votes do not name their sender, so that those for one block are equal and merge on their way.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Message {
    Proposal {
        block: Arc<Body>,
        claim: Claim,
        pace: Pace,
    },
    Vote(Mark),
    Prepare(Mark),
    VotePrep(Mark),
    Commit(Mark),
    /// Tells a proposer that it is behind.
    Status {
        round: Round,
        committed: Mark,
    },
    /// Asks for a block and its nearest ancestors, `count` in all.
    Fetch {
        newest: BlockId,
        count: u64,
    },
    /// Answers a fetch, newest first. Empty when the block is too old to be kept.
    Blocks(Vec<Arc<Body>>),
}

impl Message {
    pub fn encode(&self) -> Vec<u8> {
        codec::encode(self)
    }

    pub fn decode(bytes: &[u8], replicas: usize) -> Result<Self, codec::Error> {
        let message: Self = codec::decode(bytes)?;
        let fits = |block: &Body| {
            block.height > 0
                && block.cut.replicas() == replicas
                && block.header.proposer.index() < replicas
                && block.header.round < LAST_ROUND
        };
        let possible = match &message {
            Self::Proposal { block, claim, .. } => {
                fits(block) && claim.prepared.round.max(claim.committed.round) < block.header.round
            }
            Self::Vote(mark) | Self::Prepare(mark) | Self::VotePrep(mark) | Self::Commit(mark) => {
                mark.round < LAST_ROUND
            }
            Self::Status { round, committed } => committed.round.max(*round) < LAST_ROUND,
            Self::Fetch { .. } => true,
            Self::Blocks(blocks) => blocks.iter().all(|block| fits(block)),
        };
        if possible { Ok(message) } else { Err(codec::Error::new("no replica of this cluster sends such a message")) }
    }
}
