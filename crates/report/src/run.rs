//! One run: its summary, the rows behind it, and the sums that figures are made of.

use std::ops::Deref;

use riftbench_core::Shows;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use crate::hlog::Log;
use crate::latencies::Distributions;
use crate::rows::{RequestRow, SeriesRow, SideRow};
use crate::table::{Reader, Row};
use crate::{Conclusion, Error, Evidence, Latencies, Nature, Phase, Second, keeping_up, levels, steady};

/// A run's `summary.json`. The fields of its [`Conclusion`] sit beside the others there, and can be read so here too.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RunSummary {
    /// The version of the file's format.
    pub format: u32,
    /// Whether it was measured, simulated or emulated.
    #[serde(flatten)]
    pub nature: Nature,
    /// The verdict, and all else that does not follow from the seconds.
    #[serde(flatten)]
    pub conclusion: Conclusion,
    /// Whether at least 90% of the load became final in the steady seconds, and waits did not keep growing.
    #[serde(default = "keeping_up::unless_shown_otherwise")]
    pub kept_up: bool,
    /// If not, by how much it fell short, and the likely limit. The notes have this too.
    pub kept_up_reason: Option<String>,
    /// What held it back, if the requests that got no error piled up: `processor`, `link`, a key, or `unknown`.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<String>,
    /// Rows in `timeseries.csv`.
    pub seconds: u64,
    /// Sides in `sides.csv`.
    pub sides: usize,
    /// How many requests of liars' clients `requests.csv` leaves out, if any replica lied.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub requests_left_out: Option<u64>,
    #[serde(flatten)]
    pub(crate) figures: Map<String, Value>,
}

impl RunSummary {
    /// A figure that follows from the run's rows, by its key in the file; `None` if it does not apply.
    pub fn figure(&self, key: &str) -> Option<f64> {
        self.figures.get(key)?.as_f64()
    }
}

impl Deref for RunSummary {
    type Target = Conclusion;

    fn deref(&self) -> &Conclusion {
        &self.conclusion
    }
}

#[derive(Debug, Default)]
pub(crate) struct Run {
    pub summary: RunSummary,
    pub shows: Shows,
    pub rows: Vec<SeriesRow>,
    pub sides: Vec<SideRow>,
    /// Empty if the result does not say.
    pub requests: Vec<RequestRow>,
    /// What each honest replica sent. Empty if the result does not say.
    pub uploads: Vec<u64>,
    pub log: Log,
    pub evidence: Option<Evidence>,
    pub waits: Distributions,
    /// Those of the steady seconds of each level.
    pub level_waits: Vec<Latencies>,
}

pub(crate) fn ratio(part: Option<u64>, whole: Option<u64>) -> Option<f64> {
    Some(part? as f64 / whole.filter(|&whole| whole > 0)? as f64)
}

/// `None` if a row does not say.
pub(crate) fn sum<'a, R: 'a>(rows: impl IntoIterator<Item = &'a R>, cell: Reader<R>) -> Option<u64> {
    rows.into_iter().try_fold(0, |sum: u64, row| Some(sum.saturating_add(cell(row)?)))
}

impl Run {
    /// Sets `waits` from the log. The phases must be [settled](steady::settle).
    pub fn merge_waits(&mut self) -> Result<(), Error> {
        let has_steady = self.has_steady_figures();
        self.level_waits = levels::waits(self)?;
        for row in &self.rows {
            if row.final_p50_ms.is_some() {
                let latencies = self.log.latencies(row.second, true)?;
                self.waits.all_final.merge(&latencies);
                if row.phase == Phase::Steady && has_steady {
                    self.waits.steady_final.merge(&latencies);
                }
            }
            if row.soft_p50_ms.is_some() && row.phase == Phase::Fault {
                self.waits.fault_soft.merge(&self.log.latencies(row.second, false)?);
            }
        }
        Ok(())
    }

    /// How long its rows last, in seconds. A failure may have cut the last one short.
    pub fn length(&self) -> f64 {
        let whole = self.rows.len() as f64;
        self.summary.stopped_at_ms.map(|ms| ms / 1e3).filter(|&end| end > whole - 1.0 && end < whole).unwrap_or(whole)
    }

