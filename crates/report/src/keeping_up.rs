//! Whether a run kept up with its steady load. A run that did not can still pass: nothing was lost, only late.

use crate::rows::SeriesRow;
use crate::{Limit, Phase, steady};

/// Why the run did not keep up, if it did not. `limit` says what is likely to have held it back.
pub(crate) fn shortfall(rows: &[SeriesRow], limit: Option<&Limit>) -> Option<String> {
    let steady = rows.iter().filter(|row| row.phase == Phase::Steady);
    let (finalized, submitted) = steady.fold((0.0, 0.0), |(finalized, submitted), row| {
        (finalized + row.finalized as f64, submitted + row.submitted as f64)
    });
    let how = if finalized < steady::ENOUGH * submitted {
        format!("only {}% of the load became final in the steady seconds", (100.0 * finalized / submitted).floor())
    } else {
        steady::stretches(rows).into_iter().find_map(|stretch| growth(&rows[stretch]))?
    };
    Some(limit.map_or_else(|| how.clone(), |limit| format!("{how}; {}", limit.evidence)))
}

/// The name of the `limit`, if the requests that got no error piled up. That shows a little sooner than a [`shortfall`].
pub(crate) fn limit(rows: &[SeriesRow], limit: Option<&Limit>) -> Option<String> {
    let piles_up = |rows: &[SeriesRow]| {
        let (waits, balance) = (medians(rows), steady::balance(rows));
        let has_grown = steady::ends(&waits).is_some_and(|[(_, first), (last, _)]| last > first);
        balance < 1.0 && !steady::is_balanced(balance) && has_grown || growth(rows).is_some()
    };
    let is_short = steady::balance(rows.iter().filter(|row| row.phase == Phase::Steady)) < steady::ENOUGH;
    (is_short || steady::stretches(rows).into_iter().any(|stretch| piles_up(&rows[stretch])))
        .then(|| limit.and_then(|limit| limit.name).unwrap_or("unknown").into())
}

fn medians(rows: &[SeriesRow]) -> Vec<f64> {
    rows.iter().filter_map(|row| row.final_p50_ms).collect()
}

/// A load that is only a little too high shows in waits that keep growing.
fn growth(rows: &[SeriesRow]) -> Option<String> {
    let waits = medians(rows);
    let [(_, first), (last, _)] = steady::ends(&waits).filter(|_| waits.len() >= 2 * steady::FEWEST)?;
    let balance = steady::balance(rows);
    let is_short = balance < 1.0 && !steady::is_balanced(balance);
    let has_grown = if is_short { last > 1.25 * first } else { last > 1.25 * first && last > first + 1000.0 };
    let [from, to] = [waits[0], waits[waits.len() - 1]].map(|ms| crate::text::Unit::Millis.show(ms));
    has_grown.then(|| format!("the median wait kept growing in the steady seconds, from {from} to {to}"))
}

/// For files that do not say. Reading a result then works it out from the rows.
pub(crate) fn unless_shown_otherwise() -> bool {
    true
}
