//! The overlay `direct`: every pair is linked, and only batches are relayed.

use std::time::Duration;

use riftbench_core::ReplicaId;
use riftbench_gossip::{Config, Overlay};

use crate::network::{Network, SECOND};

fn direct(replicas: usize, seed: u64) -> Network {
    let config = Config { overlay: Overlay::Direct, ..Config::default() };
    Network::with(replicas, seed, config, |_, _| Duration::ZERO)
}

fn audiences(network: &Network) -> Vec<usize> {
    network.nodes.iter().map(|node| node.gossip.audience()).collect()
}

#[test]
fn every_pair_is_linked_and_a_broadcast_crosses_each_of_its_senders_links_once() {
    for replicas in [1, 2, 5, 12, 21] {
        let mut network = direct(replicas, 1);
        network.act(0, |gossip, now| gossip.broadcast(now, b"all"));
        network.run(8 * SECOND);
        assert_eq!(audiences(&network), vec![replicas; replicas]);
        assert_eq!((network.traffic.broadcasts, network.traffic.dials, network.traffic.closes), (replicas - 1, 0, 0));
        assert!((1..replicas).all(|at| network.messages(at) == [(0, &b"all"[..])]));
    }
}

#[test]
fn batches_get_round_a_cut_link_and_messages_do_not() {
    for seed in 0..4 {
        let mut network = direct(9, seed);
        network.cut(|from, to| from != 0 && to != 0);
        network.run_loaded(4 * SECOND, &network.everyone(), 100);
        network.act(1, |gossip, now| {
            gossip.broadcast(now, b"all");
            [0, 2].into_iter().for_each(|to| gossip.send(now, ReplicaId(to), b"one"[..].into()));
        });
        network.run(SECOND);
        network.assert_level(&network.everyone());
        assert_eq!(audiences(&network), [9, 2, 2, 2, 2, 2, 2, 2, 2]);
        assert_eq!(network.messages(0).len(), 2);

        network.heal();
        network.run(SECOND * 5 / 2);
        assert_eq!(audiences(&network), [9; 9], "seed {seed}");
        assert!((2..9).all(|at| network.messages(at).is_empty()), "seed {seed}");
    }
}

#[test]
fn all_links_return_after_a_partition_and_stay() {
    for seed in 0..4 {
        let mut network = direct(10, seed);
        network.partition(&[(0..5).collect(), (5..10).collect()]);
        network.run(6 * SECOND);
        assert_eq!(audiences(&network), [5; 10]);
        network.heal();
        network.run(4 * SECOND);
        assert_eq!(audiences(&network), [10; 10], "seed {seed}");
        network.traffic.closes = 0;
        network.run(8 * SECOND);
        assert_eq!(network.traffic.closes, 0, "seed {seed}");
    }
}
