use std::fs;

use riftbench_report::{Conclusion, Meta, Nature, Phase, RunSummary, RunWriter, Second, Verdict, finish_result};

use crate::experiment::{Experiment, HISTORY, LOG};

const TABLES: [&str; 5] = ["timeseries", "sides", "events", "history", "replicas"];

/// Histograms keep three digits.
fn near(figure: Option<f64>, expected: f64) -> bool {
    figure.is_some_and(|figure| (figure / expected - 1.0).abs() < 0.002)
}

#[test]
fn a_run_is_summarised_from_its_seconds() {
    let written = Experiment::default().write();
    let run = &written.runs[0];
    for (key, value) in [
        ("submitted", 2000.0),
        ("final", 2000.0),
        ("soft", 600.0),
        ("changed", 6.0),
        ("steady_tps", 100.0),
        ("steady_cpu_cores", 0.5),
        ("peak_tps_1s", 680.0),
        ("peak_tps_5s", 216.0),
        ("peak_tps_10s", 140.0),
        ("fault_soft_share", 1.0),
        ("fault_final_share", 20.0 / 600.0),
        ("changed_share", 0.01),
        ("steady_bytes_per_payload_byte", 1.2),
    ] {
        assert_eq!(run.figure(key), Some(value), "{key}");
    }
    assert!(near(run.figure("steady_p99_ms"), 200.0) && near(run.figure("max_final_ms"), 6200.0), "{run:?}");
    assert!(written.read("run-1/summary.json").contains("\"final\": 2000,"), "a count is a whole number");
    let read: RunSummary = serde_json::from_str(&written.read("run-1/summary.json")).unwrap();
    assert_eq!(&read, run);
}

#[test]
fn what_a_system_does_not_show_is_empty() {
    let written = Experiment { shows: HISTORY, ..Experiment::default() }.write();
    assert!(written.read("run-1/timeseries.csv").contains(",1200,0.5,,,0,,,,,,,,,0,false,2\n"));
    assert!(written.read("run-1/replicas.csv").contains("\n1,true,,"));
    let has = |key: &str| written.summary.figures[key].is_some();
    assert!(has("unknown") && !["soft", "rolled_back", "changed", "interim", "fault_soft_share"].into_iter().any(has));
    assert_eq!(written.runs[0].figure("rolled_back"), Some(0.0));
    written.draw();
    assert!(!written.read("throughput.svg").contains(">soft<"));
    assert_eq!(Experiment::default().write().summary.figures["unknown"], None);
}

#[test]
fn the_verdicts_of_a_history_reach_the_result() {
    for (verdict, name) in [(Verdict::Nonlinearizable, "nonlinearizable"), (Verdict::Undecided, "undecided")] {
        let written = Experiment { verdict, shows: HISTORY, ..Experiment::default() }.write();
        assert!(written.read("summary.json").contains(&format!("\"verdict\": \"{name}\"")));
    }
}

#[test]
fn cells_without_a_value_are_empty_and_pending_accumulates() {
    let written = Experiment::default().write();
    let row = "\n8,fault,100,100,0,0,0,0,0,300,,,,1.0,1.0,1200,0.5,,,0,1000,,,0,0,0,,,,false,2\n";
    assert!(written.read("run-1/timeseries.csv").contains(row));
    assert!(written.read("run-1/history.csv").contains("\n1,0,like,10.0,,210.0,1,,applied,,,,false,2\n"));
}

#[test]
fn rows_are_on_disk_before_the_run_ends_and_come_in_order() {
    let folder = tempfile::tempdir().unwrap();
    let mut writer = RunWriter::create(folder.path(), Nature::Real, LOG, false).unwrap();
    writer.second(&Second::default()).unwrap();
    assert_eq!(fs::read_to_string(folder.path().join("timeseries.csv")).unwrap().lines().count(), 2);
    assert_eq!(writer.second(&Second::default()).unwrap_err().to_string(), "second 0 was given when 1 was due");
    assert!(!folder.path().join("history.csv").exists());
}

#[test]
fn percentiles_over_runs_come_from_merged_histograms() {
    let summary = Experiment { latencies_ms: vec![100, 100, 700], ..Experiment::default() }.write().summary;
    let p50 = summary.figures["steady_p50_ms"].unwrap();
    assert!(near(Some(p50.value), 100.0) && near(Some(p50.mean), 300.0) && near(Some(p50.max), 700.0), "{p50:?}");
    assert_eq!(summary.figures["backlog_drained_ms"].unwrap().value, 300.0);
    assert_eq!(summary.figures["cpu_seconds"], None);
}

#[test]
fn simulated_files_say_so_and_repeat_exactly() {
    let [first, second] = [(); 2].map(|()| Experiment { simulated: true, ..Experiment::default() }.write());
    for file in TABLES.map(|table| format!("run-1/{table}.csv")) {
        let text = first.read(&file);
        assert!(text.lines().skip(1).all(|row| row.ends_with(",true,2")), "{file}");
        assert_eq!(text, second.read(&file));
    }
    assert!(first.read("run-1/latency.hlog").contains("#simulated: true"));
    assert!(first.summary.to_string().contains("simulated"));
    for file in ["summary.json", "run-1/summary.json"] {
        assert!(first.read(file).contains("\"simulated\": true"), "{file}");
    }
}

#[test]
fn a_run_that_finalises_nothing_has_no_tidy_zero() {
    let written = Experiment::default().write();
    let mut writer = RunWriter::create(&written.dir.join("run-1"), Nature::Real, LOG, false).unwrap();
    writer.second(&Second { phase: Phase::Steady, submitted: 100, ..Second::default() }).unwrap();
    let reason = Some("no block was proposed".into());
    let run = writer.finish(&[], Conclusion { verdict: Verdict::Stalled, reason, ..Conclusion::default() }).unwrap();
    assert_eq!(["steady_tps", "steady_p50_ms", "peak_tps_1s", "changed_share"].map(|key| run.figure(key)), [None; 4]);
    let text = finish_result(&written.dir, &Meta::default()).unwrap().to_string();
    assert!(text.contains("stalled: no block was proposed") && text.contains("nothing became final"), "{text}");
}

#[test]
fn a_result_that_was_stopped_early_is_interrupted_and_can_be_drawn() {
    let written = Experiment { latencies_ms: vec![200, 200], ..Experiment::default() }.write();
    let dir = &written.dir;
    let finish = || {
        let summary = finish_result(dir, &Meta::default()).unwrap();
        written.draw();
        (summary.verdict, summary.runs)
    };
    fs::remove_dir_all(dir.join("run-2")).unwrap();
    assert_eq!(finish(), (Verdict::Interrupted, 1));
    RunWriter::create(&dir.join("run-1"), Nature::Real, LOG, false)
        .unwrap()
        .finish(&[], Conclusion::default())
        .unwrap();
    assert_eq!(finish(), (Verdict::Interrupted, 1));
    fs::remove_dir_all(dir.join("run-1")).unwrap();
    assert_eq!(finish(), (Verdict::Interrupted, 0));
    assert!(written.read("latency.svg").contains("nothing to show"));
}
