//! The papers' three theorems, on a small cluster.
#![allow(clippy::unwrap_used)]

use std::sync::Arc;

use rand::RngExt;
use riftbench_bft::Config;
use riftbench_cassandra_bft::{Cassandra, MESSAGE_KINDS, Rules};
use riftbench_core::testing::{Net, ms};
use riftbench_core::{Keys, ReplicaId};

fn net(size: usize, seed: u64) -> Net<Cassandra> {
    capped(size, seed, 200)
}

fn capped(size: usize, seed: u64, cap: u64) -> Net<Cassandra> {
    let keys = Arc::new(Keys::new(seed, size).remembering());
    let config = Config { timer_cap: ms(cap), ..Config::default() };
    let mut net = Net::new(size, seed, MESSAGE_KINDS, move |setup, host| {
        Cassandra::new(setup, config, Rules::Safe, keys.signer(setup.id), host)
    });
    (net.may_speculate, net.step) = (true, ms(5));
    net
}

#[test]
fn the_fast_path_takes_one_proposal_and_a_vote_from_each_replica() {
    let mut net = net(7, 1);
    net.load(&[0, 3], ms(1000));
    let rounds = net.replicas[0].round() as usize - 1;
    assert!(rounds >= 8 && net.committed(0).len() + 1 >= rounds, "{rounds}");
    assert!(net.traffic("proposal").len() <= 6 * (rounds + 1) && net.traffic("vote").len() <= 6 * (rounds + 1));
    assert_eq!(net.traffic("wish"), []);
}

#[test]
fn theorem_2_a_strong_quorum_commits_whichever_leaders_and_collectors_are_silent() {
    for silent in [[0, 1], [0, 3], [2, 4]] {
        let mut net = net(7, 2);
        silent.into_iter().for_each(|id| net.up[id] = false);
        net.load(&[5, 6], ms(3000));
        net.settle(ms(2000));
        assert_eq!(net.traffic("wish"), [], "the base path gives each round its PoR");
    }
}

#[test]
fn theorem_3_a_side_of_f_plus_one_goes_on_ordering_and_its_order_stands() {
    for (seed, length) in (0..).zip((5000..5600).step_by(100)) {
        // The sides must agree on delta. These hosts do not say whom they reach, so without the cap one side's would grow.
        let mut net = capped(10, seed, 100);
        net.cut(&[0, 1, 2, 3]);
        net.cut(&[4, 5, 6]);
        net.load(&[0, 4, 7], ms(length));
        let order = net.log(0).to_vec();
        assert!(order.len() >= 4 && order.last().unwrap().cut.get(ReplicaId(0)) >= 60, "{order:?}");
        assert!(net.ids().all(|id| net.committed(id).is_empty() && net.log(id).is_empty() == (id > 3)));
        net.heal();
        net.settle(ms(3000));
        assert!(net.committed(9).starts_with(&order));
    }
}

#[test]
fn theorem_1_no_schedule_of_losses_cuts_and_restarts_forks_the_log() {
    for seed in 0..30 {
        let mut net = net(4 + seed as usize % 4, seed);
        (net.noise, net.latency) = (0.15, 1..=40);
        for _ in 0..12 {
            let id = net.random.random_range(net.ids());
            match net.random.random_range(0..4) {
                0 => net.cut(&[id, (id + 1) % 4]),
                1 => net.restart(id),
                2 => net.lose("certificate", &[id]),
                _ => net.heal(),
            }
            net.work(ms(400));
        }
        net.mend();
        net.noise = 0.0;
        net.settle(ms(8000));
    }
}
