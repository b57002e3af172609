//! One fault at a time.

use std::collections::BTreeSet;
use std::time::Duration;

use riftbench_core::testing::{MemoryHost, ms};
use riftbench_core::{ReplicaId, Setup};
use riftbench_raft::{Config, Raft};

use crate::{Cluster, cluster, leaders};

/// A cluster that has committed some load, and its leader.
fn running(size: usize) -> (Cluster, usize) {
    let mut cluster = cluster(size, 1);
    cluster.work(ms(1_000));
    cluster.settle(ms(1_000));
    let leader = leader_of(&cluster);
    (cluster, leader)
}

#[track_caller]
fn leader_of(cluster: &Cluster) -> usize {
    let leaders = leaders(cluster);
    assert_eq!(leaders.len(), 1);
    leaders[0]
}

/// Makes the links take so long, as the hosts have measured.
fn measured(cluster: &mut Cluster, millis: u64) {
    cluster.latency = millis..=millis;
    cluster.hosts.iter_mut().for_each(|host| host.transit = Some(ms(millis)));
}

/// The kinds of message sent, and whether by broadcast.
fn kinds(cluster: &Cluster) -> BTreeSet<(&'static str, bool)> {
    cluster.sent.iter().map(|packet| (packet.kind, packet.broadcast)).collect()
}

/// How often a candidate has asked all the others for their votes.
fn campaigns(cluster: &Cluster) -> usize {
    cluster.sent.iter().filter(|packet| packet.kind == "vote" && packet.broadcast).count() / (cluster.hosts.len() - 1)
}

#[test]
fn small_clusters_commit_one_entry_per_interval() {
    for size in 1..=5 {
        let (mut cluster, leader) = running(size);
        let before = cluster.agreed.len();
        cluster.work(ms(3_000));
        cluster.settle(ms(200));
        assert!((30..=31).contains(&(cluster.agreed.len() - before)), "{size} replicas");
        assert!(cluster.ids().all(|at| cluster.proposer(at) == Some(leader)));
        assert!(cluster.hosts.iter().all(|host| host.store.len() == 1), "committed entries stay in the store");

        let before = cluster.agreed.len();
        cluster.run(ms(10_000));
        assert_eq!(cluster.agreed.len(), before, "an idle cluster adds entries");
    }
}

#[test]
fn a_steady_leader_of_100_only_broadcasts_and_is_replaced_in_one_election() {
    let mut cluster = cluster(100, 3);
    measured(&mut cluster, 200);
    cluster.work(ms(4_000));
    cluster.sent.clear();
    cluster.work(ms(2_000));
    let kinds = Vec::from_iter(kinds(&cluster));
    assert_eq!(kinds, [("append", true), ("append_response", false), ("commit", true), ("heartbeat", true)]);

    let old = leader_of(&cluster);
    cluster.up[old] = false;
    cluster.work(ms(1_000));
    cluster.settle(ms(5_000));
    assert_eq!(campaigns(&cluster), 1);
}

#[test]
fn an_even_split_commits_nothing_until_it_heals() {
    for size in [2, 4, 100] {
        let (mut cluster, _) = running(size);
        let before = cluster.agreed.len();
        cluster.cut(&Vec::from_iter(0..size / 2));
        cluster.work(ms(8_000));
        assert_eq!(cluster.agreed.len(), before);
        assert_eq!(leaders(&cluster), []);
        cluster.heal();
        cluster.settle(ms(6_000));
    }
}

#[test]
fn a_majority_replaces_a_crashed_leader() {
    let (mut cluster, old) = running(3);
    cluster.up[old] = false;
    cluster.work(ms(1_000));
    cluster.settle(ms(2_000));
    let new = leader_of(&cluster);
    cluster.restart(old);
    cluster.settle(ms(500));
    assert_eq!(leader_of(&cluster), new);
}

#[test]
fn an_isolated_leader_has_its_entries_replaced_and_disturbs_nobody() {
    let (mut cluster, old) = running(3);
    cluster.cut(&[old]);
    cluster.work(ms(15_000));
    assert!(cluster.hosts[old].store.len() > 1, "it proposed nothing alone");
    let new = leader_of(&cluster);
    assert_ne!(new, old);
    cluster.heal();
    cluster.settle(ms(1_000));
    assert_eq!(leader_of(&cluster), new);
    assert_eq!(cluster.hosts[old].store.len(), 1);
}

