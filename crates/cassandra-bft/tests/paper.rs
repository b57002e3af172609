//! The rules of the papers, one by one. Sections and figures are those of the extended version.
#![allow(clippy::unwrap_used)]

mod script;

use riftbench_bft::Signed;
use riftbench_cassandra_bft::{Ballot, Message, Proof, Rules, Ticket, Wish};
use riftbench_core::{Host, Protocol, Relay, ReplicaId, random};
use script::{GENESIS, Script};

#[test]
fn section_3_1_a_por_takes_n_minus_f_votes_and_a_poa_f_plus_one() {
    for (replicas, weak, strong) in [(4, 2, 3), (5, 2, 4), (6, 2, 5), (7, 3, 5), (10, 4, 7)] {
        for voters in [weak - 1, weak, strong - 1, strong] {
            let mut script = Script::new(replicas, Rules::Safe);
            let first = script.block(1, 1, GENESIS, GENESIS);
            script.propose(&first);
            (1..voters).for_each(|by| script.vote(by, &first));
            script.run_until(|script| script.has_wished() || script.replica.round() > 1);
            let expected = (u64::from(voters >= strong), u64::from(voters >= weak));
            assert_eq!(script.replica.strength(), expected, "{voters} of {replicas}");
            assert_eq!(
                (script.host.tip(), script.host.committed()),
                (expected.1, 0),
                "only a certified block is executed"
            );
        }
    }
}

#[test]
fn section_4_1_strength_goes_by_the_por_then_the_poa_then_the_coin() {
    let mut script = Script::new(7, Rules::Safe);
    let reliable = script.block(1, 1, GENESIS, GENESIS);
    let on_it = script.block(2, 2, Some(&reliable), Some(&reliable));
    let beside = script.block(3, 3, GENESIS, GENESIS);
    [&reliable, &on_it, &beside].into_iter().for_each(|block| script.teach(block));
    // From the weakest to the strongest. The first has the latest PoA of all.
    let parents = [(Some(&beside), GENESIS), (Some(&reliable), Some(&reliable)), (Some(&on_it), Some(&reliable))];
    let proposals = [1, 2, 3].map(|by| script.block(6, by, parents[by - 1].0, parents[by - 1].1));
    assert_eq!(proposals.each_ref().map(|it| script.propose(it)), [Relay::Onward; 3]);
    assert_eq!(script.propose(&proposals[1]), Relay::Stop);

    let ties = [4, 5].map(|by| script.block(6, by, Some(&on_it), Some(&reliable)));
    ties.iter().for_each(|tie| _ = script.propose(tie));
    script.run_until(Script::has_wished);
    let coin = riftbench_cassandra::Ranking::new(script::SEED, 7, 6, 1);
    let winner = [0, 3, 4, 5].map(ReplicaId).into_iter().max_by_key(|&id| coin.rank(id)).unwrap();
    assert_eq!(script.votes_in(6).iter().map(|vote| script.proposer_of(vote)).collect::<Vec<_>>(), [winner]);
}

#[test]
fn section_4_1_1_a_locked_replica_votes_for_another_branch_only_if_that_has_a_higher_por() {
    for (rules, votes_against_lock) in [(Rules::Safe, 0), (Rules::NoLock, 1)] {
        let mut script = Script::new(4, rules);
        let locked = script.block(1, 1, GENESIS, GENESIS);
        script.propose(&locked);
        script.certify(&locked);
        let rival = script.block(2, 2, GENESIS, GENESIS);
        script.propose(&rival);
        assert_eq!(script.votes_in(2).len(), votes_against_lock);

        script.teach(&rival);
        let switch = script.block(3, 3, Some(&rival), Some(&rival));
        script.propose(&switch);
        assert_eq!(script.votes_in(3), [switch.ballot]);
    }
}

#[test]
fn figure_6_only_pors_in_consecutive_rounds_commit_and_then_all_ancestors_do() {
    let mut script = Script::new(4, Rules::Safe);
    let one = script.block(1, 1, GENESIS, GENESIS);
    let three = script.block(3, 3, Some(&one), Some(&one));
    let four = script.block(4, 1, Some(&three), Some(&one));
    let five = script.block(5, 1, Some(&four), Some(&one));
    let six = script.block(6, 2, Some(&five), Some(&five));
    for block in [&one, &three, &four, &five] {
        script.teach(block);
        script.propose(block);
    }
    script.certify(&five);
    assert_eq!((script.host.tip(), script.host.committed()), (4, 0));
    script.propose(&six);
    script.certify(&six);
    assert_eq!((script.host.tip(), script.host.committed()), (5, 4));
}

