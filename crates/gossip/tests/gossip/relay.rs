//! What a replica passes on of the batches that it receives.

use riftbench_core::{Batch, BatchBuilder, BatchHeader, ReplicaId};
use riftbench_gossip::{Input, Lane};

use crate::items;
use crate::peer::{BYSTANDER, Reaction, Root, frame};
use crate::wire::Item;

/// Sends the root frames of replica 2's batches, given as sequence numbers and sizes, before it next writes.
fn relay(root: &mut Root, frames: &[&[(u32, usize)]]) -> Reaction {
    let seal = |&(sequence, bytes): &(u32, usize)| {
        let mut builder = BatchBuilder::default();
        builder.push(&vec![0; bytes]);
        builder.seal(BatchHeader { origin: ReplicaId(2), sequence, clock: sequence.into(), settled: 0 })
    };
    root.act(|gossip, now| {
        for batches in frames {
            let batches: Vec<_> = batches.iter().map(seal).collect();
            let items: Vec<_> = batches.iter().map(|batch| Item::Batch(batch.encoded())).collect();
            gossip.handle(now, Input::Frame(BYSTANDER, Lane::Live, frame(&items)));
        }
    })
}

fn sequences(reaction: &Reaction) -> Vec<u32> {
    let sequence = |item| match item {
        Item::Batch(encoded) => Some(Batch::decode(encoded).expect("a relayed batch decodes").header().sequence),
        _ => None,
    };
    items(&reaction.sent).filter_map(sequence).collect()
}

#[test]
fn small_and_large_runs_of_batches_leave_in_the_order_they_came() {
    let frames: [&[_]; 4] = [&[(1, 10)], &[(2, 20_000), (3, 10)], &[(4, 10)], &[(5, 200_000)]];
    assert_eq!(sequences(&relay(&mut Root::new(), &frames)), [1, 2, 3, 4, 5]);
}

#[test]
fn a_batch_that_is_already_held_is_not_passed_on_again() {
    for bytes in [10, 20_000] {
        let batches = [1, 1, 2, 3, 2, 4].map(|sequence| (sequence, bytes));
        let reaction = relay(&mut Root::new(), &[&batches]);
        assert_eq!((sequences(&reaction), reaction.closed), (vec![1, 2, 3, 4], vec![]));
    }
}

#[test]
fn the_good_batches_before_a_bad_one_are_still_passed_on() {
    let reaction = relay(&mut Root::new(), &[&[(1, 10), (2, 10), (9, 10), (3, 10)]]);
    assert_eq!((sequences(&reaction), reaction.closed), (vec![1, 2], vec![BYSTANDER]));
}
