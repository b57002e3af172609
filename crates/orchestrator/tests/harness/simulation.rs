//! What only the simulator can promise.

use riftbench::Harness;
use riftbench::report::Verdict;

use crate::folder::pass;

#[test]
fn a_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let run = |seed, threads| {
        let noisy = [("replicas", "24"), ("workload.rate", "200"), ("network.loss", "0.01")];
        let outcome = pass("smoke", &[&noisy[..], &[("seed", seed), ("tuning.threads", threads)]].concat());
        ["timeseries.csv", "sides.csv", "events.csv", "replicas.csv", "requests.csv", "history.csv"]
            .map(|name| outcome.file(name))
    };
    let first = run("1", "1");
    assert!(first == run("1", "3"));
    assert!(first != run("2", "1"));
}

#[test]
fn recovery_starts_as_promptly_after_ten_minutes_as_after_ten_seconds() {
    for length in ["10s", "10min"] {
        let outcome = pass("smoke", &[("partition_length", length), ("workload.rate", "20")]);
        let first_final = outcome.figure("first_final_after_heal_ms");
        assert!(first_final < 1500.0, "{first_final} ms after {length}");
    }
}

#[test]
fn the_safe_protocols_survive_random_faults() {
    for protocol in ["cassandra", "cassandra-nospec", "raft", "omnipaxos"] {
        assert_eq!(Harness::default().explore(protocol, 0..40, 1).unwrap(), [], "{protocol}");
    }
}

#[test]
fn exploring_finds_the_unsafe_protocols_out() {
    for protocol in ["cassandra-paper-rules", "cassandra-half-quorum"] {
        let failure = Harness::default().explore(protocol, 0..2000, 1).unwrap().remove(0);
        assert_eq!(failure.verdict, Verdict::Diverged, "{protocol}");
        let lacks_quorum = protocol.ends_with("quorum") && failure.reason.contains("without a quorum");
        assert!(
            lacks_quorum || failure.reason.contains("committed different entries at height"),
            "{protocol}: {}",
            failure.reason
        );
        assert_eq!(Harness::default().explore(protocol, failure.seed..failure.seed + 1, 1).unwrap(), [failure]);
    }
}

#[test]
fn a_run_waits_for_a_replica_that_hears_of_the_last_commit_late() {
    // Slow, lossy links leave a replica's last status saying that it is level when it no longer is.
    let slow = [("replicas", "3"), ("duration", "2s"), ("warmup", "0s"), ("workload.rate", "100"), ("runs", "150")];
    let lossy = [("network.loss", "0.1"), ("tuning.batch_interval", "300ms"), ("tuning.propose_timer", "10ms")];
    assert_eq!(pass("steady", &[&slow[..], &lossy[..], &[("workload.users", "20")]].concat()).summary.runs, 150);
}

#[test]
fn dialling_a_dead_replica_holds_up_no_other_traffic() {
    for bandwidth in ["unlimited", "20Mbit"] {
        let outcome = pass("crash", &[("network.latency", "1ms"), ("network.bandwidth", bandwidth)]);
        assert!(outcome.figure("steady_p50_ms") < 300.0, "{}", outcome.summary);
    }
}

#[test]
fn what_exploring_once_found_passes() {
    // Links that died of every few losses; a queue that outlasted its narrow spell; timers set by a fault of a moment, and
    // by a clock; a replica that never got to vote; a commit that the check of quorums took for impossible.
    for (find, longest_stall_ms) in [
        ("long-lossy-ring", 120_000.0),
        ("narrow-spell-on-the-tree", 10_000.0),
        ("brief-far-spell-on-the-tree", 10_000.0),
        ("clock-that-jumps-an-hour", 10_000.0),
        ("outpaced-in-every-round", 10_000.0),
        ("answer-over-a-link-that-turns", 10_000.0),
    ] {
        let outcome = pass(&format!("{}/tests/harness/finds/{find}.toml", env!("CARGO_MANIFEST_DIR")), &[]);
        assert!(outcome.figure("longest_stall_ms") < longest_stall_ms, "{}", outcome.summary);
    }
}