#[test]
fn lemma_4_a_carried_por_must_lie_on_the_ancestry() {
    let mut script = Script::new(4, Rules::Safe);
    let (locked, other) = (script.block(1, 1, GENESIS, GENESIS), script.block(2, 2, GENESIS, GENESIS));
    [&locked, &other].into_iter().for_each(|block| script.teach(block));
    let grafted = script.block(3, 3, Some(&other), Some(&locked));
    assert_eq!(script.propose(&grafted), Relay::Stop);
    assert_eq!((script.votes_in(3).len(), script.replica.strength()), (0, (1, 1)));
}

#[test]
fn lemma_5_a_child_that_does_not_carry_its_parents_por_does_not_commit_it() {
    let mut script = Script::new(4, Rules::Safe);
    let parent = script.block(1, 1, GENESIS, GENESIS);
    let child = script.block(2, 2, Some(&parent), GENESIS);
    [&parent, &child].into_iter().for_each(|block| _ = script.propose(block));
    [&parent, &child].into_iter().for_each(|block| script.certify(block));
    assert_eq!((script.host.tip(), script.host.committed()), (2, 0));
}

#[test]
fn section_4_2_f_plus_one_wishes_end_a_round_and_their_certificate_brings_a_straggler_along() {
    let mut script = Script::new(7, Rules::Safe);
    for (by, round) in [(1, 1), (1, 1), (2, 1), (3, 2)] {
        script.deliver(&Message::Wish(Signed::new(Wish(1), &script.signer(by)))).unwrap();
        assert_eq!(script.replica.round(), round);
    }
    assert!(
        script.sent().any(|(to, message)| to.is_none() && matches!(message, Message::Certificate(Ticket::Wishes(_))))
    );
    script.deliver(&Message::Certificate(Ticket::Wishes(script.certified(Wish(40), 3)))).unwrap();
    assert_eq!(script.replica.round(), 41);
}

#[test]
fn section_5_2_neither_the_fallback_nor_a_restart_brings_a_second_vote() {
    for restarts in [false, true] {
        let mut script = Script::new(4, Rules::Safe);
        let (old, first) = (script.block(1, 1, GENESIS, GENESIS), script.block(2, 2, GENESIS, GENESIS));
        script.teach(&old);
        script.propose(&first);
        if restarts {
            script.restart();
        }
        let stronger = script.block(2, 2, Some(&old), Some(&old));
        script.propose(&stronger);
        script.run_until(|script| script.sent().any(|(to, it)| to.is_none() && matches!(it, Message::Vote(_))));
        let votes = script
            .sent()
            .filter_map(|(to, it)| if let Message::Vote(vote) = it { Some((to, vote.said)) } else { None });
        assert_eq!(Vec::from_iter(votes), [(Some(ReplicaId(3)), first.ballot), (None, first.ballot)]);
    }
}

#[test]
fn the_lock_outlives_a_restart() {
    let mut script = Script::new(4, Rules::Safe);
    let locked = script.block(1, 1, GENESIS, GENESIS);
    let child = script.block(2, 2, Some(&locked), Some(&locked));
    [&locked, &child].into_iter().for_each(|block| _ = script.propose(block));
    script.restart();
    let rival = script.block(3, 3, GENESIS, GENESIS);
    script.propose(&rival);
    assert_eq!((script.replica.round(), script.votes_in(3).len()), (3, 0));
}

#[test]
fn section_2_nothing_is_believed_without_its_signatures() {
    let (mut script, mut random) = (Script::new(4, Rules::Safe), random(1, "forgeries", 0));
    let first = script.block(1, 1, GENESIS, GENESIS);
    script.propose(&first);
    let too_few = script.certified(first.ballot, 2);
    let elsewhere =
        Proof { said: Ballot { lock: first.ballot.mark, ..first.ballot }, ..script.certified(first.ballot, 3) };
    for proof in [too_few, elsewhere] {
        assert!(script.deliver(&Message::Certificate(Ticket::Votes(proof))).is_err());
    }
    let forger = Script::of(ReplicaId(2), 4, Rules::Safe);
    for _ in 0..200 {
        let forgery = forger.replica.forge(&forger.host, &mut random).unwrap();
        _ = script.replica.on_message(&mut script.host, ReplicaId(1), &forgery);
        _ = script.replica.on_message(&mut script.host, ReplicaId(1), &forgery[..forgery.len() / 2]);
    }
    assert_eq!((script.replica.round(), script.replica.strength(), script.host.committed()), (1, (0, 0), 0));
}
