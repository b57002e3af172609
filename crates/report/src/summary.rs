//! A result's top `summary.json`.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::files::FORMAT;
use crate::latencies::Distributions;
use crate::metrics::{self, METRICS};
use crate::run::Run;
use crate::text::{distinct, one_line};
use crate::{Level, Linearizability, Machine, Nature, RunSummary, Verdict, keeping_up, levels};

/// What was run, and where.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Meta {
    /// The scenario's name.
    pub name: String,
    /// The mode, such as `local` or `sim`.
    pub mode: String,
    /// The protocol's name.
    pub protocol: String,
    /// The version of the harness.
    pub version: String,
    /// The computer.
    pub machine: Machine,
}

/// One figure over the runs of a result.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Figure {
    /// The number to quote: for a latency, from the runs' merged histograms; otherwise the mean.
    pub value: f64,
    /// The mean of the runs' own figures.
    pub mean: f64,
    /// The lowest of them.
    pub min: f64,
    /// The highest of them.
    pub max: f64,
    /// Their sample standard deviation; `None` for a single run.
    pub stddev: Option<f64>,
    /// How many runs have this figure.
    pub runs: usize,
}

impl Figure {
    pub(crate) fn over(values: impl Iterator<Item = f64>) -> Option<Self> {
        let values: Vec<f64> = values.collect();
        let (min, max) = (values.iter().copied().reduce(f64::min)?, values.iter().copied().reduce(f64::max)?);
        let runs = values.len();
        let mean = values.iter().sum::<f64>() / runs as f64;
        let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
        let stddev = (runs > 1).then(|| (squares / (runs - 1) as f64).sqrt());
        Some(Self { value: mean, mean, min, max, stddev, runs })
    }
}

/// A whole result: its top `summary.json`. `Display` gives a few lines for a terminal.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The version of the file's format.
    pub format: u32,
    /// Whether it was measured, simulated or emulated.
    #[serde(flatten)]
    pub nature: Nature,
    /// What was run, and where.
    #[serde(flatten)]
    pub meta: Meta,
    /// The computers that ran the replicas of the first run, if those were processes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub host_machines: Vec<Machine>,
    /// The worst verdict of any run.
    pub verdict: Verdict,
    /// Why that run did not pass.
    pub reason: Option<String>,
    /// What the check of that run's history found, or of the last run's, if the system shows one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub linearizability: Option<Linearizability>,
    /// Whether the machine was the limit in any run.
    pub overloaded: bool,
    /// The evidence, from the first such run.
    pub overload_reason: Option<String>,
    /// Whether every run [kept up](RunSummary::kept_up).
    #[serde(default = "keeping_up::unless_shown_otherwise")]
    pub kept_up: bool,
    /// Why not, from the first run that did not.
    pub kept_up_reason: Option<String>,
    /// The [limit](RunSummary::limit) of the first run that has one.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<String>,
    /// The runs' notes, each once. One that not all have names its run.
    pub notes: Vec<String>,
    /// How many runs it has.
    pub runs: usize,
    /// Each figure under its name in a run's summary; `None` if it applies to no run.
    pub figures: BTreeMap<String, Option<Figure>>,
    /// The levels of its load, if that changes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<Level>,
}

/// The first run's `reason` that there is, with the number of that run if there are several.
fn first(runs: &[Run], reason: impl Fn(&RunSummary) -> Option<&String>) -> Option<String> {
    let (number, reason) = (1..).zip(runs).find_map(|(number, run)| Some((number, reason(&run.summary)?)))?;
    Some(if runs.len() > 1 { format!("run {number}: {reason}") } else { reason.clone() })
}

impl Summary {
    /// Of the `runs` that ended, where the scenario asked for `planned`.
    pub(crate) fn new(meta: &Meta, runs: &[Run], planned: usize) -> Self {
        use Verdict::{Diverged, Interrupted, Lost, Nonlinearizable, Pass, Stalled, Undecided};
        let each = || runs.iter().map(|run| &run.summary);
        let worst = [Diverged, Nonlinearizable, Lost, Stalled, Undecided, Interrupted]
            .into_iter()
            .find_map(|verdict| each().find(|run| run.verdict == verdict));
        let (verdict, reason) = match worst.map(|run| run.verdict) {
            Some(verdict) => (verdict, first(runs, |run| run.reason.as_ref().filter(|_| run.verdict == verdict))),
            None if runs.len() < planned => (Interrupted, Some(format!("{} of {planned} runs finished", runs.len()))),
            None => (Pass, None),
        };
        let by_mode = if meta.mode == "sim" { Nature::Simulated } else { Nature::Real };
        let mut summary = Self {
            format: FORMAT,
            nature: each().map(|run| run.nature.clone()).find(Nature::is_virtual).unwrap_or(by_mode),
            meta: meta.clone(),
            host_machines: each().take(1).flat_map(|run| &run.hosts).map(|host| host.machine.clone()).collect(),
            verdict,
            reason,
            linearizability: worst.or(each().next_back()).and_then(|run| run.linearizability.clone()),
            overloaded: each().any(|run| run.overloaded),
            overload_reason: first(runs, |run| run.overload_reason.as_ref()),
            runs: runs.len(),
            ..Self::default()
        };
        summary.take_figures(runs);
        summary
    }

