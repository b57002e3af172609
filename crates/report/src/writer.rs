use std::path::{Path, PathBuf};

use crate::files::{self, CsvFile};
use crate::hlog::{Log, LogWriter};
use crate::linearizability::write_summary;
use crate::nature::Nature;
use crate::rows::{REQUEST_COLUMNS, RequestRow, SERIES_COLUMNS, SIDE_COLUMNS, SeriesRow, SideRow, thousandths};
use crate::run_summary::Measured;
use crate::text::inert_cell;
use crate::{Conclusion, Error, HistoryRow, ReplicaRow, Requests, RunSummary, Second, steady};

const HISTORY_COLUMNS: &str = "id,origin,kind,submitted_ms,soft_ms,final_ms,position,soft_outcome,final_outcome";

/// Writes one `run-N` folder as the run goes, so that a run that is stopped leaves its rows so far.
#[derive(Debug)]
pub struct RunWriter {
    dir: PathBuf,
    nature: Nature,
    of_nodes: bool,
    series: CsvFile,
    sides: CsvFile,
    requests: CsvFile,
    events: CsvFile,
    history: Option<CsvFile>,
    log: LogWriter,
    rows: Vec<SeriesRow>,
    side_count: usize,
    request_rows: Vec<RequestRow>,
}

impl RunWriter {
    /// The files that every run has.
    pub const FILES: [&str; 7] =
        ["timeseries.csv", "sides.csv", "requests.csv", "events.csv", "latency.hlog", "replicas.csv", "summary.json"];

    /// Creates `run_dir` and its files, replacing any that exist. `history` asks for `history.csv`.
    pub fn create(run_dir: &Path, simulated: bool, history: bool) -> Result<Self, Error> {
        Self::marked(run_dir, Nature::new(simulated, None), history)
    }

    /// The same for an emulated run. `hardware` says in a few words what it assumes.
    pub fn create_emulated(run_dir: &Path, hardware: &str, history: bool) -> Result<Self, Error> {
        Self::marked(run_dir, Nature::Emulated(hardware.into()), history)
    }

    /// The same for a run of someone else's program. The columns that have no meaning for it stay empty.
    pub fn create_for_nodes(run_dir: &Path) -> Result<Self, Error> {
        Ok(Self { of_nodes: true, ..Self::create(run_dir, false, false)? })
    }

    fn marked(run_dir: &Path, nature: Nature, history: bool) -> Result<Self, Error> {
        files::create_dir(run_dir)?;
        let table = |name, columns: &str| CsvFile::create(run_dir.join(name), columns.split(','), &nature);
        Ok(Self {
            dir: run_dir.into(),
            series: table("timeseries.csv", SERIES_COLUMNS)?,
            sides: table("sides.csv", SIDE_COLUMNS)?,
            requests: table("requests.csv", REQUEST_COLUMNS)?,
            events: table("events.csv", "time_ms,event,detail")?,
            history: history.then(|| table("history.csv", HISTORY_COLUMNS)).transpose()?,
            log: LogWriter::create(run_dir.join("latency.hlog"), &nature)?,
            of_nodes: false,
            rows: Vec::new(),
            side_count: 0,
            request_rows: Vec::new(),
            nature,
        })
    }

    /// Writes and flushes one second. Seconds must come in order, from 0.
    pub fn second(&mut self, second: &Second) -> Result<(), Error> {
        if second.second != self.rows.len() as u64 {
            return Err(Error::Argument(format!(
                "second {} was given when {} was due",
                second.second,
                self.rows.len()
            )));
        }
        let row = SeriesRow::new(second, self.rows.last().map_or(0, |row| row.pending));
        let row = if self.of_nodes { row.of_nodes(second) } else { row };
        self.series.row(&row)?;
        self.series.flush()?;
        for side in &second.sides {
            self.sides.row(SideRow {
                second: second.second,
                side: inert_cell(&side.side),
                replicas: side.replicas,
                submitted: side.submitted,
                soft: Some(side.soft).filter(|_| !self.of_nodes),
                finalized: side.finalized,
            })?;
        }
        self.sides.flush()?;
        self.log.append(second)?;
        self.side_count = second.sides.len();
        self.rows.push(row);
        Ok(())
    }

    /// Writes and flushes one row of `requests.csv`. Seconds should come in order, from 0.
    pub fn requests(&mut self, requests: &Requests) -> Result<(), Error> {
        let row = RequestRow::new(requests);
        let row = if self.of_nodes { row.of_nodes() } else { row };
        self.requests.row(&row)?;
        self.request_rows.push(row);
        self.requests.flush()
    }

    /// Writes and flushes one row of `events.csv`.
    pub fn event(&mut self, time_ms: f64, event: &str, detail: &str) -> Result<(), Error> {
        self.events.row((thousandths(time_ms), inert_cell(event), inert_cell(detail)))?;
        self.events.flush()
    }

    /// Writes one row of `history.csv`; does nothing if no history was asked for.
    pub fn history(&mut self, row: &HistoryRow) -> Result<(), Error> {
        let Some(file) = &mut self.history else { return Ok(()) };
        let ms = |micros: u64| micros as f64 / 1e3;
        let times = (ms(row.submitted_us), row.soft_us.map(ms), row.final_us.map(ms));
        file.row((row.id, row.origin, inert_cell(row.kind), times, row.position, row.soft_outcome, row.final_outcome))
    }

    /// Writes `replicas.csv`, `timeseries.csv` again with the phases as they are now known, and `summary.json`.
    pub fn finish(mut self, replicas: &[ReplicaRow], conclusion: Conclusion) -> Result<RunSummary, Error> {
        if let Some(history) = &mut self.history {
            history.flush()?;
        }
        let columns = ["replica", "up", "final_txs", "log_digest", "state_digest", "sent_bytes"];
        let mut table = CsvFile::create(self.dir.join("replicas.csv"), columns, &self.nature)?;
        for row in replicas {
            table.row((
                row.replica,
                row.up,
                Some(row.final_txs).filter(|_| !self.of_nodes),
                inert_cell(&row.log_digest),
                inert_cell(&row.state_digest),
                row.sent_bytes,
            ))?;
        }
        table.flush()?;

        steady::settle(&mut self.rows, &conclusion.faults);
        let mut series = CsvFile::create(self.dir.join("timeseries.csv"), SERIES_COLUMNS.split(','), &self.nature)?;
        self.rows.iter().try_for_each(|row| series.row(row))?;
        series.flush()?;

        let (uploads, log) = (replicas.iter().map(|row| row.sent_bytes), Log::read(&self.dir.join("latency.hlog"))?);
        let run = Measured { rows: self.rows, requests: self.request_rows, uploads: uploads.collect(), log };
        let summary = RunSummary::new(conclusion, &self.nature, &run, self.side_count)?;
        write_summary(&self.dir.join("summary.json"), &summary, summary.verdict, &summary.verdict_name())?;
        Ok(summary)
    }
}
