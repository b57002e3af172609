//! A run's folder, written as the run goes.

use std::path::{Path, PathBuf};

use riftbench_core::Shows;

use crate::files::{self, CsvFile, FORMAT};
use crate::hlog::{Log, LogWriter};
use crate::metrics::METRICS;
use crate::rows::{RequestRow, SeriesRow, SideRow, StoredReplica};
use crate::run::Run;
use crate::table::Row;
use crate::text::{inert_cell, thousandths};
use crate::{Conclusion, Error, HistoryRow, Nature, ReplicaRow, Requests, RunSummary, Second, Verdict, levels, steady};

const HISTORY_COLUMNS: &str =
    "id,origin,kind,submitted_ms,soft_ms,final_ms,position,soft_outcome,final_outcome,key,soft_value,final_value";

/// Writes one `run-N` folder as the run goes, so that a run that is stopped leaves its rows so far.
#[derive(Debug)]
pub struct RunWriter {
    dir: PathBuf,
    series: CsvFile,
    sides: CsvFile,
    requests: CsvFile,
    events: CsvFile,
    history: Option<CsvFile>,
    log: LogWriter,
    run: Run,
}

fn table<R: Row>(path: PathBuf, nature: &Nature) -> Result<CsvFile, Error> {
    CsvFile::create(path, R::COLUMNS.iter().map(|column| column.name), nature)
}

impl RunWriter {
    /// The files that every run has.
    pub const FILES: [&str; 7] =
        ["timeseries.csv", "sides.csv", "requests.csv", "events.csv", "latency.hlog", "replicas.csv", "summary.json"];

    /// Creates `dir` and its files, replacing any that exist. The columns of what the system does not show stay empty.
    /// `with_history` asks for `history.csv`.
    pub fn create(dir: &Path, nature: Nature, shows: Shows, with_history: bool) -> Result<Self, Error> {
        files::create_dir(dir)?;
        let create = |name, columns: &str| CsvFile::create(dir.join(name), columns.split(','), &nature);
        Ok(Self {
            dir: dir.into(),
            series: table::<SeriesRow>(dir.join("timeseries.csv"), &nature)?,
            sides: table::<SideRow>(dir.join("sides.csv"), &nature)?,
            requests: table::<RequestRow>(dir.join("requests.csv"), &nature)?,
            events: create("events.csv", "time_ms,event,detail")?,
            history: with_history.then(|| create("history.csv", HISTORY_COLUMNS)).transpose()?,
            log: LogWriter::create(dir.join("latency.hlog"), &nature)?,
            run: Run {
                summary: RunSummary { format: FORMAT, nature, ..RunSummary::default() },
                shows,
                ..Run::default()
            },
        })
    }

    /// Writes and flushes one second. Seconds must come in order, from 0.
    pub fn second(&mut self, second: &Second) -> Result<(), Error> {
        let Run { summary, shows, rows, .. } = &mut self.run;
        if second.second != summary.seconds {
            return Err(Error::Argument(format!("second {} was given when {} was due", second.second, rows.len())));
        }
        let mut row = SeriesRow::new(second, *shows);
        row.pending += rows.last().map_or(0, |before| before.pending);
        self.series.append([&row])?;
        self.sides
            .append(second.sides.iter().map(|side| SideRow { second: row.second, ..SideRow::new(side, *shows) }))?;
        summary.seconds += 1;
        summary.sides = second.sides.len();
        rows.push(row);
        self.log.append(second)
    }

    /// Writes and flushes one row of `requests.csv`. Seconds should come in order, from 0.
    pub fn requests(&mut self, requests: &Requests) -> Result<(), Error> {
        self.run.requests.push(RequestRow::new(requests, self.run.shows));
        self.requests.append(self.run.requests.last())
    }

    /// Writes and flushes one row of `events.csv`.
    pub fn event(&mut self, time_ms: f64, event: &str, detail: &str) -> Result<(), Error> {
        self.events.append([(thousandths(time_ms), inert_cell(event), inert_cell(detail))])
    }

    /// Writes one row of `history.csv`; does nothing if no history was asked for.
    pub fn history(&mut self, row: &HistoryRow) -> Result<(), Error> {
        let Some(file) = &mut self.history else { return Ok(()) };
        let ms = |micros: u64| micros as f64 / 1e3;
        let times = (ms(row.submitted_us), row.soft_us.map(ms), row.final_us.map(ms));
        let cells =
            (row.id, row.origin, inert_cell(row.kind), times, row.position, row.soft_outcome, row.final_outcome);
        file.row((cells, row.key, row.soft_value, row.final_value), None)
    }

    /// Writes `replicas.csv`, `timeseries.csv` again with the phases as they are now known, and `summary.json`.
    pub fn finish(self, replicas: &[ReplicaRow], conclusion: Conclusion) -> Result<RunSummary, Error> {
        let Self { dir, mut history, mut run, .. } = self;
        history.iter_mut().try_for_each(CsvFile::flush)?;
        let stored = replicas.iter().map(|replica| StoredReplica::new(replica, run.shows));
        table::<StoredReplica>(dir.join("replicas.csv"), &run.summary.nature)?.append(stored)?;

        run.uploads = replicas.iter().filter(|replica| !replica.lied).map(|replica| replica.sent_bytes).collect();
        let left_out =
            run.rows.iter().zip(&run.requests).map(|(all, kept)| all.submitted.saturating_sub(kept.submitted));
        run.summary.requests_left_out = replicas.iter().any(|replica| replica.lied).then(|| left_out.sum());
        run.log = Log::read(&dir.join("latency.hlog"))?;
        run.summary.conclusion = conclusion;
        summarise(&mut run)?;
        table::<SeriesRow>(dir.join("timeseries.csv"), &run.summary.nature)?.append(&run.rows)?;
        files::write_json(&dir.join("summary.json"), &run.summary)?;
        Ok(run.summary)
    }
}

/// Settles the phases of a run, and sets all in its summary that follows from its rows.
pub(crate) fn summarise(run: &mut Run) -> Result<(), Error> {
    levels::settle(run);
    run.merge_waits()?;
    levels::measure(run);

    let RunSummary { conclusion, kept_up, kept_up_reason, .. } = &mut run.summary;
    *kept_up = kept_up_reason.is_none();
    conclusion.notes.splice(0..0, kept_up_reason.clone());
    if conclusion.levels.iter().any(|level| level.from_s >= level.to_s) {
        conclusion.notes.push("the load never stays at one rate, so there are no steady figures".into());
    } else if conclusion.verdict == Verdict::Pass && conclusion.levels.len() <= 1 {
        conclusion.notes.extend(steady::too_few(&run.rows).or(steady::too_coarse(&run.rows).filter(|_| *kept_up)));
    }
    if !run.shows.log {
        (conclusion.blocks, conclusion.conflict_pairs) = (None, None);
    }

    let figures = METRICS.iter().filter_map(|metric| Some((metric.key.into(), metric.work_out(run)?)));
    run.summary.figures = figures.collect();
    // Every run's summary has these totals, even where they are no figure.
    let totals = [
        ("net_bytes", run.total(|row| Some(row.net_bytes))),
        ("protocol_messages", run.total(|row| Some(row.protocol_messages))),
        ("rolled_back", run.total(|row| Some(row.rolled_back))),
        ("changed", run.total(|row| Some(row.changed))),
    ];
    run.summary.figures.extend(totals.map(|(key, total)| (key.into(), total.into())));
    Ok(())
}
