//! The paper's examples and rules, one test each. Its replicas R1, R2 and R3 are A, B and C.

mod net;

use net::{A, B, C, D, E, Net, cluster, cluster_with, expire, seed_ranking};
use riftbench_cassandra::Rules;
use riftbench_core::Cut;
use riftbench_core::testing::ms;

const BOTH_RULES: [Rules; 2] = [Rules::Safe, Rules::Paper];

fn three(rules: Rules, ranks: &[(u64, &[usize])]) -> Net {
    cluster_with(3, seed_ranking(3, ranks), |config| config.rules = rules)
}

/// Runs a round in which A proposes a new transaction, up to just after its Commit would arrive.
fn round_of_a(net: &mut Net) {
    let round = net.replicas[A].round();
    net.submit(A, 1);
    net.until(|net| net.replicas[A].prepared_round() == round);
    net.run(ms(5));
}

/// Parts B and C from A, and says which of the two wins their next round.
fn contest_of_b_and_c(net: &mut Net, round: u64) -> Option<usize> {
    net.heal();
    net.cut(&[A]);
    net.submit(B, 1);
    for id in [B, C] {
        while net.replicas[id].round() < round {
            expire(net, id);
        }
    }
    net.until(|net| net.replicas[B].prepared_round() >= round);
    assert_eq!(net.replicas[B].prepared_round(), round);
    net.proposer(B)
}

#[test]
fn example_1_the_highest_rank_wins_among_equal_logs() {
    let mut net = cluster(3, seed_ranking(3, &[(1, &[B, C, A])]));
    [A, B, C].into_iter().for_each(|id| net.submit(id, 1));
    net.converge();
    assert_eq!([A, B, C].map(|id| net.proposer(id)), [Some(B); 3]);
    assert_eq!(net.traffic("vote"), [(A, B), (C, B)]);
}

#[test]
fn example_2_a_prepared_log_beats_a_short_one_and_ties_with_a_committed_one() {
    for rules in BOTH_RULES {
        let mut net = three(rules, &[(3, &[C]), (4, &[A, B, C])]);
        net.submit(A, 1);
        net.converge();
        net.cut(&[A]);
        net.submit(B, 1);
        net.until(|net| [B, C].map(|id| net.committed(id).len()) == [2, 2]);
        net.lose("commit", &[B]);
        net.submit(C, 1);
        net.until(|net| net.committed(C).len() == 3);
        net.run(ms(5));
        assert_eq!([A, B, C].map(|id| net.committed(id).len()), [1, 2, 3]);

        net.heal();
        expire(&mut net, B);
        net.until(|net| net.committed(C).len() == 4);
        assert_eq!(net.proposer(C), Some(B), "{rules:?}");
    }
}

#[test]
fn merge_rule_1_rank_decides_between_unprepared_suffixes() {
    for rules in BOTH_RULES {
        for order in [[B, C], [C, B]] {
            let mut net = three(rules, &[(2, &order)]);
            for id in [B, C] {
                net.cut(&[id]);
                net.submit(id, 1);
            }
            net.until(|net| [B, C].map(|id| net.proposer(id)) == [Some(B), Some(C)]);
            assert_eq!(contest_of_b_and_c(&mut net, 2), Some(order[0]), "{rules:?}");
        }
    }
}

#[test]
fn merge_rule_2_a_prepared_block_beats_rank() {
    for rules in BOTH_RULES {
        let mut net = three(rules, &[(1, &[A]), (2, &[C])]);
        net.lose("prepare", &[C]);
        net.lose("commit", &[B, C]);
        round_of_a(&mut net);
        assert_eq!(contest_of_b_and_c(&mut net, 2), Some(B), "{rules:?}");
    }
}

#[test]
fn merge_rule_3_a_committed_block_beats_rank() {
    for rules in BOTH_RULES {
        let mut net = three(rules, &[(1, &[A]), (2, &[C])]);
        net.lose("prepare", &[C]);
        net.lose("commit", &[C]);
        round_of_a(&mut net);
        assert_eq!(contest_of_b_and_c(&mut net, 2), Some(B), "{rules:?}");
    }
}

#[test]
fn merge_rule_4_rank_decides_between_a_block_prepared_and_the_same_block_committed() {
    for rules in BOTH_RULES {
        for order in [[B, C], [C, B]] {
            let mut net = three(rules, &[(1, &[A]), (2, &order)]);
            net.lose("commit", &[C]);
            round_of_a(&mut net);
            assert_eq!([B, C].map(|id| net.committed(id).len()), [1, 0]);
            assert_eq!(contest_of_b_and_c(&mut net, 2), Some(order[0]), "{rules:?}");
        }
    }
}

