//! What replicas say to each other.

use std::sync::Arc;

use riftbench_core::codec;
use serde::{Deserialize, Serialize};
use strum::VariantNames;

use crate::block::{BlockId, Body, Mark, Round};
use crate::strength::Claim;
use crate::timers::Pace;

/// The name of each kind of message, as scenarios spell it. A message's first byte is its index here.
pub const MESSAGE_KINDS: &[&str] = Message::VARIANTS;

/// No run gets near this round, and counting on from it cannot overflow.
const LAST_ROUND: Round = 1 << 62;

/// Votes do not name their sender, so that those for one block are equal and merge on their way.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, VariantNames)]
#[strum(serialize_all = "kebab-case")]
pub(crate) enum Message {
    /// A block, with its proposer's log and timers, and whether a quorum seems to hear the proposer.
    Proposal { block: Arc<Body>, claim: Claim, pace: Pace, is_heard: bool },
    /// Goes to the proposer of the strongest block.
    Vote(Mark),
    /// A quorum has voted for the block.
    Prepare(Mark),
    /// The sender has made the prepared block its log.
    VotePrep(Mark),
    /// A quorum has done so.
    Commit(Mark),
    /// Tells a proposer that it is behind.
    Status { round: Round, committed: Mark },
    /// Asks for a block and its nearest ancestors, `count` in all.
    Fetch { newest: BlockId, count: u64 },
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

#[cfg(test)]
mod tests {
    use riftbench_core::{Cut, Digest, ReplicaId};

    use super::*;
    use crate::Config;
    use crate::block::Header;
    use crate::timers::Timers;

    fn one_of_each(round: Round) -> [(&'static str, Message); 8] {
        let id = BlockId { height: 300, digest: Digest::of(b"block") };
        let mark = Mark { round, id };
        let header = Header { parent: id.digest, round: round + 1, proposer: ReplicaId(2), transactions: 70_000 };
        let block = Arc::new(Body { height: 301, header, cut: Cut::from(vec![0, 9, u32::MAX]) });
        let claim = Claim { committed: Mark::default(), prepared: mark, work: 5 };
        let pace = Timers::new(&Config::default()).pace();
        [
            ("proposal", Message::Proposal { block: block.clone(), claim, pace, is_heard: true }),
            ("vote", Message::Vote(mark)),
            ("prepare", Message::Prepare(mark)),
            ("vote-prep", Message::VotePrep(mark)),
            ("commit", Message::Commit(mark)),
            ("status", Message::Status { round, committed: mark }),
            ("fetch", Message::Fetch { newest: id, count: 4 }),
            ("blocks", Message::Blocks(vec![block])),
        ]
    }

    fn refused(round: Round, replicas: usize) -> Vec<&'static str> {
        let messages = one_of_each(round).into_iter();
        messages
            .filter(|(_, message)| Message::decode(&message.encode(), replicas).is_err())
            .map(|(kind, _)| kind)
            .collect()
    }

    #[test]
    fn messages_round_trip() {
        for (_, message) in one_of_each(400) {
            assert_eq!(Message::decode(&message.encode(), 3), Ok(message));
        }
    }

    #[test]
    fn the_first_byte_names_the_kind() {
        assert_eq!(MESSAGE_KINDS.len(), one_of_each(1).len());
        for (kind, message) in one_of_each(1) {
            assert_eq!(MESSAGE_KINDS[usize::from(message.encode()[0])], kind);
        }
    }

    #[test]
    fn blocks_of_another_cluster_and_endless_rounds_are_refused() {
        assert_eq!(refused(1, 4), ["proposal", "blocks"]);
        assert_eq!(refused(LAST_ROUND, 3), ["proposal", "vote", "prepare", "vote-prep", "commit", "status", "blocks"]);
    }
}
