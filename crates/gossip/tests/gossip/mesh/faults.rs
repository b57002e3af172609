//! Pauses, crashes and cuts, of which the replicas are never told.

use rand::RngExt;
use riftbench_core::{ReplicaId, random};
use riftbench_gossip::Event;

use super::{delay, millis};
use crate::network::{Network, SECOND, Traffic};
use crate::partitions::{sides_by, weather_random_faults};
use crate::recovery::drop_what_the_peer_lacks;

#[test]
fn a_paused_replica_is_left_within_a_few_writes_whichever_it_is() {
    let mut network = Network::mesh(20, 1);
    for paused in 0..20 {
        let others: Vec<_> = (0..20).filter(|&at| at != paused).collect();
        network.arrivals.clear();
        network.pause(paused);
        network.run_loaded(SECOND, &others, 100);
        network.run(millis(200));
        assert_eq!(network.arrivals.len(), 10 * 19 * 18, "replica {paused}");
        assert!(delay(&network.arrivals, 100) < millis(200), "{:?} with {paused}", delay(&network.arrivals, 100));
        network.resume(paused);
        network.run_loaded(SECOND * 2, &network.everyone(), 100);
        network.run(millis(200));
        network.assert_level(&network.everyone());
    }
    assert_eq!(network.traffic.closes, 0);

    // The detours have ended, or the replicas that were paused last would send little.
    network.traffic = Traffic::default();
    network.run_loaded(SECOND, &network.everyone(), 1000);
    assert!(network.traffic.uploads.values().all(|&sent| sent > 80_000), "{:?}", network.traffic.uploads);
}

#[test]
fn the_rest_go_on_when_a_third_crash_at_once() {
    for seed in 0..3 {
        let mut network = Network::mesh(60, seed);
        let rest: Vec<_> = (20..60).collect();
        (0..20).for_each(|at| network.pause(at));
        network.run_loaded(SECOND * 3, &rest, 100);
        network.run(SECOND / 2);
        network.assert_level(&rest);
        assert!(delay(&network.arrivals, 99) < millis(400), "seed {seed}: {:?}", delay(&network.arrivals, 99));
    }
}

/// Each side must become a mesh of its own, and after the heal the first mesh must be back.
fn split_and_heal(replicas: usize, seed: u64, sides: &[Vec<usize>], settling: u32) {
    let mut network = Network::mesh(replicas, seed);
    let everyone = network.everyone();
    network.run(SECOND);
    let links: Vec<_> = network.traffic.by_link.keys().copied().collect();
    network.partition(sides);
    network.run(SECOND * settling);
    everyone.iter().for_each(|&at| network.publish(at, 10));
    network.run(SECOND);
    sides.iter().for_each(|side| network.assert_level(side));
    network.heal();
    network.run(SECOND * 3);
    network.assert_level(&everyone);
    assert_eq!(network.deliveries(), replicas * (replicas - 1), "seed {seed}");
    network.run(SECOND * 8);
    network.traffic = Traffic::default();
    network.run(SECOND * 2);
    assert!(network.traffic.by_link.keys().eq(&links), "seed {seed}: other links are in use than at first");
}

#[test]
fn the_halves_of_a_hundred_join_up_within_seconds() {
    split_and_heal(100, 1, &sides_by(100, |at| at / 50), 2);
    split_and_heal(100, 2, &sides_by(100, |at| at % 2), 2);
}

#[test]
fn each_side_of_any_partition_stays_connected() {
    for seed in 0..25 {
        let mut random = random(seed, "sides", 0);
        let (replicas, sides) = (random.random_range(2..=30), random.random_range(2..=5));
        split_and_heal(replicas, seed, &sides_by(replicas, |_| random.random_range(0..sides)), 15);
    }
}

#[test]
fn a_bridge_or_a_hub_carries_everything() {
    for (seed, only_by_hub) in [(0, false), (1, false), (2, true), (3, true)] {
        let (mut network, hub) = (Network::mesh(21, seed), 7 * seed as usize % 21);
        network.cut(|from, to| from != hub && to != hub && (only_by_hub || from % 2 != to % 2));
        network.run(SECOND * 30);
        network.arrivals.clear();
        network.run_loaded(SECOND * 10, &network.everyone(), 10);
        network.run(SECOND);
        network.assert_level(&network.everyone());
        assert!(delay(&network.arrivals, 100) < millis(500), "seed {seed}: {:?}", delay(&network.arrivals, 100));
    }
}

