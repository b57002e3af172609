//! Whether a run kept up with its steady load. A run that did not can still pass: nothing was lost, only late.

use crate::rows::SeriesRow;
use crate::{Limit, Phase, steady};

type Wait = fn(&SeriesRow) -> Option<f64>;

/// Where a few replicas fall behind the rest, the median stays as it is.
const WAITS: [(&str, Wait); 2] = [("median", |row| row.final_p50_ms), ("p99", |row| row.final_p99_ms)];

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
        let has_grown = |wait: Wait| {
            let waits: Vec<f64> = rows.iter().filter_map(wait).collect();
            steady::ends(&waits)
                .is_some_and(|[(_, first), (last, _)]| last > first || waits[waits.len() - 1] > 1.5 * first)
        };
        is_short(rows) && WAITS.into_iter().any(|(_, wait)| has_grown(wait)) || growth(rows).is_some()
    };
    let is_far_short = steady::balance(rows.iter().filter(|row| row.phase == Phase::Steady)) < steady::ENOUGH;
    (is_far_short || steady::stretches(rows).into_iter().any(|stretch| piles_up(&rows[stretch])))
        .then(|| limit.and_then(|limit| limit.name).unwrap_or("unknown").into())
}

fn is_short(rows: &[SeriesRow]) -> bool {
    let balance = steady::balance(rows);
    balance < 1.0 && !steady::is_balanced(balance)
}

/// A load that is only a little too high shows in waits that keep growing.
fn growth(rows: &[SeriesRow]) -> Option<String> {
    // The tail alone is too restless to go by, unless answers are missing too.
    let of_waits = WAITS.into_iter().take(1 + usize::from(is_short(rows))).find_map(|(name, wait)| {
        let waits: Vec<f64> = rows.iter().filter_map(wait).collect();
        let [(_, first), (last, _)] = steady::ends(&waits).filter(|_| waits.len() >= 2 * steady::FEWEST)?;
        let has_grown = last > 1.25 * first && (is_short(rows) || last > first + 1000.0);
        let [from, to] = [waits[0], waits[waits.len() - 1]].map(|ms| crate::text::Unit::Millis.show(ms));
        has_grown.then(|| format!("the {name} wait kept growing in the steady seconds, from {from} to {to}"))
    });
    // Behind an old backlog, waits scatter more than they grow.
    of_waits.or_else(|| {
        let backlog: Vec<f64> = rows.iter().map(|row| row.pending as f64).collect();
        let [(_, first), (last, _)] = steady::ends(&backlog).filter(|_| rows.len() >= 2 * steady::FEWEST)?;
        let [from, to] = [backlog[0], backlog[rows.len() - 1]].map(crate::text::number);
        (is_short(rows) && last > 1.1 * first)
            .then(|| format!("the backlog kept growing in the steady seconds, from {from} to {to}"))
    })
}

/// For files that do not say. Reading a result then works it out from the rows.
pub(crate) fn unless_shown_otherwise() -> bool {
    true
}
