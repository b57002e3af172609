//! `pass` never stands beside a figure that looks like a failure, without a word on it.

use riftbench::report::{Thresholds, compare};

use crate::folder::{Outcome, pass, read};

fn steady(overrides: &[(&str, &str)]) -> Outcome {
    pass("steady", &[&[("replicas", "4"), ("duration", "10s"), ("warmup", "2s")], overrides].concat())
}

#[test]
fn a_run_that_falls_behind_names_the_likely_limit() {
    for (overrides, limit) in [
        (&[("network.bandwidth", "600kbit")][..], "the link: an uplink was full"),
        (&[("mode", "emulate"), ("hardware.tx_cost", "2ms")], "the processor"),
        (&[("tuning.propose_timer", "1s"), ("tuning.block_bytes", "64kB")], "the timers"),
        (&[("network.latency", "600ms"), ("duration", "7s")], "the link's delay"),
    ] {
        let summary = steady(overrides).summary;
        assert!(!summary.kept_up && summary.notes[0].contains(limit), "{summary}");
    }
    // A little longer, and the seconds in which the backlog is still filling can be told apart.
    let far = steady(&[("network.latency", "600ms")]).summary;
    assert!(far.kept_up && far.figures["steady_tps"].is_none() && far.notes[0].contains("lumps"), "{far}");
    let crashed = pass("crash", &[]).summary;
    assert!(!crashed.kept_up && crashed.notes[0].contains("replicas that are down"), "{crashed}");
}

#[test]
fn falling_behind_is_said_beside_the_verdict_and_fails_the_gate() {
    let (level, behind) = (steady(&[]), steady(&[("network.bandwidth", "600kbit")]));
    assert!(level.summary.kept_up && level.summary.notes.is_empty(), "{}", level.summary);
    assert!(behind.summary.to_string().contains("verdict    pass, but it did not keep up"));
    assert!(behind.file("summary.json").contains("\"kept_up\": false"));
    for file in ["report.html", "throughput.svg", "latency.svg"] {
        let says_so = |outcome: &Outcome| read(outcome.dir.path().join(file)).contains("did not keep up");
        assert!(says_so(&behind) && !says_so(&level), "{file}");
    }

    let mut anything_goes = Thresholds::default();
    (anything_goes.throughput, anything_goes.latency, anything_goes.resources) = (1.0, 1e6, 1e6);
    let regressed =
        |base: &Outcome, new: &Outcome| compare(base.dir.path(), new.dir.path(), &anything_goes).unwrap().regressed();
    assert!(regressed(&level, &behind) && !regressed(&behind, &behind) && !regressed(&behind, &level));

    // An older result does not say, and is judged by its rows.
    for file in ["summary.json", "run-1/summary.json"].map(|file| behind.dir.path().join(file)) {
        std::fs::write(&file, read(&file).replace("kept_up", "unheard_of")).unwrap();
    }
    assert!(regressed(&level, &behind));
}

#[test]
fn a_backlog_that_ends_in_errors_has_not_drained() {
    let all = pass("crash-all", &[]);
    assert!(all.summary.figures["backlog_drained_ms"].is_none() && !all.file("events.csv").contains("backlog-drained"));
    assert!(pass("pause", &[]).figure("backlog_drained_ms") > 0.0);
}

#[test]
fn time_without_a_majority_is_no_stall() {
    let smoke = pass("smoke", &[]);
    assert!(smoke.figure("longest_stall_ms") < 1500.0 && smoke.summary.notes.is_empty(), "{}", smoke.summary);
}