#[test]
fn a_backlog_comes_once_and_in_order() {
    for (seed, replicas, sides) in [(1, 30, 2), (2, 30, 3), (3, 12, 2), (4, 6, 2)] {
        let mut network = Network::mesh(replicas, seed);
        let everyone = network.everyone();
        network.partition(&sides_by(replicas, |at| at % sides));
        network.run_loaded(SECOND * 12, &everyone, 3000);
        network.traffic = Traffic::default();
        network.arrivals.clear();
        network.heal();
        network.run_loaded(SECOND * 3, &everyone, 3000);
        network.run(SECOND);
        network.assert_level(&everyone);
        let copies = network.traffic.batches as f64 / network.arrivals.len() as f64;
        assert!(copies < 1.05, "seed {seed}: each batch was sent {copies} times");
        let backlog = network.arrivals.iter().filter(|arrival| arrival.delay > SECOND * 2);
        assert_eq!(backlog.filter(|arrival| arrival.orphan).count(), 0, "seed {seed}");
    }
}

#[test]
fn a_straggler_takes_its_backlog_from_all_its_neighbours() {
    let mut network = Network::mesh(30, 1);
    let others: Vec<_> = (1..30).collect();
    network.pause(0);
    // Long enough that the first link to come up cannot bring most of it before the others do.
    network.run_loaded(SECOND * 12, &others, 15_000);
    network.restart(0);
    network.traffic = Traffic::default();
    network.run(SECOND * 3);
    network.assert_level(&network.everyone());
    let to_straggler = network.traffic.by_link.iter().filter(|((_, to), _)| *to == 0);
    let shares: Vec<_> = to_straggler.map(|(_, bytes)| 100 * bytes / (29 * 120 * 15_000)).collect();
    assert!(shares.iter().all(|&share| share < 50) && shares.iter().sum::<usize>() < 105, "{shares:?}");
}

#[test]
fn everything_arrives_whatever_the_faults() {
    for seed in 0..25 {
        let mut random = random(seed, "faults", 0);
        let mut network = Network::mesh(random.random_range(3..=14), seed);
        let everyone = network.everyone();
        weather_random_faults(&mut network, &mut random);
        network.run(SECOND * 12);
        network.assert_level(&everyone);

        // Every origin is pushed again, along one tree.
        let healed = network.now;
        network.run_loaded(SECOND, &everyone, 10);
        let late = delay(network.arrivals.iter().filter(|arrival| arrival.sealed >= healed), 100);
        assert!(late < millis(150), "seed {seed}: {late:?}");
    }
}

#[test]
fn a_restart_that_nobody_noticed_is_mended_as_quickly_for_any_id() {
    for at in 0..10 {
        let mut network = Network::mesh(10, 1);
        network.run_loaded(SECOND * 3, &network.everyone(), 10);
        network.restart(at);
        network.arrivals.clear();
        network.run_loaded(SECOND * 3, &network.everyone(), 10);
        network.run(SECOND / 4);
        network.assert_level(&network.everyone());
        let longest = delay(network.arrivals.iter().filter(|arrival| arrival.at == at), 100);
        assert!(longest < millis(500), "replica {at} waited {longest:?}");
    }
}

#[test]
fn a_stall_of_the_whole_process_closes_no_link() {
    let mut network = Network::mesh(100, 1);
    network.now = network.now + SECOND * 20;
    network.run(SECOND * 3);
    assert_eq!((network.traffic.dials, network.traffic.closes), (0, 0));
}

#[test]
fn a_replica_behind_the_dropped_batches_is_told_and_goes_on_after_them() {
    let mut network = Network::mesh(2, 1);
    let cut = drop_what_the_peer_lacks(&mut network);
    assert!(matches!(network.nodes[1].events[..], [Event::Behind(_), ..]));
    assert_eq!(network.deliveries(), 0);
    network.act(1, |gossip, now| gossip.drop_through(now, &cut));
    network.run(SECOND / 10);
    assert_eq!(network.held(1).get(ReplicaId(0)), 31);
}
