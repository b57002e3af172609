//! Raft and Omni-Paxos as they are deployed, their keys, and the control.

use riftbench::Harness;

use crate::folder::{Outcome, pass};

const LEADER: (&str, &str) = ("gossip.payload", "leader");

/// When each election was won, and by whom.
fn elections(outcome: &Outcome) -> Vec<(f64, usize)> {
    let [time, event, detail] = ["time_ms", "event", "detail"].map(|name| outcome.column("events.csv", name));
    let won = (0..time.len()).filter(|&row| event[row] == "election");
    won.map(|row| (time[row].parse().unwrap(), detail[row].split(' ').nth(1).unwrap().parse().unwrap())).collect()
}

#[test]
fn the_leader_sends_each_follower_a_copy_and_a_follower_only_its_own_requests() {
    for protocol in ["raft", "omnipaxos"] {
        let keys = [LEADER, ("protocol", protocol), ("replicas", "5"), ("workload.payload_bytes", "1000")];
        let outcome = pass("steady", &keys);
        let [(_, leader)] = elections(&outcome)[..] else { panic!("{protocol}: {:?}", elections(&outcome)) };
        for (id, sent) in outcome.column("replicas.csv", "sent_bytes").iter().enumerate() {
            let copies = sent.parse::<f64>().unwrap() / 12e6 / if id == leader { 4.0 } else { 0.2 };
            assert!((1.0..1.1).contains(&copies), "{protocol}, replica {id}: {copies}");
        }
    }
}

#[test]
fn requests_outlive_their_leader_and_are_final_once() {
    for protocol in ["raft", "omnipaxos"] {
        for scenario in ["cut-proposer", "crash-proposer"] {
            let keys = [LEADER, ("protocol", protocol), ("workload.rate", "300"), ("network.latency", "20ms")];
            assert!(elections(&pass(scenario, &keys)).len() >= 2, "{protocol} {scenario}");
        }
        let behind = pass("snapshot", &[LEADER, ("protocol", protocol)]);
        assert!(behind.file("events.csv").contains(",snapshot,replica"), "{protocol}");
    }
}

#[test]
fn an_election_follows_the_lease_or_the_round() {
    for (protocol, key, value, within) in [
        ("raft", "raft.lease", "500ms", 400.0..900.0),
        ("raft", "raft.lease", "4s", 3600.0..5500.0),
        ("raft-optimistic", "raft.lease", "500ms", 400.0..900.0),
        ("omnipaxos", "omnipaxos.round", "200ms", 200.0..900.0),
        ("omnipaxos", "omnipaxos.round", "2s", 2000.0..8000.0),
    ] {
        let fault = ("fault", "[{ kind = 'crash', target = 'proposer', start = 3 }]");
        let keys = [LEADER, fault, ("protocol", protocol), (key, value), ("replicas", "3"), ("workload.rate", "100")];
        let elections = elections(&pass("steady", &keys));
        assert!(within.contains(&(elections[elections.len() - 1].0 - 3000.0)), "{key} = {value}: {elections:?}");
    }
}

#[test]
fn a_pipeline_of_one_waits_for_each_round_trip() {
    for protocol in ["raft", "omnipaxos"] {
        let blocks = |pipeline| {
            let keys = [
                ("protocol", protocol),
                ("replicas", "3"),
                ("network.latency", "200ms"),
                ("tuning.pipeline", pipeline),
            ];
            crate::folder::read(pass("steady", &keys).dir.path().join("run-1/summary.json"))
                .lines()
                .find_map(|line| line.trim().strip_prefix(r#""blocks": "#)?.trim_end_matches(',').parse::<u64>().ok())
                .unwrap()
        };
        assert!(blocks("1") < 35 && blocks("256") > 90, "{protocol}");
    }
}

#[test]
fn the_control_answers_at_once_through_a_partition_and_its_drain() {
    let narrow = [("protocol", "raft-optimistic"), ("network.bandwidth", "3Mbit"), ("workload.conflict_rate", "0")];
    let outcome = pass("smoke", &narrow);
    assert_eq!(outcome.sum("soft", ..), outcome.sum("submitted", ..));
    assert_eq!((outcome.sum("final", 7..12), outcome.figure("outage_s")), (0, 0.0));
    // A client may answer its own pending tweet, which must then be there.
    assert_eq!(outcome.sum("changed", ..), 0);
    let waits = outcome.column("timeseries.csv", "soft_p99_ms");
    assert!(waits.iter().filter_map(|ms| ms.parse::<f64>().ok()).all(|ms| ms < 110.0), "{waits:?}");
}

#[test]
fn random_faults_find_nothing() {
    let ycsb = ("workload.kind", "ycsb");
    for (protocol, overrides) in
        [("omnipaxos", &[LEADER][..]), ("raft-optimistic", &[LEADER, ycsb]), ("cassandra", &[ycsb])]
    {
        let mut harness = Harness::default();
        harness.explore_overrides = overrides.iter().map(|&(key, value)| (key.into(), value.into())).collect();
        let stored = harness.explored_scenario(protocol, 0).unwrap().to_toml(None);
        assert!(overrides.iter().all(|(_, value)| stored.contains(&format!("\"{value}\""))), "{stored}");
        assert_eq!(harness.explore(protocol, 0..15, 1).unwrap(), [], "{protocol}");
    }
}

#[test]
fn a_long_wide_link_carries_the_whole_load() {
    let far =
        [("network.latency", "150ms"), ("workload.payload_bytes", "20000"), ("duration", "9s"), ("replicas", "3")];
    assert!(pass("steady", &[&far[..], &[LEADER, ("protocol", "raft")]].concat()).figure("steady_p99_ms") < 1000.0);
}

#[test]
fn only_the_leader_sends_a_snapshot() {
    let fault = ("fault", "[{ kind = 'crash', replicas = [0], start = 2, end = 8 }]");
    let keys =
        [("workload.kind", "ycsb"), ("tuning.retain_bytes", "1kB"), ("omnipaxos.round", "100ms"), ("replicas", "5")];
    for protocol in ["raft", "omnipaxos"] {
        let quick =
            [LEADER, fault, ("protocol", protocol), ("tuning.propose_timer", "1ms"), ("tuning.batch_interval", "5ms")];
        let outcome = pass("steady", &[&keys[..], &quick].concat());
        assert!(outcome.file("events.csv").contains(",snapshot,replica 0"), "{protocol}");
        let (leaders, sent) = (elections(&outcome), outcome.column("replicas.csv", "sent_bytes"));
        let followers = (1..5).filter(|id| leaders.iter().all(|(_, leader)| leader != id));
        let sent: Vec<u64> = followers.map(|id| sent[id].parse().unwrap()).collect();
        assert!(sent.iter().max().unwrap() - sent.iter().min().unwrap() < 200_000, "{protocol}: {sent:?}");
    }
}
