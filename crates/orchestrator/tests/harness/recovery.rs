//! How soon finality returns after a heal or a sudden change of the network, in virtual time.

use crate::folder::{Outcome, pass, pass_text};

const PROTOCOLS: [&str; 3] = ["cassandra", "raft", "omnipaxos"];

fn emulate(text: &str, settings: &[(&str, &str)]) -> Outcome {
    pass_text(text, &[&[("mode", "emulate")], settings].concat())
}

#[test]
fn a_jump_in_latency_stalls_nobody_for_more_than_four_round_trips() {
    let text = "replicas = 7\nduration = 50\nworkload.rate = 100\nnetwork.latency = '10ms'\n\
        fault = [{ kind = 'degrade', start = 10, end = 40, latency = '1500ms' }]";
    for protocol in PROTOCOLS {
        let stall = emulate(text, &[("protocol", protocol)]).figure("longest_stall_ms");
        assert!(stall <= 4.0 * 3020.0, "{protocol}: {stall} ms");
    }
}

#[test]
fn a_backlog_crosses_long_links_in_a_few_round_trips() {
    let text = "replicas = 12\nduration = 26\nwarmup = 2\nworkload.rate = 3000\n\
        network = { latency = '100ms', bandwidth = '1Gbit' }\n\
        fault = [{ kind = 'partition', start = 4, end = 16, groups = [4, 4, 4] }]";
    for protocol in ["cassandra", "raft"] {
        let drained = emulate(text, &[("protocol", protocol)]).figure("backlog_drained_ms");
        assert!(drained < 6000.0, "{protocol}: {drained} ms");
    }
}

#[test]
fn rounds_are_as_quick_as_ever_once_the_backlog_has_drained() {
    let text = "replicas = 20\nduration = 30\nwarmup = 2\nworkload.rate = 2000\n\
        network = { latency = '40ms', bandwidth = '50Mbit' }\n\
        fault = [{ kind = 'partition', start = 6, end = 16 }]";
    let outcome = emulate(text, &[]);
    let drained = 16 + (outcome.figure("backlog_drained_ms") / 1000.0).ceil() as u64;
    let (before, after) = (outcome.waits("", 2..5), outcome.waits("", drained + 1..));
    assert!(drained < 24 && after[1] < 1.25 * before[1], "from {drained} s: {after:?}, against {before:?}");
}

#[test]
fn a_quorum_does_not_wait_for_a_straggler_to_fetch_its_backlog() {
    let text = "replicas = 3\nduration = 50\nwarmup = 2\nworkload.rate = 2000\nfault = [\
        { kind = 'crash', start = 3, end = 33, replicas = [2] },\
        { kind = 'degrade', start = 33, end = 48, replicas = [2], bandwidth = '2Mbit' },\
        { kind = 'pause', start = 36, end = 39, replicas = [1] }]";
    for protocol in PROTOCOLS {
        let [_, p99] = pass_text(text, &[("protocol", protocol)]).waits_at(|origin| origin != "2", 42..48);
        assert!(p99 < 1000.0, "{protocol}: {p99} ms");
    }
}

#[test]
fn on_a_shared_core_the_first_commit_does_not_wait_for_everyones_backlog() {
    let text = "replicas = 20\nduration = 24\nwarmup = 2\nworkload.rate = 2000\n\
        hardware = { replicas_per_core = 20, kilobyte_cost = '20us' }\n\
        fault = [{ kind = 'partition', start = 3, end = 15 }]";
    let outcome = emulate(text, &[]);
    let (first, drained) = (outcome.figure("merge_final_after_heal_ms"), outcome.figure("backlog_drained_ms"));
    assert!(first < drained / 2.0, "{first} ms of {drained}");
}

#[test]
fn cassandra_pauses_once_on_a_star_and_then_commits_in_every_second() {
    for seed in ["1", "2", "3"] {
        let outcome = pass("quorum-loss", &[("protocol", "cassandra"), ("workload.rate", "150"), ("seed", seed)]);
        let finals: Vec<_> = (14..30).map(|second| outcome.sum("final", second..=second)).collect();
        assert!(finals.iter().all(|&count| count >= 75), "seed {seed}: {finals:?}");
    }
}

#[test]
fn rafts_leader_does_not_pay_for_each_follower() {
    let outcome = pass(
        "steady",
        &[("protocol", "raft"), ("replicas", "200"), ("workload.rate", "200"), ("duration", "5s"), ("warmup", "1s")],
    );
    let mut sent: Vec<u64> =
        outcome.column("replicas.csv", "sent_bytes").iter().map(|cell| cell.parse().unwrap()).collect();
    sent.sort_unstable();
    assert!(sent[199] < 2 * sent[100], "the busiest sent {} bytes, and the median {}", sent[199], sent[100]);
}
