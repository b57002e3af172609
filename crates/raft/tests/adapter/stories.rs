//! One fault at a time.

use std::time::Duration;

use riftbench_core::testing::MemoryHost;
use riftbench_core::{Protocol, ReplicaId, Setup};
use riftbench_raft::{Config, Raft};

use crate::cluster::Cluster;

#[test]
fn small_clusters_commit_one_entry_per_interval() {
    for size in 1..=5 {
        let (mut cluster, leader) = Cluster::running(size);
        let before = cluster.agreed.len();
        cluster.load(3_000);
        cluster.settle(200);
        assert!((30..=31).contains(&(cluster.agreed.len() - before)), "{size} replicas");
        assert!(cluster.replicas.iter().flatten().all(|replica| replica.proposer() == Some(ReplicaId::at(leader))));
        assert!(cluster.hosts.iter().all(|host| host.store.len() == 1), "committed entries stay in the store");

        let before = cluster.agreed.len();
        cluster.run(10_000);
        assert_eq!(cluster.agreed.len(), before, "an idle cluster adds entries");
    }
}

#[test]
fn a_steady_leader_of_100_only_broadcasts_and_is_replaced_in_one_election() {
    let mut config = Config::default();
    config.max_latency = Duration::from_millis(50);
    let mut cluster = Cluster::with(100, 3, config);
    cluster.delay_ms = 200..=200;
    cluster.load(4_000);
    cluster.traffic.clear();
    cluster.load(2_000);
    let kinds: Vec<_> = cluster.traffic.keys().copied().collect();
    assert_eq!(kinds, [("append", true), ("append_response", false), ("commit", true), ("heartbeat", true)]);

    cluster.crash(cluster.leader());
    cluster.load(1_000);
    cluster.settle(5_000);
    assert_eq!(cluster.traffic[&("vote", true)], 1);
}

#[test]
fn an_even_split_commits_nothing_until_it_heals() {
    for size in [2, 4, 100] {
        let (mut cluster, _) = Cluster::running(size);
        let before = cluster.agreed.len();
        cluster.sides[..size / 2].fill(1);
        cluster.load(8_000);
        assert_eq!(cluster.agreed.len(), before);
        assert_eq!(cluster.leaders(), []);
        cluster.sides.fill(0);
        cluster.settle(6_000);
    }
}

#[test]
fn a_majority_replaces_a_crashed_leader() {
    let (mut cluster, old) = Cluster::running(3);
    cluster.crash(old);
    cluster.load(1_000);
    cluster.settle(2_000);
    let new = cluster.leader();
    cluster.restart(old);
    cluster.settle(500);
    assert_eq!(cluster.leader(), new);
}

#[test]
fn an_isolated_leader_has_its_entries_replaced_and_disturbs_nobody() {
    let (mut cluster, old) = Cluster::running(3);
    cluster.sides[old] = 1;
    cluster.load(15_000);
    assert!(cluster.hosts[old].store.len() > 1, "it proposed nothing alone");
    let new = cluster.leader();
    assert_ne!(new, old);
    cluster.sides[old] = 0;
    cluster.settle(1_000);
    assert_eq!(cluster.leader(), new);
    assert_eq!(cluster.hosts[old].store.len(), 1);
}

#[test]
fn an_entry_that_only_the_leader_knew_committed_survives_a_restart_of_all() {
    let (mut cluster, leader) = Cluster::running(3);
    let before = cluster.hosts[leader].committed;
    cluster.seal(leader);
    while cluster.hosts[leader].committed == before {
        cluster.run(10);
    }
    (0..3).for_each(|at| cluster.crash(at));
    cluster.run(100);
    for at in (0..3).filter(|&at| at != leader) {
        assert_eq!(cluster.hosts[at].committed, before);
        cluster.restart(at);
    }
    cluster.settle(4_000);
    cluster.restart(leader);
    cluster.load(500);
    cluster.settle(500);
}

#[test]
fn followers_without_the_batches_keep_their_leader_but_acknowledge_nothing() {
    let (mut cluster, leader) = Cluster::running(3);
    let before = cluster.agreed.len();
    cluster.starved.fill(true);
    cluster.traffic.clear();
    for _ in 0..100 {
        cluster.seal(leader);
        cluster.run(100);
        assert_eq!((cluster.leader(), cluster.agreed.len()), (leader, before));
    }
    assert_eq!(cluster.traffic.get(&("append", false)), None, "entries were sent twice");
    cluster.starved.fill(false);
    cluster.settle(200);
}

#[test]
fn a_batch_that_dies_with_the_leader_blocks_nobody() {
    let (mut cluster, leader) = Cluster::running(3);
    cluster.starved.fill(true);
    cluster.seal(leader);
    cluster.run(500);
    cluster.crash(leader);
    cluster.starved.fill(false);
    cluster.load(500);
    cluster.settle(4_000);
    assert!(!cluster.committed_cut(cluster.leader()).covers(&cluster.hosts[leader].held));
}

#[test]
fn only_a_follower_beyond_the_tail_needs_a_snapshot() {
    for (absence, needs_snapshot) in [(60_000, false), (120_000, true)] {
        let (mut cluster, leader) = Cluster::running(3);
        let follower = (leader + 1) % 3;
        cluster.crash(follower);
        cluster.load(absence);
        cluster.restart(follower);
        cluster.load(1_000);
        cluster.settle(500);
        assert_eq!(cluster.snapshots, usize::from(needs_snapshot));

        // It must count towards a quorum again.
        cluster.crash((leader + 2) % 3);
        cluster.load(500);
        cluster.settle(500);
    }
}

#[test]
fn an_unasked_snapshot_replaces_a_deposed_leaders_entries_even_across_a_crash() {
    for crashes in [false, true] {
        let (mut cluster, old) = Cluster::running(3);
        cluster.sides[old] = 1;
        cluster.load(6_000);
        if crashes {
            cluster.crash(old);
        }
        cluster.snapshot(cluster.leader(), old);
        if crashes {
            cluster.restart(old);
        }
        assert_eq!((cluster.snapshots, cluster.hosts[old].store.len()), (1, 1));
        cluster.sides[old] = 0;
        cluster.settle(1_000);
    }
}

#[test]
fn neither_a_stall_nor_a_rerouting_costs_an_election() {
    let (mut cluster, leader) = Cluster::running(5);
    cluster.traffic.clear();
    cluster.now = cluster.now + Duration::from_secs(60);
    cluster.load(1_000);
    for _ in 0..10 {
        cluster.sides[leader] = 1;
        cluster.load(1_600);
        cluster.sides[leader] = 0;
        cluster.load(1_130);
    }
    cluster.settle(500);
    assert_eq!((cluster.leader(), cluster.traffic.get(&("pre_vote", true))), (leader, None));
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
    let mut cluster = Cluster::new(9, 1);
    cluster.hosts.iter_mut().for_each(|host| host.transit = None);
    cluster.run(5_000);
    assert!(cluster.traffic.is_empty(), "an election before the network is measured");

    cluster.delay_ms = 3_000..=3_000;
    cluster.hosts.iter_mut().for_each(|host| host.transit = Some(Duration::from_secs(3)));
    cluster.load(60_000);
    assert!(cluster.agreed.len() > 100);
    assert_eq!(cluster.traffic[&("vote", true)], 1);

    cluster.delay_ms = 1..=1;
    cluster.hosts.iter_mut().for_each(|host| host.transit = Some(Duration::ZERO));
    cluster.load(5_000);
    let old = cluster.leader();
    cluster.crash(old);
    cluster.load(3_500);
    assert_ne!(cluster.leader(), old);
}
