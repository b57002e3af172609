//! A result's top `summary.json`.

use std::collections::BTreeMap;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::files::FORMAT;
use crate::linearizability::{Linearizability, write_summary};
use crate::load::{Runs, run_dir};
use crate::metrics::{INTERIM_OUTAGE, METRICS, OWN_OUTAGE, OWN_SHARE};
use crate::nature::Nature;
use crate::scenario::Scenario;
use crate::text::{distinct, number, one_line};
use crate::{Error, RunSummary, Verdict, keeping_up};

/// The computer that a result was measured on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Machine {
    /// The processor's model.
    pub cpu: String,
    /// Cores that the run could use.
    pub cores: usize,
    /// The CPU quota of its control group, in thousandths of a core.
    #[serde(default)]
    pub quota_millicores: Option<u64>,
    /// Memory that the run could use.
    pub memory_bytes: u64,
    /// The operating system.
    pub os: String,
}

impl Machine {
    /// The cores, or the quota where that is the limit.
    pub(crate) fn cores_or_quota(&self) -> String {
        match self.quota_millicores.map(|quota| quota as f64 / 1e3) {
            Some(quota) if quota < self.cores as f64 + 1.0 => format!("a quota of {}", number(quota)),
            _ => self.cores.to_string(),
        }
    }
}

/// What was run, and where.
#[derive(Clone, Debug, Default)]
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
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Summary {
    /// The version of the file's format.
    pub format: u32,
    /// The version of the harness.
    pub version: String,
    /// The scenario's name.
    pub name: String,
    /// The mode, such as `local` or `sim`.
    pub mode: String,
    /// Whether time was virtual.
    pub simulated: bool,
    /// Whether it was emulated: in virtual time, but with QUIC and processors.
    #[serde(default)]
    pub emulated: bool,
    /// The emulated hardware, in a few words. The scenario has the whole table.
    #[serde(default)]
    pub hardware: Option<String>,
    /// The protocol's name.
    pub protocol: String,
    /// The computer.
    pub machine: Machine,
    /// The computers that ran the replicas of the first run, if those were processes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub host_machines: Vec<Machine>,
    /// The worst verdict of any run.
    pub verdict: Verdict,
    /// Why that run did not pass.
    pub reason: Option<String>,
    /// What the check of that run's history found, or of the last run's, if the replicas were someone else's program.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub linearizability: Option<Linearizability>,
    /// Whether the machine was the limit in any run.
    pub overloaded: bool,
    /// The evidence, from the first such run.
    pub overload_reason: Option<String>,
    /// Whether every run [kept up](RunSummary::kept_up).
    #[serde(default = "keeping_up::unless_shown_otherwise")]
    pub kept_up: bool,
    /// Why not, from the first run that did not.
    #[serde(default)]
    pub kept_up_reason: Option<String>,
    /// The runs' notes, each once. One that not all have names its run.
    pub notes: Vec<String>,
    /// How many runs it has.
    pub runs: usize,
    /// Each figure under its name in a run's summary; `None` if it applies to no run.
    pub figures: BTreeMap<String, Option<Figure>>,
}

