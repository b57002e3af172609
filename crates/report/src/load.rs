//! Reads a result folder back, and checks that each file is whole.

use std::path::{Path, PathBuf};

use riftbench_core::Shows;

use crate::files::{self, FORMAT};
use crate::hlog::Log;
use crate::metrics::{METRICS, metric};
use crate::rows::{RequestRow, SeriesRow, SideRow, StoredReplica};
use crate::run::{Run, sum};
use crate::scenario::Scenario;
use crate::{Error, Evidence, Figure, Latencies, Level, Meta, RunSummary, Summary, Trial, migrate, trials, words};

fn read_run(dir: &Path, scenario: &Scenario) -> Result<Run, Error> {
    let path = dir.join("summary.json");
    let summary: RunSummary = files::read_json(&path)?;
    let is_bad = |key: &&str| summary.figures.get(*key).is_some_and(|value| !value.is_number() && !value.is_null());
    if let Some(key) = METRICS.iter().map(|metric| metric.key).find(is_bad) {
        return Err(Error::damaged(&path, format!("`{key}` is not a number")));
    }
    let check_total = |path: &Path, key: &str, total: Option<u64>| match summary.figure(key) {
        Some(stored) if total == Some(stored as u64) => Ok(()),
        _ => Err(Error::damaged(path, format!("its `{key}` column does not add up to the total in summary.json"))),
    };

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
    check_total(&path, "final", sum(&rows, |row| Some(row.finalized)))?;

    let path = dir.join("sides.csv");
    let sides: Vec<SideRow> = files::read_csv(&path)?;
    if sides.iter().filter(|row| Some(row.second) == summary.seconds.checked_sub(1)).count() != summary.sides {
        return Err(Error::damaged(&path, "it lacks rows for the run's last second"));
    }

    let (path, mut requests) = (dir.join("requests.csv"), Vec::<RequestRow>::new());
    if summary.figure("outage_s").is_some() {
        requests = files::read_csv(&path)?;
        // A second that a failure cut short has no row here.
        let cut_short = summary.stopped_at_ms.and(rows.last()).map_or(0, |row| row.submitted);
        let absent = summary.requests_left_out.unwrap_or(0).saturating_add(cut_short);
        let made = sum(&requests, |row| Some(row.submitted));
        check_total(&path, "submitted", made.map(|made| made.saturating_add(absent)))?;
    }

    let path = dir.join("replicas.csv");
    let replicas: Vec<StoredReplica> = if path.exists() { files::read_csv(&path)? } else { Vec::new() };
    let honest = replicas.into_iter().filter(|row| row.honest != Some(false));
    let uploads = honest.map(|row| row.sent_bytes).collect::<Option<_>>().unwrap_or_default();
    let [log, history] = ["soft", "unknown"].map(|key| summary.figure(key).is_some());
    let shows = Shows { log, history, ..Shows::default() };
    let log = Log::read(&dir.join("latency.hlog"))?;
    let evidence = Evidence::read(dir)?;
    let mut run = Run { summary, shows, rows, sides, requests, uploads, log, evidence, ..Run::default() };
    if run.summary.format < FORMAT {
        migrate::from_format_1(&mut run, scenario)?
    } else {
        run.merge_waits()?
    }
    Ok(run)
}

fn run_dirs(result: &Path) -> impl Iterator<Item = PathBuf> {
    (1..).map(|number: usize| result.join(format!("run-{number}")))
}

/// Writes `dir/summary.json` from `dir/scenario.toml` and those of its runs that have ended.
///
/// With fewer runs than the scenario asks for, the verdict is at best `interrupted`.
pub fn finish_result(dir: &Path, meta: &Meta) -> Result<Summary, Error> {
    let scenario = Scenario::read(dir)?;
    let planned = scenario.number("runs").map_or(1, |runs| runs as usize);
    let ended = run_dirs(dir).take(planned).take_while(|dir| dir.join("summary.json").is_file());
    let runs = ended.map(|dir| read_run(&dir, &scenario)).collect::<Result<Vec<_>, _>>()?;
    let summary = Summary::new(meta, &runs, planned);
    files::write_json(&dir.join("summary.json"), &summary)?;
    Ok(summary)
}

