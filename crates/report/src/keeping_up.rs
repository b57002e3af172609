//! Whether a run kept up with its steady load. A run that did not can still pass: nothing was lost, only late.

use crate::Phase;
use crate::rows::SeriesRow;

/// Why the run did not keep up, if it did not. `limit` says what is likely to have held it back.
pub(crate) fn shortfall(rows: &[SeriesRow], limit: Option<&str>) -> Option<String> {
    let steady = rows.iter().filter(|row| row.phase == Phase::Steady);
    let (finalized, submitted) = steady.fold((0.0, 0.0), |(finalized, submitted), row| {
        (finalized + row.finalized as f64, submitted + row.submitted as f64)
    });
    (finalized < 0.9 * submitted).then(|| {
        let (percent, limit) = ((100.0 * finalized / submitted).floor(), limit.map(|limit| format!("; {limit}")));
        format!("only {percent}% of the load became final in the steady seconds{}", limit.unwrap_or_default())
    })
}

/// For files that do not say. Reading a result then works it out from the rows.
pub(crate) fn unless_shown_otherwise() -> bool {
    true
}