#[test]
fn an_entry_that_only_the_leader_knew_committed_survives_a_restart_of_all() {
    let (mut cluster, leader) = running(3);
    let before = cluster.hosts[leader].committed;
    cluster.submit(leader, 1);
    while cluster.hosts[leader].committed == before {
        cluster.run(ms(10));
    }
    cluster.up.fill(false);
    cluster.run(ms(100));
    for at in (0..3).filter(|&at| at != leader) {
        assert_eq!(cluster.hosts[at].committed, before);
        cluster.restart(at);
    }
    cluster.settle(ms(4_000));
    cluster.restart(leader);
    cluster.work(ms(500));
    cluster.settle(ms(500));
}

#[test]
fn followers_without_the_batches_keep_their_leader_but_acknowledge_nothing() {
    let (mut cluster, leader) = running(3);
    let before = cluster.agreed.len();
    cluster.starved.fill(true);
    cluster.sent.clear();
    for _ in 0..100 {
        cluster.submit(leader, 1);
        cluster.run(ms(100));
        assert_eq!((leader_of(&cluster), cluster.agreed.len()), (leader, before));
    }
    assert!(!kinds(&cluster).contains(&("append", false)), "entries were sent twice");
    cluster.starved.fill(false);
    cluster.settle(ms(200));
}

#[test]
fn a_batch_that_dies_with_the_leader_blocks_nobody() {
    let (mut cluster, leader) = running(3);
    cluster.starved.fill(true);
    cluster.submit(leader, 1);
    cluster.run(ms(500));
    cluster.up[leader] = false;
    cluster.starved.fill(false);
    cluster.work(ms(500));
    cluster.settle(ms(4_000));
    assert!(!cluster.agreed.last().unwrap().cut.covers(&cluster.hosts[leader].held));
}

#[test]
fn only_a_follower_beyond_the_tail_needs_a_snapshot() {
    for (absence, needs_snapshot) in [(60_000, false), (120_000, true)] {
        let (mut cluster, leader) = running(3);
        let follower = (leader + 1) % 3;
        cluster.up[follower] = false;
        cluster.work(ms(absence));
        cluster.restart(follower);
        cluster.work(ms(1_000));
        cluster.settle(ms(500));
        assert_eq!(cluster.snapshots, usize::from(needs_snapshot));

        // It must count towards a quorum again.
        cluster.up[(leader + 2) % 3] = false;
        cluster.work(ms(500));
        cluster.settle(ms(500));
    }
}

#[test]
fn an_unasked_snapshot_replaces_a_deposed_leaders_entries_even_across_a_crash() {
    for crashes in [false, true] {
        let (mut cluster, old) = running(3);
        cluster.cut(&[old]);
        cluster.work(ms(6_000));
        if crashes {
            cluster.up[old] = false;
        }
        cluster.snapshot(leader_of(&cluster), old);
        if crashes {
            cluster.restart(old);
        }
        assert_eq!((cluster.snapshots, cluster.hosts[old].store.len()), (1, 1));
        cluster.heal();
        cluster.settle(ms(1_000));
    }
}

#[test]
fn neither_a_stall_nor_a_rerouting_costs_an_election() {
    let (mut cluster, leader) = running(5);
    cluster.sent.clear();
    cluster.now = cluster.now + Duration::from_secs(60);
    cluster.work(ms(1_000));
    for _ in 0..10 {
        cluster.cut(&[leader]);
        cluster.work(ms(1_600));
        cluster.heal();
        cluster.work(ms(1_130));
    }
    cluster.settle(ms(500));
    assert_eq!((leader_of(&cluster), cluster.traffic("pre_vote")), (leader, vec![]));
}

#[test]
fn a_damaged_store_is_an_error() {
    for key in [0, 1] {
        let mut host = MemoryHost::new(3);
        host.store.insert(key, vec![0xff]);
        assert!(Raft::new(Setup::new(ReplicaId(0), 3, 1), Config::default(), &mut host).is_err());
    }
}

#[test]
fn timeouts_follow_the_measured_network_both_ways() {
    let mut cluster = cluster(9, 1);
    cluster.hosts.iter_mut().for_each(|host| host.transit = None);
    cluster.run(ms(5_000));
    assert!(cluster.sent.is_empty(), "an election before the network is measured");

    measured(&mut cluster, 3_000);
    cluster.work(ms(60_000));
    assert!(cluster.agreed.len() > 100);
    assert_eq!(campaigns(&cluster), 1);

    cluster.latency = 1..=1;
    cluster.hosts.iter_mut().for_each(|host| host.transit = Some(Duration::ZERO));
    cluster.work(ms(5_000));
    let old = leader_of(&cluster);
    cluster.up[old] = false;
    cluster.work(ms(3_500));
    assert_ne!(leader_of(&cluster), old);
}
