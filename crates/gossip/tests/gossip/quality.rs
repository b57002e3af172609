//! What delivery costs when nothing goes wrong.

use bytes::Bytes;
use riftbench_core::ReplicaId;

use crate::network::{Network, SECOND};

#[test]
fn a_hundred_replicas_form_two_levels_and_then_leave_their_links_alone() {
    let mut network = Network::formed(100, 1);
    network.assert_level(&network.everyone());
    network.run(SECOND * 10);
    assert_eq!(network.depth(&network.everyone()), 2);
    assert_eq!((network.traffic.dials, network.traffic.closes), (0, 0));
    // Each of four links carries a status and a beat every 400 ms.
    assert!(network.traffic.bytes / (100 * 10) < 330, "idle replicas sent {:?}", network.traffic);
}

#[test]
fn clusters_of_every_small_size_deliver() {
    for replicas in 1..=12 {
        let mut network = Network::formed(replicas, 1);
        network.run_loaded(SECOND, &network.everyone(), 10);
        network.run(SECOND);
        network.assert_level(&network.everyone());
        assert_eq!(network.deliveries(), 10 * replicas * (replicas - 1));
    }
}

#[test]
fn each_batch_crosses_each_link_of_the_tree_once() {
    let mut network = Network::formed(100, 1);
    network.run_loaded(SECOND, &network.everyone(), 256);
    network.run(SECOND / 4);
    assert_eq!(network.deliveries(), 1000 * 99);
    assert_eq!(network.traffic.batches, network.deliveries());
    let sent_per_delivered = network.traffic.bytes as f64 / (network.deliveries() * 256) as f64;
    assert!(sent_per_delivered < 1.15, "{sent_per_delivered} bytes were sent for each one delivered");
}

#[test]
fn a_broadcast_reaches_everyone_else_once() {
    let mut network = Network::formed(100, 1);
    network.act(57, |gossip, now| gossip.broadcast(now, b"proposal"));
    network.run(SECOND);
    for at in network.everyone() {
        assert_eq!(network.messages(at), vec![(57, &b"proposal"[..]); usize::from(at != 57)]);
    }
    assert_eq!(network.traffic.broadcasts, 99);
}

#[test]
fn a_broadcast_that_is_not_relayed_stops() {
    let mut network = Network::formed(100, 1);
    network.nodes[0].relays = false;
    network.act(57, |gossip, now| gossip.broadcast(now, b"weak"));
    network.run(SECOND);
    let reached: Vec<_> = (0..100).filter(|&at| !network.messages(at).is_empty()).collect();
    assert_eq!(reached, [0, 5, 51, 52, 53, 54, 55, 56, 58, 59, 60]);
}

#[test]
fn a_broadcast_arrives_behind_the_batches_that_its_sender_held() {
    let mut network = Network::formed(100, 1);
    network.publish(57, 100);
    network.act(57, |gossip, now| gossip.broadcast(now, b"names the batch"));
    network.run(SECOND);
    for at in (0..100).filter(|&at| at != 57) {
        use riftbench_gossip::Event::{Batch, Message};
        assert!(matches!(network.nodes[at].events[..], [Batch(_), Message(_)]), "replica {at}");
    }
}

#[test]
fn equal_votes_merge_on_their_way_and_different_ones_stay_apart() {
    let mut network = Network::formed(100, 1);
    let vote = |voter: usize| if voter.is_multiple_of(25) { &b"no"[..] } else { &b"yes"[..] };
    let voters = || (0..100).filter(|&voter| voter != 57);
    for voter in voters() {
        network.act(voter, |gossip, now| gossip.send(now, ReplicaId(57), Bytes::from_static(vote(voter))));
    }
    network.run(SECOND);
    let mut votes = network.messages(57);
    votes.sort_unstable();
    assert_eq!(votes, voters().map(|voter| (voter, vote(voter))).collect::<Vec<_>>());
    assert!(voters().all(|voter| network.messages(voter).is_empty()));
    // One by one they would make 360 crossings. Each voter's own first hop cannot be saved.
    assert!(network.traffic.directs < 150, "{:?}", network.traffic);
}