    /// `counts`, one for each row, as rates. A last second that was cut short would read as a dip, or as a spike if it
    /// were scaled up, so it gets the rate since the second before it began.
    pub fn per_second(&self, counts: impl Iterator<Item = u64>) -> Vec<u64> {
        let mut counts = Vec::from_iter(counts);
        let from = counts.len().saturating_sub(2);
        if self.length() < counts.len() as f64 {
            let rate = counts[from..].iter().sum::<u64>() as f64 / (self.length() - from as f64);
            counts.last_mut().into_iter().for_each(|last| *last = rate.round() as u64);
        }
        counts
    }

    /// A mean across several levels of load would describe none of them.
    fn has_steady_figures(&self) -> bool {
        self.summary.levels.len() <= 1 && steady::too_few(&self.rows).is_none()
    }

    /// The sum of a column. The empty second makes it `None` for one that the system does not show, even without rows.
    pub fn total(&self, cell: Reader<SeriesRow>) -> Option<u64> {
        sum(self.rows.iter().chain([&SeriesRow::new(&Second::default(), self.shows)]), cell)
    }

    /// One column over another, for the whole run.
    pub fn share(&self, part: Reader<SeriesRow>, whole: Reader<SeriesRow>) -> Option<f64> {
        ratio(self.total(part), self.total(whole))
    }

    /// The seconds of a phase. Steady ones that give no figures count as none.
    pub fn during(&self, phase: Phase) -> impl Iterator<Item = &SeriesRow> {
        let is_counted = phase != Phase::Steady || self.has_steady_figures();
        self.rows.iter().filter(move |row| row.phase == phase && is_counted)
    }

    pub fn share_during(&self, phase: Phase, part: Reader<SeriesRow>, whole: Reader<SeriesRow>) -> Option<f64> {
        ratio(sum(self.during(phase), part), sum(self.during(phase), whole))
    }

    /// The `answers` given in `fault` seconds, over the requests made in them. Those of liars' clients are left out.
    pub fn answers_in_faults(&self, answers: Reader<SeriesRow>) -> Option<f64> {
        let made = |row: &SeriesRow| self.requests.get(row.second as usize).map_or(row.submitted, |it| it.submitted);
        ratio(
            sum(self.during(Phase::Fault), answers),
            Some(self.during(Phase::Fault).map(made).fold(0, u64::saturating_add)),
        )
    }

    /// The transactions that did not fail.
    pub fn served(&self) -> Option<u64> {
        Some(self.total(|row| Some(row.submitted))?.saturating_sub(self.total(|row| Some(row.failed))?))
    }

    /// The highest mean of final answers over so many consecutive `seconds`.
    pub fn peak(&self, seconds: usize) -> Option<f64> {
        let sums = self.rows.windows(seconds).filter_map(|rows| sum(rows, |row| Some(row.finalized)));
        ratio(sums.max().filter(|&most| most > 0), Some(seconds as u64))
    }

    /// What each replica sent, over the bytes of all transactions that did not fail.
    pub fn upload_ratios(&self) -> impl Iterator<Item = f64> {
        let load = self.summary.mean_tx_bytes.zip(self.served()).map(|(size, served)| size * served as f64);
        self.uploads.iter().filter_map(move |&sent| Some(sent as f64 / load.filter(|&load| load > 0.0)?))
    }

    /// The requests of the seconds that can count as an outage.
    pub fn judged(&self) -> Option<impl Iterator<Item = &RequestRow>> {
        let judged = self.summary.judged_seconds.as_ref()?;
        Some(self.requests.iter().filter(|row| judged.contains(&row.second)))
    }

    /// The judged seconds in which under half of the requests were `timely`; `None` if any row does not say.
    pub fn outage(&self, timely: Reader<RequestRow>) -> Option<u64> {
        sum(&self.requests, timely)?;
        Some(self.judged()?.filter(|row| timely(row) < Some(row.submitted.div_ceil(2))).count() as u64)
    }

    /// `part` over `whole`, of the requests that were made in `fault` seconds.
    pub fn share_in_faults(&self, part: Reader<RequestRow>, whole: Reader<RequestRow>) -> Option<f64> {
        let seconds = self.requests.iter().zip(&self.rows);
        let made = seconds.filter(|(_, second)| second.phase == Phase::Fault).map(|(row, _)| row);
        ratio(sum(made.clone(), part), sum(made, whole))
    }
}
