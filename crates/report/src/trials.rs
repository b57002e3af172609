//! The rates that a search for the highest throughput has tried.

use std::path::Path;

use crate::files::CsvFile;
use crate::text::inert_cell;
use crate::{Error, Nature};

/// The file that [`write_trials`] writes into a result's folder.
pub const TRIALS: &str = "trials.csv";

/// One rate that was tried.
#[derive(Clone, Debug, Default, PartialEq)]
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
    pub kept_up: bool,
    /// If not, what held it back: `processor`, `link` or a scenario key. Otherwise it is empty.
    pub limit: String,
}

/// Writes [`TRIALS`] into `dir`, in the order given.
pub fn write_trials(dir: &Path, nature: &Nature, trials: &[Trial]) -> Result<(), Error> {
    let columns = ["offered_tps", "steady_tps", "p50_ms", "p99_ms", "kept_up", "limit"];
    let cells = |it: &Trial| (it.offered_tps, it.steady_tps, it.p50_ms, it.p99_ms, it.kept_up, inert_cell(&it.limit));
    CsvFile::create(dir.join(TRIALS), columns, nature)?.append(trials.iter().map(cells))
}
