//! What clients got, by the second in which they asked: the figures that come from `requests.csv`.

use std::ops::Range;

use crate::Phase;
use crate::rows::{RequestRow, SeriesRow};

/// The `judged` seconds in which under half of the requests were `timely`; `None` if the rows do not say.
pub(crate) fn outage(
    requests: &[RequestRow],
    judged: &Range<u64>,
    timely: fn(&RequestRow) -> Option<u64>,
) -> Option<u64> {
    let is_out = |row: &RequestRow| Some(u64::from(2 * timely(row)? < row.submitted && judged.contains(&row.second)));
    requests.iter().map(is_out).sum()
}

/// `part` over `whole`, of the requests that were made in `fault` seconds.
pub(crate) fn share_in_faults(
    requests: &[RequestRow],
    series: &[SeriesRow],
    part: fn(&RequestRow) -> Option<u64>,
    whole: fn(&RequestRow) -> Option<u64>,
) -> Option<f64> {
    let made = requests.iter().zip(series).filter(|(_, second)| second.phase == Phase::Fault).map(|(row, _)| row);
    let (part, whole) = (made.clone().map(part).sum::<Option<u64>>()?, made.map(whole).sum::<Option<u64>>()?);
    (whole > 0).then(|| part as f64 / whole as f64)
}

/// The timely share of the requests of the `judged` seconds. A crash with no end, or an overload, shows only here.
pub(crate) fn overall_share(requests: &[RequestRow], judged: &Range<u64>) -> Option<f64> {
    let made = requests.iter().filter(|row| judged.contains(&row.second));
    let (timely, all) = made.fold((0, 0), |(timely, all), row| (timely + row.timely, all + row.submitted));
    (all > 0).then(|| timely as f64 / all as f64)
}
