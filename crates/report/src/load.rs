//! Reads a result folder back, and checks that each file is whole.

use std::ops::Deref;
use std::path::{Path, PathBuf};

use crate::files::{self, FORMAT};
use crate::hlog::Log;
use crate::latencies::Distributions;
use crate::rows::{RequestRow, SeriesRow, SideRow, UploadRow};
use crate::run_summary::Measured;
use crate::scenario::Scenario;
use crate::{Error, Latencies, RunSummary, Summary, migrate};

pub(crate) fn run_dir(result: &Path, number: usize) -> PathBuf {
    result.join(format!("run-{number}"))
}

pub(crate) struct Run {
    pub summary: RunSummary,
    pub sides: Vec<SideRow>,
    measured: Measured,
}

impl Deref for Run {
    type Target = Measured;

    fn deref(&self) -> &Measured {
        &self.measured
    }
}

impl Run {
    fn read(dir: &Path, scenario: &Scenario) -> Result<Self, Error> {
        let mut summary: RunSummary = files::read_json(&dir.join("summary.json"))?;

        // A file cut at the end of a row still parses; only the summary can tell that rows are gone.
        let path = dir.join("timeseries.csv");
        let rows: Vec<SeriesRow> = files::read_csv(&path)?;
        if rows.len() as u64 != summary.seconds {
            let problem = format!("it has {} rows, but the run lasted {} s", rows.len(), summary.seconds);
            return Err(Error::damaged(&path, problem));
        }
        if let Some((due, row)) = (0..).zip(&rows).find(|(due, row)| row.second != *due) {
            return Err(Error::damaged(&path, format!("second {} stands where {due} belongs", row.second)));
        }
        if rows.iter().fold(0, |sum: u64, row| sum.saturating_add(row.finalized)) != summary.finalized {
            return Err(Error::damaged(&path, "its `final` column does not add up to the total in summary.json"));
        }

        let path = dir.join("sides.csv");
        let sides: Vec<SideRow> = files::read_csv(&path)?;
        if sides.iter().filter(|row| Some(row.second) == summary.seconds.checked_sub(1)).count() != summary.sides {
            return Err(Error::damaged(&path, "it lacks rows for the run's last second"));
        }

        let path = dir.join("requests.csv");
        let requests: Vec<RequestRow> = if summary.outage_s.is_some() { files::read_csv(&path)? } else { Vec::new() };
        let made = requests.iter().fold(0, |sum: u64, row| sum.saturating_add(row.submitted));
        if summary.outage_s.is_some() && made != summary.submitted {
            return Err(Error::damaged(&path, "its `submitted` column does not add up to the total in summary.json"));
        }

        let path = dir.join("replicas.csv");
        let replicas: Vec<UploadRow> = if path.exists() { files::read_csv(&path)? } else { Vec::new() };
        let uploads = replicas.into_iter().map(|row| row.sent_bytes).collect::<Option<_>>().unwrap_or_default();
        let mut measured = Measured { rows, requests, uploads, log: Log::read(&dir.join("latency.hlog"))? };
        if summary.format < FORMAT {
            summary = migrate::from_format_1(summary, &mut measured, scenario)?;
        }
        Ok(Self { summary, sides, measured })
    }
}

/// Percentiles of one second's final answers, over all runs.
#[derive(Clone, Copy)]
pub(crate) struct Percentiles {
    pub p50_ms: Option<f64>,
    pub p99_ms: Option<f64>,
}

/// The runs of one result, with their histograms merged.
pub(crate) struct Runs {
    pub each: Vec<Run>,
    pub merged: Distributions,
    /// One entry for each second of the longest run.
    pub finality: Vec<Percentiles>,
}

impl Runs {
    pub fn read(result: &Path, count: usize, scenario: &Scenario) -> Result<Self, Error> {
        let each = (1..=count).map(|number| Run::read(&run_dir(result, number), scenario));
        let each = each.collect::<Result<Vec<_>, _>>()?;
        let (mut merged, mut finality) = (Distributions::default(), Vec::new());
        for run in &each {
            merged.merge(&run.distributions()?);
        }
        for second in 0..each.iter().map(|run| run.rows.len()).max().unwrap_or(0) {
            let mut all = Latencies::default();
            for run in each.iter().filter(|run| run.rows.get(second).is_some_and(|row| row.final_p50_ms.is_some())) {
                all.merge(&run.log.latencies(second as u64, true)?);
            }
            finality.push(Percentiles { p50_ms: all.quantile_ms(0.5), p99_ms: all.quantile_ms(0.99) });
        }
        Ok(Self { each, merged, finality })
    }

    /// The first run's `reason` that there is, with the number of that run if there are several.
    pub fn first(&self, reason: impl Fn(&RunSummary) -> Option<&String>) -> Option<String> {
        (1..).zip(&self.each).find_map(|(number, run)| {
            let reason = reason(&run.summary)?;
            Some(if self.each.len() > 1 { format!("run {number}: {reason}") } else { reason.clone() })
        })
    }
}

/// A whole result folder.
pub(crate) struct Loaded {
    pub dir: PathBuf,
    pub summary: Summary,
    pub scenario: Scenario,
    pub runs: Runs,
}

impl Loaded {
    pub fn read(dir: &Path) -> Result<Self, Error> {
        if dir.join("timeseries.csv").is_file() && !dir.join("scenario.toml").is_file() {
            return Err(Error::Argument(format!("{} is a single run; give the folder that holds it", dir.display())));
        }
        let mut summary: Summary = files::read_json(&dir.join("summary.json"))?;
        let scenario = Scenario::read(dir)?;
        let runs = Runs::read(dir, summary.runs, &scenario)?;
        if summary.format < FORMAT {
            summary.take_figures(&runs);
        }
        // TOML that is cut at the end of a line still parses, and would pass for another scenario.
        let faulty = runs.each.iter().any(|run| !run.summary.faults.is_empty());
        let mut required = ["replicas", "duration", "workload"].into_iter().chain(faulty.then_some("fault"));
        if let Some(key) = required.find(|key| scenario.get(key).is_none()) {
            return Err(Error::damaged(&dir.join("scenario.toml"), format!("it has no `{key}`")));
        }
        Ok(Self { dir: dir.into(), summary, scenario, runs })
    }

    /// Whether the figure `key` is missing because the result is too old to have it.
    pub fn predates(&self, key: &str) -> bool {
        self.summary.format < FORMAT && migrate::UNRECORDED.contains(&key) && self.summary.figure(key).is_none()
    }

    /// The folder's own name, which unlike its path says nothing about the machine it is on.
    pub fn folder(&self) -> String {
        let dir = self.dir.canonicalize().unwrap_or_else(|_| self.dir.clone());
        dir.file_name().unwrap_or(dir.as_os_str()).to_string_lossy().into_owned()
    }
}
