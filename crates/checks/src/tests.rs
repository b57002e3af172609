//! Every check can fail, and says who and where.

use std::time::Duration;

use riftbench_core::observe::Examination;
use riftbench_core::observe::LogEvent::{self, *};
use riftbench_core::{Digest, Outcome, ReplicaId, Terms, Time};

use super::*;

const A: ReplicaId = ReplicaId(0);
const B: ReplicaId = ReplicaId(1);

fn feed(logs: &mut Logs, replica: ReplicaId, events: &[LogEvent]) -> Checked {
    events.iter().try_for_each(|&event| logs.observe(Time::ZERO, replica, event))
}

#[track_caller]
fn assert_fails<T: std::fmt::Debug>(result: Result<T, Violation>, verdict: Verdict, reason: &str) {
    let violation = result.unwrap_err();
    assert_eq!(violation.verdict, verdict);
    assert!(violation.reason.contains(reason), "{}", violation.reason);
}

fn one_commit() -> Logs {
    let mut logs = Logs::new(2);
    feed(&mut logs, A, &[Appended { chain: 1 }, Appended { chain: 2 }, Committed { height: 2 }]).unwrap();
    logs
}

#[test]
fn different_commits_at_one_height_diverge_but_different_speculation_does_not() {
    let mut logs = one_commit();
    feed(&mut logs, B, &[Appended { chain: 1 }, Appended { chain: 9 }, Committed { height: 1 }]).unwrap();
    let reason = "replicas 0 and 1 committed different entries at height 2";
    assert_fails(logs.observe(Time::ZERO, B, Committed { height: 2 }), Verdict::Diverged, reason);
    assert_fails(one_commit().observe(Time::ZERO, B, Based { height: 2, chain: 9 }), Verdict::Diverged, reason);
}

#[test]
fn a_commit_is_neither_rolled_back_nor_forgotten() {
    assert_eq!(one_commit().observe(Time::ZERO, A, Truncated { height: 2 }), Ok(()));
    assert_fails(
        one_commit().observe(Time::ZERO, A, Truncated { height: 1 }),
        Verdict::Diverged,
        "undid its commit at height 2",
    );
    assert_fails(
        one_commit().observe(Time::ZERO, A, Started { committed: 1 }),
        Verdict::Lost,
        "height 2, and restarted at 1",
    );
}

#[test]
fn equal_entries_must_execute_equal_transactions_into_equal_states() {
    let mut logs = Logs::new(2);
    logs.observe(Time::ZERO, A, Finalized { height: 3, transactions: 5, digest: 1 }).unwrap();
    assert_fails(
        logs.observe(Time::ZERO, B, Finalized { height: 3, transactions: 5, digest: 2 }),
        Verdict::Diverged,
        "height 3",
    );

    let end = |state: &[u8]| Examination {
        final_transactions: 5,
        log_digest: Digest::of(b""),
        state_digest: Digest::of(state),
    };
    assert_eq!(same_ends([(A, end(b"x")), (B, end(b"x"))].into_iter(), 3), Ok(()));
    assert_fails(same_ends([(A, end(b"x")), (B, end(b"y"))].into_iter(), 3), Verdict::Diverged, "different states");
}

#[test]
fn positions_tile_the_final_order() {
    let mut positions = Positions::default();
    for (start, count) in [(10, 5), (0, 4), (4, 6), (17, 1)] {
        positions.claim(A, start, count).unwrap();
    }
    for (start, count, shared) in [(14, 2, 14), (15, 3, 17), (3, 1, 3)] {
        assert_fails(positions.claim(B, start, count), Verdict::Lost, &format!("position {shared} "));
    }
    assert_eq!(positions.close(18, 2), Ok(()));
    assert_fails(positions.close(18, 1), Verdict::Lost, "only 16 were answered");
    assert_fails(positions.close(17, 2), Verdict::Lost, "told position 17");
}

#[test]
fn exactly_one_of_a_pair_survives() {
    let pair = |first, second| {
        let mut conflicts = Conflicts::default();
        conflicts.answer(7, A, first).and_then(|()| conflicts.answer(7, B, second))
    };
    assert_eq!(pair(Some(Outcome::Aborted), Some(Outcome::Applied)), Ok(()));
    assert_eq!(pair(None, Some(Outcome::Aborted)), Ok(()));
    assert_fails(pair(Some(Outcome::Applied), Some(Outcome::Applied)), Verdict::Diverged, "pair 7");
    assert_fails(pair(Some(Outcome::Aborted), Some(Outcome::Aborted)), Verdict::Lost, "pair 7");
}

