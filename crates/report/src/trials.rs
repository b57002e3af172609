//! The rates that a search for the highest throughput has tried.

use std::path::Path;

use serde::Deserialize;

use crate::files::{self, CsvFile};
use crate::load::Loaded;
use crate::text::{Unit, inert_cell, one_line};
use crate::{Error, Nature, words};

/// The file that [`write_trials`] writes into a result's folder.
pub const TRIALS: &str = "trials.csv";

const COLUMNS: [&str; 6] = ["offered_tps", "steady_tps", "p50_ms", "p99_ms", "kept_up", "limit"];

/// One rate that was tried.
#[derive(Clone, Debug, Default, PartialEq, Deserialize)]
pub struct Trial {
    /// The rate.
    pub offered_tps: u64,
    /// Final answers in a steady second.
    pub steady_tps: Option<f64>,
    /// The median wait for those.
    pub p50_ms: Option<f64>,
    /// Their 99th percentile.
    pub p99_ms: Option<f64>,
    /// Whether the system kept up.
    #[serde(deserialize_with = "files::flag")]
    pub kept_up: bool,
    /// If not, what held it back: `processor`, `link` or a scenario key. Otherwise it is empty.
    pub limit: String,
}

/// Writes [`TRIALS`] into `dir`, in the order given.
pub fn write_trials(dir: &Path, nature: &Nature, trials: &[Trial]) -> Result<(), Error> {
    let cells = |it: &Trial| (it.offered_tps, it.steady_tps, it.p50_ms, it.p99_ms, it.kept_up, inert_cell(&it.limit));
    CsvFile::create(dir.join(TRIALS), COLUMNS, nature)?.append(trials.iter().map(cells))
}

/// The trials in `dir`, from the lowest rate up; `None` if there was no search. A file of that name with other columns
/// is the user's own.
pub(crate) fn read(dir: &Path) -> Result<Option<Vec<Trial>>, Error> {
    let path = dir.join(TRIALS);
    if !path.is_file() || !files::read_text(&path).is_ok_and(|text| text.to_lowercase().contains(COLUMNS[0])) {
        return Ok(None);
    }
    let mut trials: Vec<Trial> = files::read_csv(&path)?;
    trials.sort_by_key(|trial| trial.offered_tps);
    Ok(Some(trials))
}

/// What the search in `dir` found, in a line for a terminal.
pub fn describe_search(dir: &Path) -> Result<Option<String>, Error> {
    let trials = read(dir)?.unwrap_or_default();
    let Saturation { best, limit } = Saturation::among(&trials);
    let rate = best.map_or("no rate kept up".into(), |best| Unit::Rate.show(best.offered_tps as f64));
    let limit = if limit.is_empty() { "none found" } else { limit };
    Ok((!trials.is_empty()).then(|| one_line(&format!("{rate}; limit: {limit}"))))
}

/// What a search found.
pub(crate) struct Saturation<'a> {
    /// The highest trial that kept up.
    pub best: Option<&'a Trial>,
    /// That of the lowest trial above it. It is empty if there is none: the system may then go higher.
    pub limit: &'a str,
}

impl<'a> Saturation<'a> {
    /// `None` if there was no search.
    pub fn of(result: &'a Loaded) -> Option<Self> {
        result.trials.as_deref().map(Self::among)
    }

    fn among(trials: &'a [Trial]) -> Self {
        let best = trials.iter().rfind(|trial| trial.kept_up);
        let above = trials.iter().find(|trial| best.is_none_or(|best| trial.offered_tps > best.offered_tps));
        Self { best, limit: above.map_or("", |trial| &trial.limit) }
    }

    /// The limit in words.
    pub fn limit_name(&self) -> String {
        if self.limit.is_empty() { "none found".into() } else { words::key(self.limit).0 }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_from_a_spreadsheet_reads_the_same_or_is_refused_but_never_passed_over() {
        let dir = tempfile::tempdir().unwrap();
        let describe = |text: &str| {
            std::fs::write(dir.path().join(TRIALS), text).unwrap();
            describe_search(dir.path())
        };
        let saved = "\"limit\",offered_tps,steady_tps,p50_ms,p99_ms,kept_up,format\n,5,,,,TRUE,2\nlink,6,,,,FALSE,2\n";
        assert_eq!(describe(saved).unwrap().unwrap(), "5 tx/s; limit: link");
        assert!(describe(&saved.replace(',', ";")).is_err());
        assert_eq!(describe("patient,dose\n1,2\n").unwrap(), None);
    }
}
