use std::fs;

use riftbench_report::{Conclusion, Meta, Phase, RunSummary, RunWriter, Second, Verdict, finish_result, render};

use crate::experiment::Experiment;

const TABLES: [&str; 5] = ["timeseries", "sides", "events", "history", "replicas"];

/// Histograms keep three digits.
fn near(figure: Option<f64>, expected: f64) -> bool {
    figure.is_some_and(|figure| (figure / expected - 1.0).abs() < 0.002)
}

#[test]
fn a_run_is_summarised_from_its_seconds() {
    let written = Experiment::default().write();
    let run = &written.runs[0];
    assert_eq!((run.submitted, run.finalized, run.soft, run.changed), (2000, 2000, Some(600), 6));
    assert_eq!((run.steady_tps, run.steady_cpu_cores), (Some(100.0), Some(0.5)));
    assert_eq!((run.peak_tps_1s, run.peak_tps_5s, run.peak_tps_10s), (Some(680.0), Some(216.0), Some(140.0)));
    assert_eq!((run.fault_soft_share, run.fault_final_share), (Some(1.0), Some(20.0 / 600.0)));
    assert_eq!((run.changed_share, run.steady_bytes_per_payload_byte), (Some(0.01), Some(1.2)));
    assert!(near(run.steady_p99_ms, 200.0) && near(run.max_final_ms, 6200.0), "{run:?}");
    let read: RunSummary = serde_json::from_str(&written.read("run-1/summary.json")).unwrap();
    assert_eq!(read.conclusion, run.conclusion);
}

#[test]
fn cells_without_a_value_are_empty_and_pending_accumulates() {
    let written = Experiment::default().write();
    let row = "\n8,fault,100,100,0,0,0,0,0,300,,,,1.0,1.0,1200,0.5,,,0,1000,,,0,0,0,,,,false,2\n";
    assert!(written.read("run-1/timeseries.csv").contains(row));
    assert!(written.read("run-1/history.csv").contains("\n1,0,like,10.0,,210.0,1,,applied,false,2\n"));
}

#[test]
fn rows_are_on_disk_before_the_run_ends_and_come_in_order() {
    let folder = tempfile::tempdir().unwrap();
    let mut writer = RunWriter::create(folder.path(), false, false).unwrap();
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
    assert!(first.summary.simulated && first.runs[0].simulated && first.summary.to_string().contains("simulated"));
}

#[test]
fn a_run_that_finalises_nothing_has_no_tidy_zero() {
    let written = Experiment::default().write();
    let mut writer = RunWriter::create(&written.dir.join("run-1"), false, false).unwrap();
    let mut second = Second::default();
    (second.phase, second.submitted) = (Phase::Steady, 100);
    writer.second(&second).unwrap();
    let mut conclusion = Conclusion::default();
    (conclusion.verdict, conclusion.reason) = (Verdict::Stalled, Some("no block was proposed".into()));
    let run = writer.finish(&[], conclusion).unwrap();
    assert_eq!([run.steady_tps, run.steady_p50_ms, run.peak_tps_1s, run.changed_share], [None; 4]);
    let text = finish_result(&written.dir, &Meta::default()).unwrap().to_string();
    assert!(text.contains("stalled: no block was proposed") && text.contains("nothing became final"), "{text}");
}

#[test]
fn a_result_that_was_stopped_early_is_interrupted_and_can_be_drawn() {
    let written = Experiment { latencies_ms: vec![200, 200], ..Experiment::default() }.write();
    let dir = &written.dir;
    let finish = || {
        let summary = finish_result(dir, &Meta::default()).unwrap();
        render(std::slice::from_ref(dir), dir).unwrap();
        (summary.verdict, summary.runs)
    };
    fs::remove_dir_all(dir.join("run-2")).unwrap();
    assert_eq!(finish(), (Verdict::Interrupted, 1));
    RunWriter::create(&dir.join("run-1"), false, false).unwrap().finish(&[], Conclusion::default()).unwrap();
    assert_eq!(finish(), (Verdict::Interrupted, 1));
    fs::remove_dir_all(dir.join("run-1")).unwrap();
    assert_eq!(finish(), (Verdict::Interrupted, 0));
    assert!(written.read("latency.svg").contains("nothing to show"));
}
