//! Running a scenario, and reading its result back.

use std::ops::RangeBounds;
use std::path::Path;

use riftbench::Harness;
use riftbench::report::{Summary, Verdict};
use riftbench::scenario::Source;
use tempfile::TempDir;

pub struct Outcome {
    pub dir: TempDir,
    pub summary: Summary,
}

/// Runs a built-in scenario with a history, simulated unless `overrides` say otherwise.
pub fn run_with(mut harness: Harness, scenario: &str, overrides: &[(&str, &str)]) -> Outcome {
    let mut source = Source::open(scenario).unwrap();
    [("mode", "sim")].iter().chain(overrides).for_each(|(key, value)| source.set(key, value).unwrap());
    let dir = tempfile::tempdir().unwrap();
    harness.history = true;
    let summary = harness.run(&source.resolve().unwrap(), Some(dir.path())).unwrap().summary;
    Outcome { dir, summary }
}

/// The same, for a run that must pass and whose files must add up.
#[track_caller]
pub fn pass(scenario: &str, overrides: &[(&str, &str)]) -> Outcome {
    passed(run_with(Harness::default(), scenario, overrides), scenario, overrides)
}

#[track_caller]
fn passed(outcome: Outcome, scenario: &str, overrides: &[(&str, &str)]) -> Outcome {
    assert_eq!(outcome.summary.verdict, Verdict::Pass, "{scenario} {overrides:?}: {:?}", outcome.summary.reason);
    let submitted = outcome.sum("submitted", ..);
    assert_eq!(outcome.sum("final", ..) + outcome.sum("failed", ..), submitted, "{scenario}");
    let mut ids: Vec<u64> = outcome.column("history.csv", "id").iter().map(|id| id.parse().unwrap()).collect();
    ids.sort_unstable();
    assert!(ids.into_iter().eq(0..submitted), "{scenario}: the history lacks a transaction, or repeats one");
    outcome
}

/// As [`pass`], for a scenario file with this `text`.
#[track_caller]
pub fn pass_text(text: &str, overrides: &[(&str, &str)]) -> Outcome {
    passed(run_text(Harness::default(), text, overrides), text, overrides)
}

/// A run of a scenario file with this `text`, however it ends.
pub fn run_text(harness: Harness, text: &str, overrides: &[(&str, &str)]) -> Outcome {
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("case.toml");
    std::fs::write(&path, text).unwrap();
    run_with(harness, path.to_str().unwrap(), overrides)
}

pub fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(path).unwrap()
}

impl Outcome {
    pub fn file(&self, name: &str) -> String {
        read(self.dir.path().join("run-1").join(name))
    }

    pub fn column(&self, file: &str, name: &str) -> Vec<String> {
        let text = self.file(file);
        let at = text.lines().next().unwrap().split(',').position(|column| column == name).unwrap();
        text.lines().skip(1).map(|row| row.split(',').nth(at).unwrap().into()).collect()
    }

    pub fn sum(&self, column: &str, seconds: impl std::slice::SliceIndex<[String], Output = [String]>) -> u64 {
        self.column("timeseries.csv", column)[seconds].iter().map(|cell| cell.parse::<u64>().unwrap()).sum()
    }

    /// The median and the 99th percentile of the waits of requests made in these `seconds`, but not at replica `except`.
    pub fn waits(&self, except: &str, seconds: impl RangeBounds<u64>) -> [f64; 2] {
        self.waits_at(|origin| origin != except, seconds)
    }

    pub fn waits_at(&self, counts: impl Fn(&str) -> bool, seconds: impl RangeBounds<u64>) -> [f64; 2] {
        let [origins, submitted, done] =
            ["origin", "submitted_ms", "final_ms"].map(|name| self.column("history.csv", name));
        let times = (0..origins.len()).filter(|&row| counts(&origins[row]));
        let times = times.map(|row| [&submitted[row], &done[row]].map(|cell| cell.parse::<f64>().unwrap()));
        let times = times.filter(|[from, _]| seconds.contains(&(*from as u64 / 1000)));
        let mut waits: Vec<_> = times.map(|[from, to]| to - from).collect();
        waits.sort_by(f64::total_cmp);
        [50, 99].map(|percent| waits[waits.len() * percent / 100])
    }

    pub fn figure(&self, name: &str) -> f64 {
        self.summary.figures[name].unwrap().value
    }
}