    /// Sets all that follows from the runs' rows.
    pub(crate) fn take_figures(&mut self, runs: &[Run]) {
        let each = || runs.iter().map(|run| &run.summary);
        self.kept_up_reason = first(runs, |run| run.kept_up_reason.as_ref());
        self.limit = each().find_map(|run| run.limit.clone());
        self.kept_up = self.kept_up_reason.is_none();
        let name = |number: usize, note: &String| match each().all(|run| run.notes.contains(note)) {
            true => note.clone(),
            false => format!("run {number}: {note}"),
        };
        let notes = (1..).zip(each()).flat_map(|(number, run)| run.notes.iter().map(move |note| name(number, note)));
        self.notes = distinct(notes);
        let merged = Distributions::merged(runs.iter().map(|run| &run.waits));
        let figures = METRICS.iter().map(|metric| {
            let figure = Figure::over(runs.iter().filter_map(|run| metric.of_run(run)))
                .map(|figure| Figure { value: metric.of_merged(&merged).unwrap_or(figure.mean), ..figure });
            (metric.key.to_owned(), figure)
        });
        self.figures = figures.collect();
        self.levels = levels::merge(runs);
    }

    pub(crate) fn stored_key<'a>(&self, key: &'a str) -> Option<&'a str> {
        let interim = self.figures.get("interim").copied().flatten();
        metrics::stored_key(key, interim.is_some_and(|interim| interim.max > 0.0))
    }

    pub(crate) fn figure(&self, key: &str) -> Option<Figure> {
        *self.figures.get(self.stored_key(key)?)?
    }

    /// A figure with its unit.
    pub(crate) fn show(&self, key: &'static str) -> Option<String> {
        Some(metrics::metric(key).unit.show(self.figure(key)?.value))
    }

    /// Whether the figure `key` is above 0 in any run.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.figure(key).is_some_and(|figure| figure.max > 0.0)
    }

    /// The timely share of all requests, if some were late and no share of a fault says so.
    pub(crate) fn missed_without_fault(&self) -> Option<f64> {
        let share = self.figure("overall_timely_share")?.value;
        (share < 1.0 && (self.figure("timely_share").is_none() || !self.kept_up)).then_some(share)
    }

    /// What qualifies its figures beside the verdict, in a few words each.
    pub(crate) fn doubts(&self) -> impl Iterator<Item = &'static str> {
        (!self.kept_up).then_some("did not keep up").into_iter().chain(self.overloaded.then_some("overloaded"))
    }

    /// The same with the verdict, unless that is a pass.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let verdict = (self.verdict != Verdict::Pass).then(|| format!("verdict {}", self.verdict));
        verdict.into_iter().chain(self.doubts().map(Into::into)).collect()
    }

    /// Such as `cassandra, sim (simulated), 3 runs`.
    pub(crate) fn setting(&self) -> String {
        let kind = self.nature.suffix();
        let plural = if self.runs == 1 { "" } else { "s" };
        one_line(&format!("{}, {}{kind}, {} run{plural}", self.meta.protocol, self.meta.mode, self.runs))
    }

    /// The verdict with its reason.
    pub(crate) fn outcome(&self) -> String {
        let reason = self.reason.as_ref().map(|reason| format!(": {}", one_line(reason)));
        let behind = (!self.kept_up && self.verdict == Verdict::Pass).then(|| ", but it did not keep up".into());
        format!("{}{}", self.verdict, reason.or(behind).unwrap_or_default())
    }

    /// The notes, but for one that [`kept_up_reason`](Self::kept_up_reason) repeats.
    pub(crate) fn other_notes(&self) -> impl Iterator<Item = &String> {
        self.notes.iter().filter(|note| self.kept_up_reason.as_ref().is_none_or(|reason| !reason.ends_with(*note)))
    }

    pub(crate) fn overload(&self) -> Option<String> {
        self.overloaded.then(|| one_line(self.overload_reason.as_deref().unwrap_or("the machine was the limit")))
    }
}
