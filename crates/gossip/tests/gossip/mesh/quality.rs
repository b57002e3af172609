//! What delivery costs when nothing goes wrong.

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::ReplicaId;
use riftbench_gossip::Config;

use super::{delay, millis};
use crate::network::{Network, SECOND};

#[test]
fn a_calm_mesh_leaves_its_links_alone() {
    let mut network = Network::mesh(100, 1);
    network.assert_level(&network.everyone());
    network.run(SECOND * 10);
    assert_eq!((network.traffic.dials, network.traffic.closes), (0, 0));
    assert!(network.traffic.bytes / (100 * 10) < 300, "idle replicas sent {} bytes", network.traffic.bytes);
}

#[test]
fn clusters_of_every_small_size_deliver_with_any_number_of_links() {
    for (replicas, links) in (1..=12).flat_map(|replicas| [0, 2, 3, 6].map(|links| (replicas, links))) {
        let config = Config { links, ..Config::default() };
        let mut network = Network::with(replicas, replicas as u64, config, |_, _| Duration::ZERO);
        network.run_loaded(SECOND, &network.everyone(), 10);
        network.run(SECOND);
        network.assert_level(&network.everyone());
        assert_eq!(network.deliveries(), 10 * replicas * (replicas - 1));
    }
}

#[test]
fn a_byte_arrives_once_in_few_hops_and_the_upload_is_spread() {
    for (seed, replicas, most_hops) in [(1, 100, 5), (2, 100, 5), (3, 50, 4), (4, 30, 4), (5, 15, 3)] {
        let mut network = Network::mesh(replicas, seed);
        network.run_loaded(SECOND, &network.everyone(), 1600);
        network.run(SECOND / 4);
        let (deliveries, case) = (network.deliveries(), format!("seed {seed}"));
        assert_eq!(deliveries, 10 * replicas * (replicas - 1), "{case}");
        assert!(network.traffic.batches * 100 <= deliveries * 101, "{case}: {} copies", network.traffic.batches);
        assert!(network.traffic.bytes * 100 < deliveries * 1600 * 106, "{case}: {} bytes", network.traffic.bytes);
        assert!(network.arrivals.iter().all(|arrival| arrival.hops <= most_hops), "{case}");
        let (busiest, load) = (network.traffic.uploads.values().max().unwrap(), 10 * replicas * 1600);
        assert!(busiest * 10 < load * 18, "{case}: one replica sent {busiest} bytes of a load of {load}");
    }
}

#[test]
fn a_quiet_link_sends_at_once_and_a_busy_one_once_an_interval() {
    let mut network = Network::mesh(100, 1);
    network.publish(57, 16_000);
    network.run(SECOND);
    // No hop of this network takes more than 10 ms.
    assert_eq!(network.arrivals.len(), 99);
    assert!(network.arrivals.iter().all(|arrival| arrival.delay <= millis(10) * arrival.hops as u32));

    network.traffic.frames = 0;
    network.run_loaded(SECOND, &network.everyone(), 100);
    let per_link = network.traffic.frames / 600;
    assert!((30..50).contains(&per_link), "{per_link} frames on a link that 160 batches crossed");
}

#[test]
fn a_broadcast_reaches_everyone_once_whichever_replica_stays_silent() {
    let mut network = Network::mesh(30, 1);
    for silent in 1..30 {
        network.nodes.iter_mut().for_each(|node| node.events.clear());
        network.nodes[silent].relays = false;
        network.act(0, |gossip, now| gossip.broadcast(now, b"proposal"));
        network.run(millis(60));
        (1..30).for_each(|at| assert_eq!(network.messages(at), [(0, &b"proposal"[..])], "{at}, without {silent}"));
        network.nodes[silent].relays = true;
    }
}

#[test]
fn equal_votes_merge_on_their_way_back() {
    let mut network = Network::mesh(100, 1);
    network.act(57, |gossip, now| gossip.broadcast(now, b"proposal"));
    network.run(millis(100));
    let voters = || (0..100).filter(|&voter| voter != 57);
    for voter in voters() {
        network.act(voter, |gossip, now| gossip.send(now, ReplicaId(57), Bytes::from_static(b"yes")));
    }
    network.run(millis(30));
    let mut votes = network.messages(57);
    votes.sort_unstable();
    assert_eq!(votes, voters().map(|voter| (voter, &b"yes"[..])).collect::<Vec<_>>());
    // One by one they would make 280 crossings.
    assert!(network.traffic.directs < 190, "{} crossings", network.traffic.directs);
}

#[test]
fn equal_messages_to_many_share_their_way_out_and_keep_their_order() {
    let mut network = Network::mesh(100, 1);
    let followers = || (0..100).filter(|&follower| follower != 57);
    network.act(57, |gossip, now| {
        gossip.send(now, ReplicaId(3), Bytes::from_static(b"append"));
        gossip.send(now, ReplicaId(4), Bytes::from_static(b"first"));
        for follower in followers().filter(|&follower| follower != 3) {
            gossip.send(now, ReplicaId::at(follower), Bytes::from_static(b"append"));
        }
    });
    network.run(millis(300));
    assert_eq!(network.messages(4), [(57, &b"first"[..]), (57, b"append")]);
    assert!(followers().all(|follower| follower == 4 || network.messages(follower) == [(57, &b"append"[..])]));
    // One by one they would make 280 crossings.
    assert!(network.traffic.directs < 140, "{} crossings", network.traffic.directs);
}

#[test]
fn one_geography_gives_one_delay_however_it_is_numbered() {
    fn between(a: usize, b: usize) -> Duration {
        millis([[0, 40, 80], [40, 0, 110], [80, 110, 0]][a][b])
    }
    let numberings: [fn(usize, usize) -> Duration; 3] =
        [|a, b| between(a / 15, b / 15), |a, b| between(2 - a / 15, 2 - b / 15), |a, b| between(a % 3, b % 3)];
    for (seed, distance) in (1..).zip(numberings) {
        let mut network = Network::with(45, seed, Config::default(), distance);
        network.run(SECOND * 12);
        let dials = network.traffic.dials;
        network.run_loaded(SECOND, &network.everyone(), 100);
        network.run(SECOND);
        network.assert_level(&network.everyone());
        assert_eq!(network.traffic.dials, dials, "the links have not come to rest");
        // With a link between every pair, these would be 47 and 120 ms.
        let (median, worst) = (delay(&network.arrivals, 50), delay(&network.arrivals, 99));
        assert!(median < millis(115) && worst < millis(220), "seed {seed}: {median:?} and {worst:?}");
    }
}
