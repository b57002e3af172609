//! Who lies when, and whom the copies of a twin reach.

use riftbench_core::Behaviour::{Silent, Twins};
use riftbench_core::observe::Order;

use super::*;

/// Replicas 0 and 1 are twins, under the partitions with these keys.
fn twins(replicas: usize, partitions: &[&str]) -> World {
    let cuts: String = partitions.iter().map(|keys| format!(", {{ kind = 'partition', {keys} }}")).collect();
    let plan = plan(replicas, &format!("{{ kind = 'byzantine', behaviour = 'twins', replicas = [0, 1] }}{cuts}"));
    plan.begin(Time::ZERO);
    plan
}

/// For each peer, the copy that reaches it: `a`, `b`, `*` for both or `.` for none.
fn faces(plan: &World, second: u64) -> String {
    let face = |peer| match plan.faces(Time::from_secs(second), peer) {
        [true, true] => '*',
        [true, false] => 'a',
        [false, true] => 'b',
        [false, false] => '.',
    };
    ReplicaId::all(plan.replicas).map(face).collect()
}

/// Each order with its second. The proposer is replica 1 at first, and 2 later.
fn orders(plan: &World) -> Vec<(u64, u16, Order)> {
    let (mut conductor, mut orders) = (Conductor::new(plan.replicas), Vec::new());
    for Epoch { start, actions, .. } in plan.epochs() {
        let proposer = ReplicaId(if *start == Time::ZERO { 1 } else { 2 });
        let given = actions.iter().flat_map(|action| conductor.act(*start, action, proposer));
        orders.extend(given.map(|(id, order)| (start.second(), id.0, order)));
    }
    orders
}

#[test]
fn a_lie_without_an_end_is_for_good() {
    let silent = plan(4, "{ kind = 'byzantine', behaviour = 'silent', start = 2, replicas = [3] }");
    assert_eq!(events(&silent), ["2 byzantine replica 3: silent"]);
    assert!(!silent.calm().faulty && !silent.has_restart());
    assert_eq!((silent.liars(), silent.gone_before(Time::MAX)), (1, 1));
    let twins = twins(4, &[]);
    assert_eq!((twins.liars(), twins.gone_before(Time::MAX), twins.has_restart()), (2, 0, true));
}

#[test]
fn the_behaviour_is_required() {
    let scenario = Source::parse("test", "fault = [{ kind = 'byzantine' }]").unwrap().resolve().unwrap();
    assert_eq!(World::new(&scenario, 1).unwrap_err().key, "fault.1.behaviour");
}

#[test]
fn a_twin_has_a_copy_in_each_of_the_first_two_groups() {
    let plan = twins(4, &["groups = [[0, 2], [1, 3]]"]);
    let links = &plan.epochs()[0].links;
    assert_eq!((faces(&plan, 0), matrix(links)), ("**ab".into(), "xxxx xxxx xxx. xx.x".into()));
    assert_eq!(links.sides(), [[0, 2], [1, 3]].map(|side| side.map(ReplicaId)));
    assert_eq!(faces(&twins(4, &["groups = [[3], [0, 1, 2]]"]), 0), "**ba");
    let plan = twins(5, &["groups = [[2], [3], [0, 1, 4]]"]);
    assert_eq!(faces(&plan, 0), "**ab.");
    assert_eq!(matrix(&plan.epochs()[0].links), "xxxx. xxxx. xxx.. xx.x. ....x");
}

#[test]
fn a_copy_must_pass_every_partition_and_parity_decides_between_two_that_do() {
    assert_eq!(faces(&twins(5, &[]), 0), "**aba");
    assert_eq!(faces(&twins(5, &["groups = [[0, 1, 3, 4], [2, 3, 4]]"]), 0), "**bba");
    assert_eq!(faces(&twins(5, &["groups = [[0, 1, 3, 4], [2]]", "groups = [[0, 1, 3], [2, 4]]"]), 0), "**ba.");
    let ring = twins(5, &["shape = 'ring'"]);
    assert_eq!(faces(&ring, 0), "**aba");
    assert_eq!(matrix(&ring.epochs()[0].links), matrix(&partition(5, "shape = 'ring'")));
    let aimed = twins(5, &["groups = [4, 1], target = 'proposer'"]);
    aimed.aim(1, ReplicaId(2));
    assert_eq!(faces(&aimed, 0), "**baa");
}

#[test]
fn the_latest_lie_in_force_wins_even_on_a_replica_that_is_down() {
    let plan = plan(
        3,
        "{ kind = 'byzantine', behaviour = 'silent', start = 2, end = 3, replicas = [1] },
         { kind = 'byzantine', behaviour = 'twins', start = 1, end = 4, replicas = [1] },
         { kind = 'crash', replicas = [1] }",
    );
    plan.begin(Time::ZERO);
    let lies = [(1, Some(Twins)), (2, Some(Silent)), (3, Some(Twins)), (4, None)];
    assert_eq!(orders(&plan)[1..], lies.map(|(second, lie)| (second, 1, Order::Lie(lie))));
    assert_eq!([0, 1, 2, 3, 4].map(|second| faces(&plan, second)), ["aba", "a*a", "aba", "a*a", "aba"]);
}

#[test]
fn the_proposer_that_was_found_first_lies_in_every_spell() {
    let plan = plan(4, "{ kind = 'byzantine', behaviour = 'twins', target = 'proposer', end = 3, every = 1 }");
    plan.begin(Time::ZERO);
    let lies = [(0, Some(Twins)), (1, None), (2, Some(Twins)), (3, None)];
    assert_eq!(orders(&plan), lies.map(|(second, lie)| (second, 1, Order::Lie(lie))));
    assert_eq!(faces(&plan, 0), "abab");
    plan.aim(0, ReplicaId(1));
    assert_eq!([0, 1, 2].map(|second| faces(&plan, second)), ["a*ab", "abab", "a*ab"]);
}
