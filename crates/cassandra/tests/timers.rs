//! How rounds are paced.

mod net;

use net::{A, B, C, D, Net, config, ms};
use riftbench_core::Protocol;

#[test]
fn a_long_partition_slows_neither_speculation_nor_recovery() {
    let mut net = Net::new(4, 1);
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
    let mut fixed = Net::with(4, 1, config(|config| config.timer_cap = ms(0)));
    fixed.latency = ms(400);
    assert_eq!(commits_in_20_s(&mut fixed), 0);

    let mut net = Net::new(4, 1);
    net.latency = ms(400);
    assert!(commits_in_20_s(&mut net) > 0);
    assert!(commits_in_20_s(&mut net) >= 8);

    net.latency = ms(1);
    net.load(&[A], ms(20_000));
    assert!(commits_in_20_s(&mut net) > 170);
}

#[test]
fn a_stretched_propose_timer_slows_no_healthy_round() {
    for seed in 0..5 {
        let mut net = Net::new(4, seed);
        net.latency = ms(1_500);
        net.load(&[A, B, C, D], ms(60_000));
        net.latency = ms(1);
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
    let short = config(|config| (config.propose_timer, config.vote_timer) = (ms(2), ms(2)));
    let mut net = Net::with(3, 1, short);
    net.latency = ms(300);
    net.load(&[A, B, C], ms(1_000));
    assert!(net.converge() < ms(30_000));
}

#[test]
fn a_weaker_replica_with_a_longer_propose_timer_gets_to_vote() {
    for seed in 0..5 {
        let mut net = Net::new(2, seed);
        net.latency = ms(1_000);
        net.load(&[A, B], ms(60_000));
        // A restart puts A's timers back to their floors, and a spell alone gives it the stronger log.
        net.cut(&[A]);
        net.latency = ms(1);
        net.crash(A);
        net.submit(A, 10_000);
        net.run(ms(20_000));
        net.heal();
        assert!(net.converge() < ms(5_000), "seed {seed}");
    }
}

#[test]
fn an_idle_cluster_goes_quiet() {
    for replicas in 1..=5 {
        let mut net = Net::new(replicas, 1);
        net.load(&[A], ms(1_000));
        net.converge();
        net.run(ms(1_000));
        assert!(net.replicas.iter().all(|replica| replica.deadline().is_none()), "{replicas} replicas");
    }
}

#[test]
fn weak_candidates_hold_back_so_that_a_round_has_one_proposal() {
    let mut net = Net::new(20, 1);
    net.load(&[A, B, C, D], ms(2_000));
    net.converge();
    assert_eq!(net.traffic("proposal").len(), 19 * net.committed(A).len());
}
