use riftbench_report::{Comparison, Error, Thresholds, Verdict, compare};

use crate::experiment::{Experiment, HISTORY, LOG, Written};

fn with_latencies(latencies_ms: &[u64]) -> Written {
    Experiment { latencies_ms: latencies_ms.into(), ..Experiment::default() }.write()
}

fn judged(base: &Written, new: &Written) -> Result<Comparison, Error> {
    compare(&base.dir, &new.dir, &Thresholds::default())
}

#[test]
fn a_result_passes_against_itself_and_fails_with_added_latency() {
    let (base, slow) = (with_latencies(&[190, 200, 210]), with_latencies(&[390, 400, 410]));
    slow.edit("scenario.toml", |text| text.replace("0ms", "200ms"));
    assert!(!judged(&base, &base).unwrap().regressed());
    assert!(!judged(&slow, &base).unwrap().regressed());
    let comparison = judged(&base, &slow).unwrap();
    let text = comparison.to_string();
    assert!(comparison.regressed());
    assert!(text.contains("| +100.0% ±12.8% | +20.0% | **regressed** |"), "{text}");
    assert!(text.contains("`network.latency` changed from `\"0ms\"` to `\"200ms\"`"), "{text}");
}

#[test]
fn the_spread_between_runs_is_allowed_for() {
    let (base, new) = (with_latencies(&[140, 200, 260]), with_latencies(&[220, 280, 340]));
    let comparison = judged(&base, &new).unwrap();
    assert!(!comparison.regressed() && comparison.to_string().starts_with("### Too few runs to tell"), "{comparison}");
    let mut thresholds = Thresholds { spread: 0.0, ..Thresholds::default() };
    assert!(compare(&base.dir, &new.dir, &thresholds).unwrap().regressed());
    thresholds.latency = 0.5;
    assert!(!compare(&base.dir, &new.dir, &thresholds).unwrap().regressed());
    thresholds.latency = f64::NAN;
    assert!(matches!(compare(&base.dir, &new.dir, &thresholds), Err(Error::Argument(_))));
}

#[test]
fn single_runs_are_judged_only_where_they_repeat_exactly() {
    for simulated in [false, true] {
        let [base, slow] =
            [200, 400].map(|ms| Experiment { latencies_ms: vec![ms], simulated, ..Experiment::default() }.write());
        let comparison = judged(&base, &slow).unwrap();
        assert_eq!((comparison.regressed(), comparison.undecided()), (simulated, !simulated), "{comparison}");

        slow.edit("run-1/summary.json", |text| text.replace("\"seed\": 0", "\"seed\": 7"));
        let comparison = judged(&base, &slow).unwrap();
        assert!(!comparison.regressed() && comparison.undecided(), "{comparison}");
    }
}

#[test]
fn a_failed_verdict_or_a_vanished_figure_fails() {
    let (base, lost) = (with_latencies(&[200]), Experiment { verdict: Verdict::Lost, ..Experiment::default() }.write());
    assert!(judged(&base, &lost).unwrap().regressed() && judged(&lost, &base).unwrap().regressed());
    let undrained = with_latencies(&[200]);
    undrained.edit("summary.json", |text| text.replace("backlog_drained_ms", "other"));
    assert!(judged(&base, &undrained).unwrap().regressed());
}

#[test]
fn another_size_load_or_fault_schedule_is_not_comparable() {
    let base = with_latencies(&[200]);
    for (from, to, reason) in [
        ("replicas = 2", "replicas = 3", "`replicas` is 2 and 3"),
        ("rate = 100", "rate = 200", "`workload.rate` is 100 and 200"),
        ("\"12s\"", "\"13s\"", "`fault.1.end` is \"12s\" and \"13s\""),
    ] {
        let new = with_latencies(&[200]);
        new.edit("scenario.toml", |text| text.replace(from, to));
        let message = judged(&base, &new).unwrap_err().to_string();
        assert!(message.ends_with(&format!("are not comparable: {reason}")), "{message}");
    }
    let simulated = Experiment { simulated: true, ..Experiment::default() }.write();
    assert!(matches!(judged(&base, &simulated), Err(Error::NotComparable { .. })));
}

#[test]
fn another_protocol_or_spelling_is_comparable() {
    let raft = Experiment { protocol: "raft", ..Experiment::default() }.write();
    raft.edit("scenario.toml", |text| text.replace("\"20s\"", "\"20000ms\"").replace("rate = 100", "rate = 100.0"));
    assert!(!judged(&with_latencies(&[200]), &raft).unwrap().regressed());
}

#[test]
fn regions_count_from_1_as_in_overrides() {
    let [base, new] = ["1ms", "2ms"].map(|latency| {
        let written = with_latencies(&[200]);
        written.edit("scenario.toml", |text| format!("{text}[[region]]\nlatency = {{ a = '{latency}' }}\n"));
        written
    });
    assert!(judged(&base, &new).unwrap().to_string().contains("`region.1.latency.a` changed"));
}

/// A result whose scenario has these keys in `[workload]`, and these further `tables`.
fn stored(workload: &str, tables: &str) -> Written {
    let written = with_latencies(&[200]);
    written.edit("scenario.toml", |text| text.replace("rate = 100", &format!("rate = 100\n{workload}")) + tables);
    written
}

#[test]
fn an_old_spelling_of_the_same_experiment_has_no_differences() {
    let old = stored("mix = { like = 1 }", "[tuning]\nthreads = 1\nx = 1\nvote_timer = '1s'");
    let tables = "[gossip]\noverlay = 'tree'\n[workload.mix]\nlike = 1\n[cassandra]\nx = 1\n[tuning]\nthreads = 1";
    let new = stored("kind = 'twitter'", tables);
    let old_nodes = stored("users = 5", "[node]\nfolder = 'a'\n[tuning]\nthreads = 1");
    let new_nodes = stored("kind = 'lin-kv'", "[node]\nfolder = 'b'");
    for (base, new) in [(&old, &new), (&new, &old), (&old_nodes, &new_nodes), (&new_nodes, &old_nodes)] {
        let text = judged(base, new).unwrap().to_string();
        assert!(!text.contains("changed from"), "{text}");
    }

    let tuned = stored("kind = 'twitter'", &tables.replace("x = 1", "x = 2").replace("threads = 1", "threads = 2"));
    assert!(judged(&old, &tuned).unwrap().to_string().contains("`tuning.threads` changed"));
    assert!(judged(&new, &tuned).unwrap().to_string().contains("`tuning.x` changed"));
}

#[test]
fn workloads_may_differ_only_between_systems_that_show_different_things() {
    let of = |shows, workload: &str| {
        let written = Experiment { shows, ..Experiment::default() }.write();
        written.edit("scenario.toml", |text| text.replace("rate = 100", workload));
        written
    };
    let registers = of(HISTORY, "rate = 100\nkind = 'lin-kv'");
    let across = judged(&of(LOG, "rate = 100\nkind = 'twitter'\nusers = 5"), &registers).unwrap().to_string();
    assert!(across.contains("`workload.kind` changed") && !across.contains("users"), "{across}");

    let refusal = |base: Written, new: &Written| judged(&base, new).unwrap_err().to_string();
    assert!(refusal(of(LOG, "rate = 50\nkind = 'lin-kv'"), &registers).ends_with("`workload.rate` is 50 and 100"));
    for shows in [LOG, HISTORY] {
        let message = refusal(of(shows, "rate = 100\nkind = 'a'\nusers = 5"), &of(shows, "rate = 100\nkind = 'b'"));
        assert!(message.ends_with("not comparable: `workload.kind` is \"a\" and \"b\""), "{message}");
    }
}
