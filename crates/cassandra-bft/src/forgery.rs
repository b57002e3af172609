//! Messages that would fork or stall a replica that did not check their signatures.

use rand::RngExt;
use riftbench_bft::{Block, Certified, Signed};
use riftbench_core::{Random, Signer};

use crate::{Ballot, Mark, Message, Offer, Proof, Proposal, Ticket, Wish};

/// `block` is the forger's own for the present round, on the block of its `lock`.
pub(crate) fn forge(block: Block, lock: &Proof, signer: &Signer, random: &mut Random) -> Message {
    let (round, mark) = (block.round, Mark { round: block.round, id: block.id });
    let ballot = Ballot { mark, lock: lock.said.mark };
    match random.random_range(0..5) {
        0 => Message::Vote(Signed::forged(ballot, signer, random)),
        1 => Message::Wish(Signed::forged(Wish(round), signer, random)),
        2 => Message::Certificate(Ticket::Wishes(Certified::forged(Wish(round + 1000), signer, random))),
        3 => {
            // It would commit the block, and lock everyone on one that does not exist.
            let child = Ballot { mark: Mark { round: round + 1, ..Mark::default() }, lock: mark };
            Message::Certificate(Ticket::Votes(Certified::forged(child, signer, random)))
        }
        _ => {
            // Its own signature is good, and it claims a PoR of the round before for the parent.
            let parent = Mark { round: round - 1, ..lock.said.mark };
            let lock = Certified::forged(Ballot { mark: parent, ..lock.said }, signer, random);
            let offer = Signed::new(Offer(Ballot { mark, lock: parent }), signer);
            Message::Proposal(Proposal { offer, block, lock, available: None, wishes: None }.into())
        }
    }
}
