//! Seeded random faults, for longer runs and larger clusters than the model check reaches, and with real timers.

mod net;

use net::{Net, cluster_with};
use rand::RngExt;
use rand::seq::IndexedRandom;
use riftbench_cassandra::MESSAGE_KINDS;
use riftbench_core::testing::ms;
use riftbench_core::{Random, quorum, random};

const SEEDS: u64 = 200;

/// A cluster with random timers, just after a run of random faults.
fn battered(seed: u64) -> (Net, Random) {
    let mut random = random(seed, "schedule", 0);
    let replicas = random.random_range(2..=6);
    let mut net = cluster_with(replicas, seed, |config| {
        config.speculate = random.random_bool(0.8);
        config.rank_period = random.random_range(1..=4);
        config.propose_timer = ms(random.random_range(10..150));
        config.vote_timer = ms(random.random_range(10..300));
    });

    for _ in 0..25 {
        let some: Vec<_> = (0..replicas).filter(|_| random.random_bool(0.5)).collect();
        let (one, other) = (random.random_range(0..replicas), random.random_range(0..replicas));
        match random.random_range(0..10) {
            0 | 1 => net.cut(&some),
            2 => net.deafen(one),
            3 => net.lose(MESSAGE_KINDS.choose(&mut random).expect("there are kinds"), &some),
            4 => some.iter().for_each(|&id| net.restart(id)),
            5 if net.committed(one).len() > net.committed(other).len() => net.snapshot(one, other),
            6 => {
                let millis = random.random_range(1..60);
                net.latency = millis..=millis;
            }
            7 => net.sent.sample(&mut random, 20).cloned().collect::<Vec<_>>().iter().for_each(|old| net.deliver(old)),
            _ => net.heal(),
        }
        net.load(&some, ms(random.random_range(50..800)));
        assert!(net.agrees(), "seed {seed}");
    }
    net.heal();
    (net, random)
}

/// Runs for up to a minute, with snapshots for those that ask, until each of `side` has committed all that it holds.
fn settles(net: &mut Net, side: &[usize]) -> bool {
    let goals: Vec<_> = side.iter().map(|&id| (id, net.hosts[id].held.clone())).collect();
    (0..600).any(|_| {
        net.run(ms(100));
        let leader = side.iter().copied().max_by_key(|&id| net.committed(id).len()).expect("a side has members");
        for &id in side {
            if std::mem::take(&mut net.hosts[id].wants_snapshot)
                && net.committed(id).len() < net.committed(leader).len()
            {
                net.snapshot(leader, id);
            }
        }
        goals.iter().all(|(id, goal)| net.hosts[*id].log[net.committed(*id).len()].cut.covers(goal))
    })
}

#[test]
fn replicas_agree_through_random_faults_and_converge_after_them() {
    for seed in 0..SEEDS {
        let (mut net, _) = battered(seed);
        let everyone: Vec<_> = (0..net.hosts.len()).collect();
        assert!(settles(&mut net, &everyone) && net.agrees(), "seed {seed}");
    }
}

#[test]
fn any_bare_majority_commits_after_random_faults() {
    for seed in SEEDS..2 * SEEDS {
        let (mut net, mut random) = battered(seed);
        let everyone: Vec<_> = (0..net.hosts.len()).collect();
        let side: Vec<_> = everyone.sample(&mut random, quorum(everyone.len())).copied().collect();
        net.cut(&side);
        net.submit(side[0], 1);
        assert!(settles(&mut net, &side) && net.agrees(), "seed {seed}");
    }
}
