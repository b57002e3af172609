//! One fault at a time.

use std::collections::BTreeSet;

use riftbench_core::ReplicaId;
use riftbench_core::testing::{Packet, ms};

use crate::{Net, expect_level, link_only, running};

/// Whom replica `at` takes for the leader.
fn leader_of(net: &Net, at: usize) -> usize {
    net.proposer(at).expect("a leader")
}

/// The leader, and then the others.
fn roles<const N: usize>(net: &Net) -> [usize; N] {
    std::array::from_fn(|nth| (leader_of(net, 0) + nth) % N)
}

#[test]
fn the_seed_draws_the_leader() {
    let leaders: BTreeSet<_> = (0..20).map(|seed| leader_of(&running(5, seed), 0)).collect();
    assert_eq!(leaders.len(), 5);
}

#[test]
fn a_crashed_leader_is_replaced_within_three_rounds_and_comes_back_as_a_follower() {
    for seed in 0..8 {
        let mut net = running(3, seed);
        let [old, other, _] = roles(&net);
        net.up[old] = false;
        net.work(ms(1500));
        assert_eq!(leader_of(&net, other), old);
        expect_level(&mut net, 1300);
        let new = leader_of(&net, other);
        net.restart(old);
        net.work(ms(3000));
        expect_level(&mut net, 300);
        assert!(new != old && leader_of(&net, old) == new);
    }
}

#[test]
fn the_only_replica_that_hears_a_quorum_leads_though_its_log_is_behind() {
    let mut net = running(5, 1);
    let [leader, centre, point, ..] = roles::<5>(&net);
    net.lose_if(move |packet| (packet.from, packet.to) == (leader, centre));
    net.work(ms(1000));
    let ahead = net.committed(point).len();
    assert!(net.committed(centre).len() + 5 < ahead);
    link_only(&mut net, move |one, other| one == centre && other != leader);
    net.work(ms(4000));
    assert_eq!(leader_of(&net, point), centre);
    assert!(net.committed(centre).len() > ahead + 10);
}

#[test]
fn nothing_is_accepted_before_its_batches_are_held() {
    let mut net = running(3, 1);
    let [leader, one, other] = roles(&net);
    let before = net.committed(leader).len();
    (net.starved[one], net.starved[other]) = (true, true);
    net.hosts[leader].held.set(ReplicaId::at(leader), 1000);
    net.work(ms(3000));
    assert_eq!(net.committed(leader).len(), before);
    net.starved.fill(false);
    expect_level(&mut net, 300);
}

#[test]
fn the_last_message_is_made_good_although_none_follows_it() {
    for kind in ["accept", "accepted", "decide"] {
        let mut net = running(3, 1);
        net.lose_if(move |packet| packet.kind == kind);
        net.work(ms(20));
        net.run(ms(200));
        net.heal();
        expect_level(&mut net, 1200);
    }
}

#[test]
fn overtaking_costs_no_new_handshake() {
    let mut net = running(5, 1);
    (net.latency, net.delivered) = (1..=99, Vec::new());
    net.work(ms(10_000));
    expect_level(&mut net, 600);
    assert!(net.delivered.iter().all(|packet| packet.kind != "prepare"));
}

#[test]
fn a_follower_catches_up_from_the_log_or_else_from_a_snapshot() {
    for (absence, snapshots) in [(60_000, 0), (120_000, 1)] {
        let mut net = running(3, 1);
        let [_, away, _] = roles(&net);
        net.up[away] = false;
        net.work(ms(absence));
        net.restart(away);
        expect_level(&mut net, 1000);
        assert_eq!(net.snapshots, snapshots);
    }
}

#[test]
fn a_new_leader_that_is_too_far_behind_takes_a_snapshot_first() {
    let mut net = running(5, 1);
    let [leader, centre, point, ..] = roles::<5>(&net);
    link_only(&mut net, move |one, other| one != centre && other != centre);
    net.work(ms(120_000));
    net.up[leader] = false;
    link_only(&mut net, move |one, _| one == centre);
    net.work(ms(4000));
    expect_level(&mut net, 500);
    assert_eq!((leader_of(&net, point), net.snapshots), (centre, 1));
}

#[test]
fn a_replica_whose_own_ballot_came_to_nothing_is_not_left_behind() {
    // One of these outranks whoever the others then elect.
    for nth in 1..5 {
        let mut net = running(5, 1);
        let (leader, candidate) = (leader_of(&net, 0), roles::<5>(&net)[nth]);
        // It alone hears a quorum, stands for election, and crashes before anyone has heard of that.
        net.lose_if(move |packet| packet.kind == "heartbeat-reply" && packet.to != candidate);
        while leader_of(&net, candidate) == leader {
            net.work(ms(20));
        }
        net.up[candidate] = false;
        net.heal();
        net.lose_if(move |packet| packet.from == candidate);
        net.work(ms(3000));
        net.heal();
        net.restart(candidate);
        net.work(ms(5000));
        expect_level(&mut net, 300);
    }
}

#[test]
fn a_reply_that_comes_twice_counts_once() {
    let mut net = running(5, 1);
    let [leader, one, other, ..] = roles::<5>(&net);
    link_only(&mut net, move |from, to| (from, to) == (one, other));
    for _ in 0..300 {
        net.delivered.clear();
        net.run(ms(20));
        net.delivered.clone().iter().for_each(|packet| net.deliver(packet));
    }
    assert_eq!([leader_of(&net, one), leader_of(&net, other)], [leader; 2], "two of five stood for election");
}

/// Restarts a follower while the third replica is cut off, and returns these kinds of message from its handshake.
fn handshake<const N: usize>(net: &mut Net, kinds: [&str; N]) -> [Packet; N] {
    let [leader, follower, _] = roles(net);
    link_only(net, move |one, other| (one, other) == (leader, follower));
    net.restart(follower);
    net.run(ms(200));
    kinds.map(|kind| net.delivered.iter().rfind(|packet| packet.kind == kind).expect("it was sent").clone())
}

#[test]
fn a_late_copy_of_the_leaders_log_takes_nothing_back() {
    let mut net = running(3, 1);
    let [leader, follower, _] = roles(&net);
    let late = handshake(&mut net, ["prepare", "accept-sync"]);
    net.work(ms(20));
    while net.committed(leader).len() == net.committed(follower).len() {
        net.run(ms(20));
    }
    // Only the leader knows that the entry is decided.
    net.up[leader] = false;
    link_only(&mut net, move |one, other| one != leader && other != leader);
    late.iter().for_each(|packet| net.deliver(packet));
    net.work(ms(4000));
    expect_level(&mut net, 300);
}

#[test]
fn a_late_request_for_a_prepare_does_not_cost_the_leader_a_follower() {
    let mut net = running(3, 1);
    let [request] = handshake(&mut net, ["prepare-request"]);
    net.deliver(&request);
    let before = net.committed(request.to).len();
    net.work(ms(2000));
    assert!(net.committed(request.to).len() > before + 15);
}
