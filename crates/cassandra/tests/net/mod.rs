//! Cassandra on the test network.

#![allow(dead_code, reason = "each test file uses its own part")]

use riftbench_cassandra::{Cassandra, Config, MESSAGE_KINDS, Ranking, Rules};
use riftbench_core::ReplicaId;

pub type Net = riftbench_core::testing::Net<Cassandra>;

pub const A: usize = 0;
pub const B: usize = 1;
pub const C: usize = 2;
pub const D: usize = 3;
pub const E: usize = 4;

/// A seed under which each listed round ranks the listed replicas above all others, highest first.
pub fn seed_ranking(replicas: usize, rounds: &[(u64, &[usize])]) -> u64 {
    let fits = |seed, round, order: &[usize]| {
        let ranking = Ranking::new(seed, replicas, round, 1);
        order.iter().enumerate().all(|(place, &id)| ranking.rank(ReplicaId::at(id)) == replicas - 1 - place)
    };
    (0..100_000).find(|&seed| rounds.iter().all(|(round, order)| fits(seed, *round, order))).expect("some seed fits")
}

pub fn cluster(replicas: usize, seed: u64) -> Net {
    cluster_with(replicas, seed, |_| {})
}

/// Tests hand out the snapshots themselves.
pub fn cluster_with(replicas: usize, seed: u64, change: impl FnOnce(&mut Config)) -> Net {
    let mut config = Config::default();
    change(&mut config);
    let mut net = Net::new(replicas, seed, MESSAGE_KINDS, move |setup, host| Cassandra::new(setup, config, host));
    net.serves_snapshots = false;
    net.may_speculate = true;
    net.may_fork = config.rules == Rules::Paper || config.quorum.is_some();
    net
}

/// Fires the running timer of `id` ahead of its time.
pub fn expire(net: &mut Net, id: usize) {
    net.replicas[id].expire(&mut net.hosts[id]);
    net.poll(id);
}