/// A whole result folder.
pub(crate) struct Loaded {
    pub dir: PathBuf,
    pub summary: Summary,
    pub scenario: Scenario,
    pub runs: Vec<Run>,
    /// The p50 and the p99 of the final answers of all runs, for each second of the longest.
    pub finality: Vec<[Option<f64>; 2]>,
    /// The rates that a search tried, from the lowest up. One that a failed check ended may list none.
    pub trials: Option<Vec<Trial>>,
}

impl Loaded {
    pub fn read(dir: &Path) -> Result<Self, Error> {
        if dir.join("timeseries.csv").is_file() && !dir.join("scenario.toml").is_file() {
            return Err(Error::Argument(format!("{} is a single run; give the folder that holds it", dir.display())));
        }
        let mut summary: Summary = files::read_json(&dir.join("summary.json"))?;
        let scenario = Scenario::read(dir)?;
        let runs = run_dirs(dir).take(summary.runs).map(|dir| read_run(&dir, &scenario));
        let runs = runs.collect::<Result<Vec<_>, _>>()?;
        if summary.format < FORMAT {
            summary.take_figures(&runs);
        }
        // TOML that is cut at the end of a line still parses, and would pass for another scenario.
        let faulty = runs.iter().any(|run| !run.summary.faults.is_empty());
        let mut required = ["replicas", "duration", "workload"].into_iter().chain(faulty.then_some("fault"));
        if let Some(key) = required.find(|key| scenario.get(key).is_none()) {
            return Err(Error::damaged(&dir.join("scenario.toml"), format!("it has no `{key}`")));
        }
        let mut finality = Vec::new();
        for second in 0..runs.iter().map(|run| run.rows.len()).max().unwrap_or(0) {
            let mut all = Latencies::default();
            for run in runs.iter().filter(|run| run.rows.get(second).is_some_and(|row| row.final_p50_ms.is_some())) {
                all.merge(&run.log.latencies(second as u64, true)?);
            }
            finality.push([all.quantile_ms(0.5), all.quantile_ms(0.99)]);
        }
        Ok(Self { dir: dir.into(), summary, scenario, runs, finality, trials: trials::read(dir)? })
    }

    /// Such as `Raft via leader`.
    pub fn system(&self) -> String {
        words::system(&self.summary.meta.protocol, self.scenario.text(words::PAYLOAD))
    }

    /// The levels of its load, if it has several. A single one has the result's own steady figures.
    pub fn levels(&self) -> &[Level] {
        if self.summary.levels.len() > 1 { &self.summary.levels } else { &[] }
    }

    /// A figure of one level, with its range over the runs.
    pub fn level_figure(&self, index: usize, key: &str) -> Option<Figure> {
        let value = self.summary.levels.get(index)?.figure(key)?;
        Some(Figure { value, ..Figure::over(self.level_values(index, key).into_iter())? })
    }

    /// Each run's value of a figure of one level, where it has one.
    pub fn level_values(&self, index: usize, key: &str) -> Vec<f64> {
        self.runs.iter().filter_map(|run| run.summary.levels.get(index)?.figure(key)).collect()
    }

    /// Whether the scenario has steps or ramps, so that no one rate describes it.
    pub fn load_changes(&self) -> bool {
        let steps = self.scenario.get("load").and_then(|load| load.as_array());
        !self.levels().is_empty() || steps.is_some_and(|steps| !steps.is_empty())
    }

    /// The throughput to hold a peak against. Under a load that changes, a peak may be just more load.
    pub fn steady_rate(&self) -> Option<f64> {
        self.summary.figure("steady_tps").map(|steady| steady.value).filter(|&rate| rate > 0.0 && !self.load_changes())
    }

    /// Each run's value of a figure, where it has one.
    pub fn values(&self, key: &'static str) -> Vec<f64> {
        let stored = self.summary.stored_key(key).map(metric);
        self.runs.iter().filter_map(|run| stored?.of_run(run)).collect()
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
