//! What a replica that forges sends.

use rand::RngExt;
use riftbench_bft::{Block, Certified, Signed};
use riftbench_core::{Random, ReplicaId, Signer};

use crate::message::{Message, Phase, Proposal, RoundProof, Vote};

/// A message that, if it were believed, would win support for the forger's own `block`, or drive its receiver on.
pub(crate) fn message(block: Block, round: u32, proposer: ReplicaId, signer: &Signer, random: &mut Random) -> Message {
    let [prevote, precommit] = [Phase::Prevote, Phase::Precommit].map(|phase| Vote::of(phase, round, block.id));
    match random.random_range(0..6) {
        0 => Message::Certificate(Certified::forged(precommit, signer, random)),
        1 => Message::Prevote(Signed::forged(prevote, signer, random)),
        2 => Message::Precommit(Signed::forged(precommit, signer, random)),
        3 => Message::Polka(Certified::forged(prevote, signer, random)),
        4 => {
            let (height, round) = (block.height, round + random.random_range(1..1000));
            let votes = vec![Certified::forged(Vote { round, digest: None, ..precommit }, signer, random)];
            Message::Round(RoundProof { height, round, is_over: random.random_bool(0.5), votes })
        }
        // In the forger's own turn the proposal is true, and only its attachment is not.
        _ => {
            let said = Proposal { block: block.id, round, valid_round: None };
            let proposal = Signed { by: proposer, ..Signed::new(said, signer) };
            Message::Proposal { proposal, block, last: Some(Certified::forged(precommit, signer, random)) }
        }
    }
}
