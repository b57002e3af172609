//! Messages and blocks in words, for diagrams. A block goes by the start of its digest, its height and its round.

use crate::block::{Block, BlockId, Mark};
use crate::message::Message;

fn name(id: BlockId) -> String {
    format!("{:04x}", id.digest.short() >> 48)
}

fn marked(Mark { round, id }: Mark) -> String {
    if id.height == 0 { "nothing".into() } else { format!("{} (height {}, round {round})", name(id), id.height) }
}

pub(crate) fn of_block(block: &Block) -> String {
    format!("block {} of round {}, proposed by {},", name(block.id), block.header.round, block.header.proposer)
}

pub(crate) fn of_message(message: Message) -> String {
    match message {
        Message::Proposal { block, claim, .. } => {
            let block = Block::new(block);
            let prepared =
                if claim.prepared == claim.committed { "nothing more".into() } else { marked(claim.prepared) };
            let (own, committed) = (marked(block.mark()), marked(claim.committed));
            format!("{own} on {}; has committed {committed} and prepared {prepared}", name(block.parent()))
        }
        Message::Vote(mark) | Message::Prepare(mark) | Message::VotePrep(mark) | Message::Commit(mark) => marked(mark),
        Message::Status { round, committed } => format!("is in round {round}, and has committed {}", marked(committed)),
        Message::Fetch { newest, count } => format!("{count} up to {} (height {})", name(newest), newest.height),
        Message::Blocks(blocks) => match blocks.first() {
            Some(newest) => format!("{} up to {}", blocks.len(), marked(Block::new(newest.clone()).mark())),
            None => "none is kept".into(),
        },
    }
}