#[test]
fn only_a_majority_with_work_owes_progress() {
    let (late, waiting) = (Time::from_secs(16), |_| Some(Time::ZERO));
    let mut liveness = Liveness::new(
        2,
        &Terms { timers: (Duration::ZERO, Duration::ZERO), ..Terms::default() },
        [Duration::ZERO; 2],
        Duration::ZERO,
    );
    liveness.regroup(Time::ZERO, &[vec![A], vec![B]]);
    assert_eq!(liveness.check(late, waiting), Ok(()));
    liveness.regroup(Time::ZERO, &[vec![A, B]]);
    assert_eq!(liveness.check(late, |_| None), Ok(()));
    assert_fails(liveness.check(late, waiting), Verdict::Stalled, "replicas 0-1");
    liveness.on_final(Time::from_secs(2), B);
    assert_eq!(liveness.check(late, waiting), Ok(()));
}

/// Two lone sides append an entry each second, which settles their orders through height 6.
fn apart() -> (Logs, Speculation) {
    let (mut logs, mut speculation) = (Logs::new(2), Speculation::new(2, Duration::ZERO));
    speculation.regroup(Time::ZERO, &[vec![A], vec![B]]);
    for second in 0..8 {
        logs.observe(Time::ZERO, A, Appended { chain: 100 + second }).unwrap();
        logs.observe(Time::ZERO, B, Appended { chain: 200 + second }).unwrap();
        assert_eq!(speculation.check(Time::from_secs(second), &logs), Ok(vec![]));
    }
    (logs, speculation)
}

#[test]
fn a_side_may_replace_its_newest_entries_but_not_its_settled_order() {
    let (mut logs, mut speculation) = apart();
    logs.observe(Time::ZERO, B, Truncated { height: 6 }).unwrap();
    assert_eq!(speculation.check(Time::from_secs(8), &logs), Ok(vec![]));
    logs.observe(Time::ZERO, B, Truncated { height: 5 }).unwrap();
    assert_fails(speculation.check(Time::from_secs(8), &logs), Verdict::Diverged, "replica 1 rolled back height 6");
}

#[test]
fn a_merge_keeps_the_order_of_one_side() {
    let merge = |first_chain: u64| {
        let (mut logs, mut speculation) = apart();
        speculation.regroup(Time::from_secs(8), &[vec![A, B]]);
        logs.observe(Time::ZERO, A, Truncated { height: 0 }).unwrap();
        (first_chain..first_chain + 8).for_each(|chain| logs.observe(Time::ZERO, A, Appended { chain }).unwrap());
        logs.observe(Time::ZERO, A, Committed { height: 8 }).unwrap();
        speculation.check(Time::from_secs(9), &logs)
    };
    assert_eq!(merge(200), Ok(vec!["the order of replicas 1 stands through height 6".into()]));
    assert_fails(merge(300), Verdict::Diverged, "kept no side's speculative order");
}

#[test]
fn a_replica_that_lost_its_disk_is_let_off_until_no_log_is_left() {
    let mut logs = one_commit();
    feed(&mut logs, B, &[Based { height: 2, chain: 2 }]).unwrap();
    assert_eq!(logs.on_wiped(A), Ok(()));
    assert_eq!(feed(&mut logs, A, &[Started { committed: 0 }, Based { height: 0, chain: 0 }]), Ok(()));
    assert_fails(logs.on_wiped(B), Verdict::Lost, "height 2 was committed, and every replica");
}

fn ids<const N: usize>(ids: [u16; N]) -> Vec<ReplicaId> {
    ids.map(ReplicaId).into()
}

#[test]
fn a_majority_owes_nothing_where_a_commit_takes_more() {
    let (late, waiting) = (Time::from_secs(16), |_| Some(Time::ZERO));
    let terms = Terms { quorum: Some(5), ..Terms::default() };
    let mut liveness = Liveness::new(7, &terms, [Duration::ZERO; 2], Duration::ZERO);
    liveness.regroup(Time::ZERO, &[ids([0, 1, 2, 3])]);
    assert_eq!(liveness.check(late, waiting), Ok(()));
    liveness.regroup(Time::ZERO, &[ids([0, 1, 2, 3, 4])]);
    assert_fails(liveness.check(late, waiting), Verdict::Stalled, "replicas 0-4 are a connected quorum");
}

#[test]
fn a_liar_counts_towards_the_quorum_of_every_side_but_only_once() {
    let final_with = |liars: &[ReplicaId]| {
        let mut quorum = Quorum::new(Threshold::of(7, &Terms { quorum: Some(5), ..Terms::default() }), Duration::ZERO);
        quorum.regroup(Time::ZERO, &[ids([0, 1, 2, 3]), ids([4, 5, 6])], liars, true);
        quorum.on_final(Time::from_secs(2), A, Time::from_secs(1))
    };
    assert_fails(final_with(&[]), Verdict::Diverged, "replicas 0-3, and a quorum is 5");
    assert_fails(final_with(&ids([3])), Verdict::Diverged, "replicas 0-3, and a quorum is 5");
    assert_eq!(final_with(&ids([6])), Ok(()));
}