/// A and C prepare A1, which nobody commits. Then A and B prepare A1·A2, which A commits. C outranks B in round 3.
fn two_prepares(rules: Rules, commit_lost_to: &[usize]) -> Net {
    let mut net = three(rules, &[(1, &[A]), (2, &[A]), (3, &[C])]);
    net.lose("prepare", &[B]);
    net.lose("vote-prep", &[A]);
    round_of_a(&mut net);

    net.heal();
    net.lose("prepare", &[C]);
    net.lose("commit", commit_lost_to);
    net.submit(A, 1);
    net.until(|net| net.committed(A).len() == 2);
    net.run(ms(5));
    assert_eq!([B, C].map(|id| net.replicas[id].prepared_round()), [2, 1]);
    net
}

#[test]
fn merge_rule_5_as_printed_goes_by_rank_and_loses_a_commit() {
    let mut net = two_prepares(Rules::Paper, &[B, C]);
    assert_eq!(contest_of_b_and_c(&mut net, 3), Some(C));
    net.until(|net| net.committed(B).len() == 3);
    assert_eq!(net.committed(A)[0], net.committed(B)[0]);
    assert_ne!(net.committed(A)[1], net.committed(B)[1]);
}

#[test]
fn merge_rule_5_repaired_goes_by_the_later_prepare_and_keeps_the_commit() {
    let mut net = two_prepares(Rules::Safe, &[B, C]);
    assert_eq!(contest_of_b_and_c(&mut net, 3), Some(B));
    net.until(|net| net.committed(C).len() == 3);
    assert!(net.committed(C).starts_with(net.committed(A)));
}

#[test]
fn merge_rule_6_a_committed_block_beats_another_that_is_only_prepared() {
    for rules in BOTH_RULES {
        let mut net = two_prepares(rules, &[C]);
        assert_eq!(contest_of_b_and_c(&mut net, 3), Some(B), "{rules:?}");
    }
}

#[test]
fn vote_timeout_appends_an_unprepared_block_and_starts_the_next_round() {
    for (rules, appended) in [(Rules::Safe, A), (Rules::Paper, B)] {
        let mut net = three(rules, &[(1, &[A])]);
        net.lose("vote", &[A]);
        net.submit(A, 1);
        net.until(|net| net.traffic("vote").contains(&(B, A)));
        assert_eq!(net.log(B), []);

        expire(&mut net, B);
        assert_eq!((net.log(B).len(), net.committed(B).len(), net.proposer(B)), (1, 0, Some(appended)));
        assert_eq!((net.replicas[B].round(), net.replicas[B].prepared_round()), (2, 0));
    }
}

#[test]
fn prepare_timeout_keeps_the_block_as_prepared_and_a_later_round_commits_it() {
    let mut net = three(Rules::Safe, &[(1, &[A])]);
    net.lose("vote-prep", &[A]);
    round_of_a(&mut net);
    net.cut(&[A]);
    net.until(|net| net.replicas[B].round() == 2);
    assert_eq!((net.replicas[B].prepared_round(), net.committed(B).len()), (1, 0));

    net.until(|net| !net.committed(B).is_empty());
    assert_eq!(net.committed(B)[0], net.log(A)[0]);
}

#[test]
fn conflict_resolution_rolls_back_the_weaker_prepared_block() {
    let mut net = three(Rules::Safe, &[(1, &[A])]);
    net.lose("proposal", &[C]);
    net.lose("prepare", &[B, C]);
    round_of_a(&mut net);
    let prepared = net.log(A)[0].clone();

    // B forgets its vote in a restart, so B and C commit another block at the same height.
    net.heal();
    net.cut(&[A]);
    net.restart(B);
    net.submit(C, 1);
    net.until(|net| !net.committed(C).is_empty());
    assert_eq!(net.log(A)[0], prepared);

    net.heal();
    net.converge();
    assert_ne!(net.log(A)[0], prepared);
}

#[test]
fn state_exchange_fetches_a_long_chain_in_a_few_requests() {
    let mut net = cluster(3, 1);
    net.cut(&[C]);
    net.load(&[A], ms(10_000));
    assert!(net.committed(A).len() > 80);

    net.heal();
    net.converge();
    let fetches = net.traffic("fetch").iter().filter(|(from, _)| *from == C).count();
    assert!((1..=4).contains(&fetches), "{fetches} fetches");
}

#[test]
fn multi_proposal_acceptance_commits_the_work_of_every_replica_in_one_round() {
    let mut net = cluster(5, 1);
    [A, B, C, D, E].into_iter().for_each(|id| net.submit(id, id as u32 + 1));
    net.converge();
    assert_eq!(net.replicas[A].prepared_round(), 1);
    assert_eq!(net.committed(A)[0].cut, Cut::from(vec![1, 2, 3, 4, 5]));
}
