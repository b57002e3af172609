//! Restarts, stalls, and replicas too far behind to fetch.

use riftbench_core::{Cut, ReplicaId};
use riftbench_gossip::Event;

use crate::network::{Network, SECOND};

#[test]
fn a_restarted_replica_catches_up_and_is_heard_again() {
    // The root, an inner replica and a leaf.
    for at in [0, 1, 19] {
        let mut network = Network::formed(20, 1);
        let everyone = network.everyone();
        let others: Vec<_> = (0..20).filter(|&other| other != at).collect();
        network.act(at, |gossip, now| gossip.broadcast(now, b"before"));
        network.run_loaded(SECOND, &everyone, 10);
        network.pause(at);
        network.run_loaded(SECOND * 5, &others, 10);
        network.restart(at);
        network.run_loaded(SECOND * 4, &everyone, 10);
        network.act(at, |gossip, now| gossip.broadcast(now, b"after"));
        network.run(SECOND);
        network.assert_level(&everyone);
        assert_eq!(network.held(7).get(ReplicaId::at(at)), 50);
        assert_eq!(network.messages(7), [(at, &b"before"[..]), (at, &b"after"[..])]);
    }
}

#[test]
fn a_restart_that_nobody_noticed_replaces_the_stale_links() {
    for at in 0..5 {
        let mut network = Network::formed(5, 1);
        network.restart(at);
        network.run_loaded(SECOND * 3, &network.everyone(), 10);
        network.run(SECOND / 4);
        network.assert_level(&network.everyone());
    }
}

#[test]
fn a_stall_of_the_whole_process_closes_no_link() {
    let mut network = Network::formed(100, 1);
    network.now = network.now + SECOND * 20;
    network.run(SECOND * 3);
    assert_eq!((network.traffic.dials, network.traffic.closes), (0, 0));
    network.assert_level(&network.everyone());
}

#[test]
fn a_short_pause_of_the_root_closes_no_link() {
    let mut network = Network::formed(20, 1);
    network.pause(0);
    network.run(SECOND);
    network.resume(0);
    network.run(SECOND * 3);
    assert_eq!((network.traffic.dials, network.traffic.closes), (0, 0));
}

#[test]
fn a_long_pause_of_the_root_is_routed_around_and_forgiven() {
    let mut network = Network::formed(20, 1);
    let others: Vec<_> = (1..20).collect();
    network.pause(0);
    network.run_loaded(SECOND * 6, &others, 10);
    network.run(SECOND / 4);
    network.assert_level(&others);
    network.resume(0);
    network.run(SECOND * 3);
    network.assert_level(&network.everyone());
}

/// While two replicas are apart, the first seals 31 batches and drops the 30 of the returned cut.
pub fn drop_what_the_peer_lacks(network: &mut Network) -> Cut {
    network.cut(|_, _| true);
    network.run_loaded(SECOND * 3, &[0], 10);
    let cut = network.held(0).clone();
    network.act(0, |gossip, now| gossip.drop_through(now, &cut));
    network.publish(0, 10);
    network.heal();
    network.run(SECOND * 3);
    cut
}

#[test]
fn a_replica_behind_the_dropped_batches_goes_on_from_a_snapshot() {
    let mut network = Network::formed(2, 1);
    let cut = drop_what_the_peer_lacks(&mut network);
    let Some(&Event::Behind(link)) = network.nodes[1].events.first() else { panic!("it was not told") };

    network.act(1, |gossip, now| gossip.request_snapshot(now, Some(link), 7));
    network.run(SECOND / 10);
    assert_eq!(network.nodes[0].events, [Event::SnapshotWanted(link, 7)]);
    let snapshot: Vec<u8> = (0..3_000_000u32).map(|at| (at % 251) as u8).collect();
    network.act(0, |gossip, now| gossip.send_snapshot(now, link, Some(snapshot.clone().into())));
    network.run(SECOND);
    assert!(network.nodes[1].events.contains(&Event::Snapshot(link, snapshot)));

    assert_eq!(network.deliveries(), 0);
    network.act(1, |gossip, now| gossip.drop_through(now, &cut));
    network.run(SECOND);
    assert_eq!(network.deliveries(), 1);
    network.assert_level(&[0, 1]);
}