/// Writes `dir/summary.json` from `dir/scenario.toml` and those of its runs that have ended.
///
/// With fewer runs than the scenario asks for, the verdict is at best [`Verdict::Interrupted`].
pub fn finish_result(dir: &Path, meta: &Meta) -> Result<Summary, Error> {
    let scenario = Scenario::read(dir)?;
    let planned = scenario.number("runs").unwrap_or(1.0);
    let count =
        (1..=planned as usize).take_while(|&number| run_dir(dir, number).join("summary.json").is_file()).count();
    let runs = Runs::read(dir, count, &scenario)?;
    let each: Vec<&RunSummary> = runs.each.iter().map(|run| &run.summary).collect();

    let worst = [Verdict::Diverged, Verdict::Lost, Verdict::Stalled, Verdict::Interrupted]
        .into_iter()
        .find_map(|verdict| each.iter().position(|run| run.verdict == verdict));
    let (verdict, reason) = match worst {
        Some(index) => {
            let verdict = each[index].verdict;
            (verdict, runs.first(|run| run.reason.as_ref().filter(|_| run.verdict == verdict)))
        }
        None if (count as f64) < planned => (Verdict::Interrupted, Some(format!("{count} of {planned} runs finished"))),
        None => (Verdict::Pass, None),
    };
    let mut summary = Summary {
        format: FORMAT,
        version: meta.version.clone(),
        name: meta.name.clone(),
        mode: meta.mode.clone(),
        simulated: meta.mode == "sim" || each.iter().any(|run| run.simulated),
        emulated: each.iter().any(|run| run.emulated),
        hardware: each.iter().find_map(|run| run.hardware.clone()),
        protocol: meta.protocol.clone(),
        machine: meta.machine.clone(),
        host_machines: each.iter().take(1).flat_map(|run| &run.hosts).map(|host| host.machine.clone()).collect(),
        verdict,
        reason,
        linearizability: worst.map(|index| &each[index]).or(each.last()).and_then(|run| run.linearizability.clone()),
        overloaded: each.iter().any(|run| run.overloaded),
        overload_reason: runs.first(|run| run.overload_reason.as_ref()),
        kept_up: true,
        kept_up_reason: None,
        notes: Vec::new(),
        runs: count,
        figures: BTreeMap::new(),
    };
    summary.take_figures(&runs);
    write_summary(&dir.join("summary.json"), &summary, verdict, &summary.verdict_name())?;
    Ok(summary)
}

impl Summary {
    /// Sets all that follows from the runs' rows.
    pub(crate) fn take_figures(&mut self, runs: &Runs) {
        let each = || runs.each.iter().map(|run| &run.summary);
        self.kept_up_reason = runs.first(|run| run.kept_up_reason.as_ref());
        self.kept_up = self.kept_up_reason.is_none();
        let name = |number: usize, note: &String| match each().all(|run| run.notes.contains(note)) {
            true => note.clone(),
            false => format!("run {number}: {note}"),
        };
        let notes = (1..).zip(each()).flat_map(|(number, run)| run.notes.iter().map(move |note| name(number, note)));
        self.notes = distinct(notes);
        let figures = METRICS.iter().map(|metric| {
            let figure = Figure::over(each().filter_map(metric.of_run))
                .map(|figure| Figure { value: metric.of_merged(&runs.merged).unwrap_or(figure.mean), ..figure });
            (metric.key.to_owned(), figure)
        });
        self.figures = figures.collect();
    }

    pub(crate) fn figure(&self, key: &str) -> Option<Figure> {
        match key {
            OWN_OUTAGE if self.has("interim") => self.figure("ordered_outage_s"),
            OWN_OUTAGE => self.figure("outage_s"),
            INTERIM_OUTAGE => self.figure("outage_s").filter(|_| self.has("interim")),
            OWN_SHARE => self.figure("ordered_timely_share").filter(|_| self.has("interim")),
            _ => self.figures.get(key).copied().flatten(),
        }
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
        let verdict = (self.verdict != Verdict::Pass).then(|| format!("verdict {}", self.verdict_name()));
        verdict.into_iter().chain(self.doubts().map(Into::into)).collect()
    }

    pub(crate) fn nature(&self) -> Nature {
        Nature::new(self.simulated, self.hardware.as_deref())
    }

    /// Such as `cassandra, sim (simulated), 3 runs`.
    pub(crate) fn setting(&self) -> String {
        let kind = self.nature().suffix();
        let plural = if self.runs == 1 { "" } else { "s" };
        one_line(&format!("{}, {}{kind}, {} run{plural}", self.protocol, self.mode, self.runs))
    }

    /// The verdict with its reason.
    pub(crate) fn outcome(&self) -> String {
        let reason = self.reason.as_ref().map(|reason| format!(": {}", one_line(reason)));
        let behind = (!self.kept_up && self.verdict == Verdict::Pass).then(|| ", but it did not keep up".into());
        format!("{}{}", self.verdict_name(), reason.or(behind).unwrap_or_default())
    }

    /// The notes, but for one that [`kept_up_reason`](Self::kept_up_reason) repeats.
    pub(crate) fn other_notes(&self) -> impl Iterator<Item = &String> {
        self.notes.iter().filter(|note| self.kept_up_reason.as_ref().is_none_or(|reason| !reason.ends_with(*note)))
    }

    pub(crate) fn overload(&self) -> Option<String> {
        self.overloaded.then(|| one_line(self.overload_reason.as_deref().unwrap_or("the machine was the limit")))
    }
}
