//! Replicas that lie, and the protocols that bear them.

use riftbench::Harness;
use riftbench::report::Verdict;

use crate::folder::{pass, pass_text, run_text};

const TOLERANT: [&str; 2] = ["cassandra-bft", "tendermint"];

fn twins(ids: &str) -> String {
    format!(
        "replicas = 4\nduration = 6\nworkload.rate = 100\nfault = [
            {{ kind = 'byzantine', behaviour = 'twins', replicas = {ids} }},
            {{ kind = 'partition', start = 1, end = 4, groups = [[0, 2], [1, 3]] }}]"
    )
}

#[test]
fn f_twins_fork_nothing_and_one_more_forks_both_protocols() {
    for (protocol, mode) in TOLERANT.into_iter().flat_map(|it| [(it, "sim"), (it, "emulate")]) {
        let keys = [("protocol", protocol), ("mode", mode)];
        let one = pass_text(&twins("[0]"), &keys);
        assert_eq!(one.column("replicas.csv", "honest"), ["false", "true", "true", "true"]);
        assert!(one.figure("final") >= 450.0 && one.figure("failed") <= 135.0, "only the twin's clients get errors");
        assert!(one.sum("final", 2..4) > 50, "the second copy completes a quorum");

        let two = run_text(Harness::default(), &twins("[0, 1]"), &keys).summary;
        assert_eq!(two.verdict, Verdict::Diverged, "{protocol} {mode}");
        assert!(two.reason.unwrap().contains("committed different entries"));
    }
}

#[test]
fn one_twin_forks_a_protocol_that_tolerates_only_crashes() {
    let text = "replicas = 3\nduration = 9\nworkload.rate = 100\nfault = [
        { kind = 'byzantine', behaviour = 'twins', replicas = [0] },
        { kind = 'partition', start = 1, end = 8, groups = [[0, 1], [2]] }]";
    for protocol in ["cassandra", "raft"] {
        assert_eq!(run_text(Harness::default(), text, &[("protocol", protocol)]).summary.verdict, Verdict::Diverged);
        pass_text(text, &[("protocol", protocol), ("fault.1.behaviour", "silent")]);
    }
}

#[test]
fn a_side_of_f_plus_one_answers_softly_and_tendermint_waits() {
    let thirds = "replicas = 10\nduration = 12\nworkload.rate = 300
        fault = [{ kind = 'partition', start = 2, end = 10, groups = [4, 3, 3] }]";
    for (protocol, share) in [("cassandra-bft", 0.4), ("tendermint", 0.0)] {
        let outcome = pass_text(thirds, &[("protocol", protocol)]);
        assert_eq!(outcome.sum("final", 3..10), 0);
        assert!((outcome.sum("soft", 6..10) as f64 / 1200.0 - share).abs() < 0.05, "{protocol}");
    }
}

#[test]
fn liars_of_three_kinds_leave_the_honest_replicas_answering() {
    for protocol in TOLERANT {
        let outcome = pass("byzantine", &[("protocol", protocol), ("workload.rate", "200")]);
        // A liar's turn to lead holds commits back for most of a second.
        assert!(outcome.sum("final", 15..20) > 4 * 140, "{protocol}: seven honest replicas take 140 a second");
    }
}

#[test]
fn a_straggler_gets_a_certified_snapshot_although_a_neighbour_sends_false_ones() {
    for (protocol, behaviour) in TOLERANT.into_iter().flat_map(|it| [(it, "withhold"), (it, "forge")]) {
        let text = format!(
            "replicas = 7\nduration = 16\nworkload.rate = 200\nworkload.users = 20\ntuning.retain_bytes = '1KiB'\nfault = [
                {{ kind = 'byzantine', behaviour = '{behaviour}', replicas = [0] }},
                {{ kind = 'crash', start = 1, end = 12, replicas = [1] }}]"
        );
        let events = pass_text(&text, &[("protocol", protocol)]).file("events.csv");
        assert!(events.contains("snapshot,replica 1 caught up"), "{protocol} {behaviour}");
    }
}

#[test]
fn a_replica_that_lost_its_disk_gets_a_snapshot_taken_for_it() {
    let text = "replicas = 4\nduration = 16\nworkload.rate = 50\nfault = [
        { kind = 'disk', lose = 'all', replicas = [0] }, { kind = 'crash', start = 10, end = 11, replicas = [0] }]";
    for protocol in TOLERANT {
        assert!(pass_text(text, &[("protocol", protocol)]).file("events.csv").contains("snapshot,replica 0"));
    }
}

#[test]
fn tendermints_repeats_do_not_clog_a_link_that_is_far_slower_than_its_timers() {
    let text = "replicas = 4\nduration = 10\nworkload.rate = 10\nnetwork.latency = '1500ms'
        tuning = { propose_timer = '10ms', vote_timer = '10ms' }";
    let sent = pass_text(text, &[("protocol", "tendermint")]).sum("protocol_messages", ..3);
    assert!(sent < 300, "{sent}");
}

#[test]
fn only_protocols_that_sign_pay_for_signatures() {
    let text = "mode = 'emulate'\nreplicas = 4\nduration = 2\nworkload.rate = 100";
    for (protocol, pays) in [("cassandra", false), ("cassandra-bft", true), ("tendermint", true)] {
        let [cheap, dear] = ["10us", "1ms"].map(|cost| {
            let keys = [("protocol", protocol), ("mode", "emulate"), ("hardware.verify_cost", cost)];
            pass_text(text, &keys).figure("cpu_seconds")
        });
        assert!(if pays { dear > 2.0 * cheap } else { dear == cheap }, "{protocol}: {cheap} and {dear}");
    }
}

#[test]
fn a_withheld_batch_comes_from_neighbours_that_were_doubted_when_they_announced_it() {
    assert_eq!(Harness::default().explore("tendermint", 12039..12040, 1).unwrap(), []);
}

#[test]
fn explore_catches_the_unsafe_variants_on_seeds_that_the_safe_ones_pass() {
    let failures = |protocol, seeds| Harness::default().explore(protocol, seeds, 1).unwrap();
    for (variant, seeds) in [("cassandra-bft-no-lock", 1331..1334), ("cassandra-bft-small-quorum", 38..42)] {
        assert_eq!(failures(variant, seeds.clone())[0].verdict, Verdict::Diverged, "{variant}");
        TOLERANT.into_iter().for_each(|protocol| assert_eq!(failures(protocol, seeds.clone()), []));
    }
}
