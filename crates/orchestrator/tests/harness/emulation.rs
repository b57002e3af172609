//! Mode `emulate`: what its processors and links must do, and how its results are marked.

use riftbench::Harness;
use riftbench::report::{Thresholds, Verdict, compare};
use riftbench::scenario::{Source, builtins};

use crate::folder::{Outcome, pass, read, run_with};

const SHORT: [(&str, &str); 2] = [("duration", "6s"), ("warmup", "2s")];
const TABLES: [&str; 5] = ["timeseries.csv", "sides.csv", "events.csv", "replicas.csv", "history.csv"];

#[track_caller]
fn emulate(scenario: &str, overrides: &[&[(&str, &str)]]) -> Outcome {
    pass(scenario, &[&[("mode", "emulate")], &overrides.concat()[..]].concat())
}

#[test]
fn a_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let noisy = [("replicas", "17"), ("workload.rate", "200"), ("network.loss", "0.01"), ("network.jitter", "3ms")];
    let run = |seed, threads| {
        let outcome = emulate("crash-restart", &[&noisy, &[("seed", seed), ("tuning.threads", threads)]]);
        TABLES.map(|name| outcome.file(name))
    };
    let first = run("1", "1");
    assert!(first == run("1", "3"));
    assert!(first != run("2", "1"));
}

#[test]
fn every_small_scenario_passes() {
    let small: Vec<_> =
        builtins().filter(|builtin| Source::open(builtin.name).unwrap().resolve().unwrap().replicas == 10).collect();
    assert!(small.len() >= 20, "only {} scenarios have ten replicas", small.len());
    for builtin in small {
        emulate(builtin.name, &[&[("workload.rate", "100")]]);
    }
}

#[test]
fn the_checks_fire_here_too() {
    let outcome = run_with(Harness::default(), "smoke", &[("mode", "emulate"), ("protocol", "cassandra-half-quorum")]);
    assert_eq!(outcome.summary.verdict, Verdict::Diverged);
    assert!(outcome.summary.notes.iter().any(|note| note.contains("do not quote")));
}

#[test]
fn execution_is_no_faster_than_its_cost_allows() {
    // The partition leaves 6,000 transactions, and a core executes 2,000 a second.
    for protocol in ["raft", "omnipaxos", "cassandra-nospec"] {
        let outcome = emulate("smoke", &[&[("protocol", protocol), ("hardware.tx_cost", "500us")]]);
        assert!((1700.0..=2050.0).contains(&outcome.figure("peak_tps_5s")), "{}", outcome.summary);
        assert!(outcome.summary.notes.iter().any(|note| note.contains("emulated processor")), "{}", outcome.summary);
    }
}

#[test]
fn replicas_that_share_a_core_share_its_time() {
    let run = |sharing| {
        emulate("steady", &[&SHORT, &[("hardware.tx_cost", "150us"), ("hardware.replicas_per_core", sharing)]])
    };
    // Ten replicas need 0.15 cores each.
    let (apart, together) = (run("1"), run("10"));
    assert!((1.5..1.7).contains(&apart.figure("steady_cpu_cores")) && !apart.summary.overloaded, "{}", apart.summary);
    assert!((0.95..=1.0).contains(&together.figure("steady_cpu_cores")), "{}", together.summary);
    assert!(together.summary.overload_reason.unwrap().contains("emulated processor of replicas 0-9"));
}

#[test]
fn a_slow_replica_is_named_and_recovers() {
    let outcome = emulate("slow", &[&[("fault.1.replicas", "[7]")]]);
    assert!(outcome.summary.overload_reason.as_ref().unwrap().contains("emulated processor of replica 7 "));
    assert!(outcome.file("events.csv").contains("13000.0,slow-end,replica 7 20 times slower"));
    assert!(outcome.figure("max_final_ms") > 3000.0 && outcome.figure("steady_p99_ms") < 500.0, "{}", outcome.summary);
}

#[test]
fn the_slowest_processor_still_recovers_soon_after_its_fault() {
    let outcome =
        emulate("slow", &[&[("fault.1.replicas", "[0]"), ("fault.1.factor", "1000"), ("workload.rate", "100")]]);
    assert!(outcome.figure("backlog_drained_ms") < 3000.0, "{}", outcome.summary);
}

#[test]
fn a_narrow_uplink_carries_no_more_than_it_can_and_is_named() {
    let narrow = [("replicas", "2"), ("network.bandwidth", "1Mbit"), ("tuning.packet_bytes", "1350")];
    let outcome = emulate("smoke", &[&narrow]);
    for second in outcome.column("timeseries.csv", "payload_bytes") {
        // Both uplinks, and a frame each that began in the second before.
        assert!(second.parse::<u64>().unwrap() <= 2 * (125_000 + 65_000), "{second}");
    }
    assert!(outcome.summary.notes.iter().any(|note| note.contains("the uplink of")), "{}", outcome.summary);
}

#[test]
fn every_file_says_that_it_is_emulated_and_on_what() {
    let outcome = emulate("smoke", &[&[("workload.rate", "50"), ("hardware.replicas_per_core", "3")]]);
    for name in TABLES {
        assert!(outcome.column(name, "emulated").iter().all(|cell| cell == "true"), "{name}");
    }
    let inner = TABLES.into_iter().chain(["latency.hlog", "summary.json"]).map(|name| format!("run-1/{name}"));
    for name in inner.chain(["summary.json", "throughput.svg", "latency.svg", "report.html"].map(String::from)) {
        let text = read(outcome.dir.path().join(&name));
        assert!(text.contains("emulated") && text.contains("3 replicas per core"), "{name}");
    }
}

#[test]
fn emulated_results_compare_only_with_each_other() {
    let light = [("workload.rate", "100")];
    let (base, simulated) = (emulate("steady", &[&SHORT, &light]), pass("steady", &[&SHORT[..], &light].concat()));
    let judge = |new: &Outcome| compare(base.dir.path(), new.dir.path(), &Thresholds::default());
    assert!(judge(&simulated).unwrap_err().to_string().contains("only one of them is emulated"));
    assert!(!judge(&base).unwrap().regressed());
    let slower = judge(&emulate("steady", &[&SHORT, &light, &[("hardware.tx_cost", "8ms")]])).unwrap();
    assert!(slower.regressed() && slower.to_string().contains("hardware differs"), "{slower}");
}

#[test]
fn the_safe_protocols_survive_random_faults() {
    let mut harness = Harness::default();
    harness.explore_emulated = true;
    assert_eq!(harness.explored_scenario("raft", 0).unwrap().mode.to_string(), "emulate");
    for protocol in ["cassandra", "raft"] {
        assert_eq!(harness.explore(protocol, 0..10, 1).unwrap(), [], "{protocol}");
    }
}
