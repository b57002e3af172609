//! Cuts of every shape, of which the replicas are never told.

use rand::RngExt;
use riftbench_core::{Random, random};

use crate::network::{Network, SECOND};

pub fn sides_by(replicas: usize, side_of: impl FnMut(usize) -> usize) -> Vec<Vec<usize>> {
    let chosen: Vec<_> = (0..replicas).map(side_of).collect();
    let side = |side| (0..replicas).filter(|&at| chosen[at] == side).collect::<Vec<_>>();
    (0..replicas).map(side).filter(|side| !side.is_empty()).collect()
}

/// Each side must become one shallow tree that delivers, and after the heal the whole cluster must.
fn split_and_heal(replicas: usize, seed: u64, sides: &[Vec<usize>]) {
    let mut network = Network::formed(replicas, seed);
    let everyone = network.everyone();
    let balanced = network.depth(&everyone);
    network.partition(sides);
    network.run(SECOND * 15);
    everyone.iter().for_each(|&at| network.publish(at, 10));
    network.run(SECOND);
    for side in sides {
        network.assert_level(side);
        let depth = network.depth(side);
        assert!(depth <= balanced, "seed {seed}: {side:?} is {depth} deep");
    }
    network.heal();
    network.run(SECOND * 3);
    network.assert_level(&everyone);
    assert_eq!(network.deliveries(), replicas * (replicas - 1), "seed {seed}");
    assert_eq!(network.depth(&everyone), balanced, "seed {seed}");
}

#[test]
fn two_halves_rebalance_and_merge() {
    split_and_heal(100, 1, &sides_by(100, |at| at / 50));
}

#[test]
fn interleaved_sides_rebalance_and_merge() {
    split_and_heal(100, 2, &sides_by(100, |at| at % 3));
}

#[test]
fn the_leaves_do_without_all_inner_replicas() {
    split_and_heal(100, 3, &sides_by(100, |at| usize::from(at > 10)));
}

#[test]
fn random_sides_rebalance_and_merge() {
    for seed in 0..30 {
        let mut random = random(seed, "sides", 0);
        let (replicas, sides) = (random.random_range(2..=20), random.random_range(2..=3));
        split_and_heal(replicas, seed, &sides_by(replicas, |_| random.random_range(0..sides)));
    }
}

#[test]
fn a_root_that_everyone_probed_does_not_keep_them_as_children() {
    for seed in 0..3 {
        let mut network = Network::formed(100, seed);
        let depths = |network: &Network| network.nodes.iter().map(|node| node.gossip.depth()).collect::<Vec<_>>();
        let balanced = depths(&network);
        network.partition(&sides_by(100, |at| usize::from(at > 0)));
        network.run(SECOND * 5);
        network.heal();
        network.run(SECOND * 5);
        assert_eq!(depths(&network), balanced, "seed {seed}");
    }
}

#[test]
fn a_bridge_carries_everything_between_two_sides() {
    for bridge in [0, 10, 20] {
        let mut network = Network::formed(21, bridge as u64);
        network.cut(|from, to| from != bridge && to != bridge && from % 2 != to % 2);
        network.run_loaded(SECOND * 15, &network.everyone(), 10);
        network.run(SECOND);
        network.assert_level(&network.everyone());
        assert_eq!(network.deliveries(), 150 * 21 * 20);
    }
}

#[test]
fn a_root_that_can_send_but_not_receive_is_left_out() {
    let mut network = Network::formed(20, 1);
    let others: Vec<_> = (1..20).collect();
    network.cut(|_, to| to == 0);
    network.run_loaded(SECOND * 8, &others, 10);
    network.run(SECOND);
    network.assert_level(&others);
}

#[test]
fn catching_up_after_a_heal_sends_little_twice() {
    let mut network = Network::formed(30, 1);
    let everyone = network.everyone();
    network.partition(&sides_by(30, |at| at / 15));
    network.run_loaded(SECOND * 15, &everyone, 1500);
    let (sent, delivered) = (network.traffic.batches, network.deliveries());
    network.heal();
    network.run_loaded(SECOND * 3, &everyone, 1500);
    network.run(SECOND);
    network.assert_level(&everyone);
    let copies = (network.traffic.batches - sent) as f64 / (network.deliveries() - delivered) as f64;
    assert!(copies < 1.2, "each batch was sent {copies} times");
}

/// Eight faults of any kind under load, and then the heal.
pub fn weather_random_faults(network: &mut Network, random: &mut Random) {
    let (replicas, everyone) = (network.nodes.len(), network.everyone());
    for _ in 0..8 {
        let cuts: Vec<_> = (0..replicas * replicas).map(|_| random.random_bool(0.3)).collect();
        match random.random_range(0..4) {
            0 => network.heal(),
            1 => network.restart(random.random_range(0..replicas)),
            2 => network.partition(&sides_by(replicas, |_| random.random_range(0..2))),
            _ => network.cut(|from, to| cuts[from * replicas + to]),
        }
        // Large enough that a backlog takes several fetches.
        network.run_loaded(SECOND * random.random_range(1..30) / 10, &everyone, 8000);
    }
    network.heal();
}

/// The network checks the causes of every batch as it arrives.
#[test]
fn a_batch_is_never_held_without_its_causes_whatever_the_faults() {
    for seed in 0..20 {
        let mut random = random(seed, "faults", 0);
        let mut network = Network::formed(random.random_range(3..=9), seed);
        weather_random_faults(&mut network, &mut random);
        network.run(SECOND * 5);
        network.assert_level(&network.everyone());
    }
}
