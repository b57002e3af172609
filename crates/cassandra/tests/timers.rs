//! How rounds are paced.

mod net;

use std::time::Duration;

use net::{A, B, C, D, E, Net, cluster, cluster_with};
use riftbench_core::Protocol;
use riftbench_core::testing::ms;

#[test]
fn a_long_partition_slows_neither_speculation_nor_recovery() {
    let mut net = cluster(4, 1);
    net.cut(&[A, B]);
    net.load(&[A, C], ms(10_000));
    let early = net.log(A).len();
    assert!(early >= 30);

    net.load(&[A, C], ms(580_000));
    let before = net.log(A).len();
    net.load(&[A, C], ms(10_000));
    assert!(net.log(A).len() - before >= early - 1);

    net.heal();
    assert!(net.converge() < ms(1_000));
}

#[test]
fn timers_grow_to_fit_a_slow_network_and_shrink_when_it_recovers() {
    let commits_in_20_s = |net: &mut Net| {
        let before = net.committed(A).len();
        net.load(&[A, B, C, D], ms(20_000));
        net.committed(A).len() - before
    };
    let mut fixed = cluster_with(4, 1, |config| config.timer_cap = ms(0));
    fixed.latency = 400..=400;
    assert_eq!(commits_in_20_s(&mut fixed), 0);

    let mut net = cluster(4, 1);
    net.latency = 400..=400;
    assert!(commits_in_20_s(&mut net) > 0);
    assert!(commits_in_20_s(&mut net) >= 8);

    net.latency = 1..=1;
    net.load(&[A], ms(20_000));
    assert!(commits_in_20_s(&mut net) > 170);
}

#[test]
fn a_stretched_propose_timer_slows_no_healthy_round() {
    for seed in 0..5 {
        let mut net = cluster(4, seed);
        net.latency = 1_500..=1_500;
        net.load(&[A, B, C, D], ms(60_000));
        net.latency = 1..=1;
        // The last slow round runs out, which takes at most two timers at their cap.
        net.load(&[A, B, C, D], ms(10_000));
        let before = net.committed(A).len();
        net.load(&[A, B, C, D], ms(2_000));
        let commits = net.committed(A).len() - before;
        assert!(commits >= 17, "seed {seed}: {commits} commits");
    }
}

#[test]
fn timers_far_too_short_for_the_network_still_grow() {
    let mut net = cluster_with(3, 1, |config| (config.propose_timer, config.vote_timer) = (ms(2), ms(2)));
    net.latency = 300..=300;
    net.load(&[A, B, C], ms(1_000));
    assert!(net.converge() < ms(30_000));
}

#[test]
fn a_weaker_replica_with_a_longer_propose_timer_gets_to_vote() {
    for seed in 0..5 {
        let mut net = cluster(2, seed);
        net.latency = 1_000..=1_000;
        net.load(&[A, B], ms(60_000));
        // A restart puts A's timers back to their floors, and a spell alone gives it the stronger log.
        net.cut(&[A]);
        net.latency = 1..=1;
        net.restart(A);
        net.submit(A, 10_000);
        net.run(ms(20_000));
        net.heal();
        assert!(net.converge() < ms(5_000), "seed {seed}");
    }
}

#[test]
fn an_idle_cluster_goes_quiet() {
    for replicas in 1..=5 {
        let mut net = cluster(replicas, 1);
        net.load(&[A], ms(1_000));
        net.converge();
        net.run(ms(1_000));
        assert!(net.replicas.iter().all(|replica| replica.deadline().is_none()), "{replicas} replicas");
    }
}

#[test]
fn weak_candidates_hold_back_so_that_a_round_has_one_proposal() {
    let mut net = cluster(20, 1);
    net.load(&[A, B, C, D], ms(2_000));
    net.converge();
    assert_eq!(net.traffic("proposal").len(), 19 * net.committed(A).len());
}

/// Makes the links take so long, as the hosts have measured.
fn measured(net: &mut Net, millis: u64) {
    net.latency = millis..=millis;
    net.hosts.iter_mut().for_each(|host| host.transit = Some(ms(millis)));
}

fn rounds_in(net: &mut Net, origins: &[usize], duration: Duration) -> u64 {
    let before = net.replicas[A].round();
    net.load(origins, duration);
    net.replicas[A].round() - before
}

#[test]
fn on_a_measured_network_no_round_fails() {
    let mut net = cluster(5, 1);
    measured(&mut net, 1_500);
    let rounds = rounds_in(&mut net, &[A, B, C, D], ms(60_000));
    assert!(rounds >= 7 && net.committed(A).len() as u64 == rounds, "{rounds} rounds");
}

#[test]
fn a_wait_ends_soon_after_the_network_has_become_quick() {
    let mut net = cluster(3, 1);
    measured(&mut net, 3_000);
    net.lose("vote", &[A, B, C]);
    net.load(&[A], ms(12_000));
    net.heal();
    measured(&mut net, 1);
    assert!(net.converge() < ms(4_000));
}

#[test]
fn failed_rounds_stretch_the_timers_only_within_reach_of_a_quorum() {
    let (mut net, all) = (cluster(4, 1), [A, B, C, D]);
    net.lose("vote", &all);
    net.load(&all, ms(60_000));
    assert!((2..=4).contains(&rounds_in(&mut net, &all, ms(30_000))), "each timer stops at 5 s");

    let mut cut = net.clone();
    cut.cut(&[A, B]);
    cut.load(&all, ms(200_000));
    assert!(rounds_in(&mut cut, &all, ms(3_000)) >= 9);

    net.heal();
    net.load(&all, ms(12_000));
    net.restart(D);
    net.cut(&[D]);
    assert!(rounds_in(&mut net, &all, ms(3_000)) >= 25);
}

#[test]
fn logs_that_differ_come_together_although_a_fetch_outlasts_the_propose_timer() {
    for seed in 0..5 {
        let (mut net, all) = (cluster(5, seed), [A, B, C, D, E]);
        all.iter().for_each(|&id| net.cut(&[id]));
        net.load(&all, ms(2_000));
        net.heal();
        measured(&mut net, 500);
        net.load(&all, ms(15_000));
        assert!(!net.committed(A).is_empty(), "seed {seed}");
    }
}
