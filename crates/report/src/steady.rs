//! Which seconds are steady.
//!
//! A running monitor can tell only that a backlog is gone. Whether waits are back at their level is known once the
//! level is, so the seconds that it called steady are gone through again here. Only the start of a stretch of them is
//! ever taken away. A slow second in the middle is how the system behaves, and stays in its figures.

use std::ops::Range;

use crate::rows::SeriesRow;
use crate::{FaultSpan, Phase};

/// With fewer steady seconds, a run has no steady figures.
pub(crate) const FEWEST: usize = 3;

/// With less of the load final, a run has not kept up, whatever its waits were.
pub(crate) const ENOUGH: f64 = 0.9;

/// How far the mean of a run's final answers may be from its load. Two runs that both keep up then never differ by the
/// 5% at which a comparison fails.
const BALANCE: f64 = 0.025;

/// The longest wait that counts as being at `level`. The milliseconds are for waits as short as a scheduler's noise.
fn near(level: f64) -> f64 {
    1.2 * level + 5.0
}

/// The p99 of each second that has final answers.
fn waits(rows: &[SeriesRow]) -> Vec<f64> {
    rows.iter().filter_map(|row| row.final_p99_ms).collect()
}

fn quartiles(waits: &[f64]) -> Option<[f64; 3]> {
    let (mut sorted, last) = (waits.to_vec(), waits.len().checked_sub(1)?);
    sorted.sort_by(f64::total_cmp);
    Some([1, 2, 3].map(|quarter| sorted[last * quarter / 4]))
}

fn level(rows: &[SeriesRow]) -> Option<f64> {
    quartiles(&waits(rows)).map(|[_, median, _]| median)
}

/// The lowest and the highest of the first third of `waits`, and the same of the last third.
pub(crate) fn ends(waits: &[f64]) -> Option<[(f64, f64); 2]> {
    let third = waits.len() / 3;
    let span = |part: &[f64]| part.iter().copied().reduce(f64::min).zip(part.iter().copied().reduce(f64::max));
    Some([span(&waits[..third])?, span(&waits[waits.len() - third..])?])
}

/// Whether `rows` are enough to show that waits have stopped falling.
fn is_level(rows: &[SeriesRow]) -> bool {
    ends(&waits(rows)).is_some_and(|[(first_low, _), (_, last_high)]| first_low <= last_high)
}

/// Final answers over the requests that got no error. It is 1 if the backlog ends as it began.
pub(crate) fn balance<'a>(rows: impl IntoIterator<Item = &'a SeriesRow>) -> f64 {
    let (finalized, served) = rows.into_iter().fold((0.0, 0.0), |(finalized, served), row| {
        (finalized + row.finalized as f64, served + row.submitted as f64 - row.failed as f64)
    });
    if served > 0.0 { finalized / served } else { 1.0 }
}

pub(crate) fn is_balanced(balance: f64) -> bool {
    (balance - 1.0).abs() <= BALANCE
}

/// Each run of consecutive steady seconds.
pub(crate) fn stretches(rows: &[SeriesRow]) -> Vec<Range<usize>> {
    let (mut found, mut start) = (Vec::new(), 0);
    for chunk in rows.chunk_by(|a, b| a.phase == b.phase) {
        found.extend((chunk[0].phase == Phase::Steady).then(|| start..start + chunk.len()));
        start += chunk.len();
    }
    found
}

/// How many of `rows` come before the first `proof` answered seconds in a row whose waits are like the later half's.
fn unsettled(rows: &[SeriesRow], proof: usize) -> usize {
    let waits = waits(rows);
    let Some([low, median, high]) = quartiles(&waits[waits.len() / 2..]) else { return 0 };
    // Tukey's fence, for networks on which waits always scatter.
    let limit = near(median).max(high + 1.5 * (high - low));
    let (mut start, mut calm) = (0, 0);
    for (index, wait) in rows.iter().enumerate().filter_map(|(index, row)| Some((index, row.final_p99_ms?))) {
        (start, calm) = if wait > limit { (index + 1, 0) } else { (start, calm + 1) };
        if calm == proof {
            break;
        }
    }
    start
}

/// `stretch` without the seconds in which waits were still coming down.
fn calm_part(rows: &[SeriesRow], stretch: &Range<usize>) -> Range<usize> {
    // A long recovery often has a relapse after its first calm seconds.
    let recovery = rows[..stretch.start].iter().rev().take_while(|row| row.phase == Phase::Recovery).count();
    // Up to the first answers, and for as long as an answer takes, the backlog is still building up from nothing.
    let answered = rows.iter().position(|row| row.finalized > 0).map_or(rows.len(), |first| first + 1);
    let wait = rows[stretch.clone()].get(..2 * FEWEST).and_then(level);
    let filled = answered.max(wait.map_or(0, |ms| (ms / 1e3).ceil() as usize));
    let mut start = filled.clamp(stretch.start, stretch.end);
    // A tail that reaches into the later half raises the limit, so this goes on until nothing more is taken.
    while let taken @ 1.. = unsettled(&rows[start..stretch.end], FEWEST.max(recovery / 2)) {
        start += taken;
    }
    start..stretch.end
}

/// Turns steady seconds that belong to the start's backlog into `warmup`, and those of a recovery's tail into
/// `recovery`.
pub(crate) fn settle(rows: &mut [SeriesRow], faults: &[FaultSpan]) {
    // A crash or a lie with no end leaves a smaller cluster, which has to settle first.
    for crash in faults.iter().filter(|fault| fault.end_s.is_none()) {
        if let Some(row) = rows.get_mut(crash.start_s as usize).filter(|row| row.phase == Phase::Steady) {
            row.phase = Phase::Recovery;
        }
    }
    let stretches = stretches(rows);
    let calm: Vec<_> = stretches.iter().map(|stretch| calm_part(rows, stretch)).collect();
    let usual = calm.iter().filter_map(|part| level(&rows[part.clone()])).fold(f64::INFINITY, f64::min);
    for (stretch, calm) in stretches.into_iter().zip(calm) {
        let (whole, part) = (&rows[stretch.clone()], &rows[calm.clone()]);
        let is_behind = |rows: &[SeriesRow]| balance(rows) < ENOUGH;
        // A level of its own is fine, as under a new leader. One that is brief or still falling is a tail that never ended.
        let is_raised = level(part).is_none_or(|level| level > near(usual));
        let is_tail =
            is_raised && part.len() < 2 * FEWEST || !is_level(part) && (is_raised || balance(part) > 1.0 + BALANCE);
        let first_steady = match (is_behind(whole), is_behind(part)) {
            // An overload must stay in the figures, however few answers it gave and however they scatter.
            (true, true) if 2 * part.len() < whole.len() => stretch.start,
            (true, _) if waits(part).len() < FEWEST => stretch.start,
            (true, true) => calm.start,
            // What is left is too short for the lumps in which answers come.
            (false, true) => stretch.end,
            _ if is_tail => stretch.end,
            _ => calm.start,
        };
        let follows_fault = rows[..stretch.start].last().is_some_and(|row| row.phase != Phase::Warmup);
        let phase = if follows_fault { Phase::Recovery } else { Phase::Warmup };
        rows[stretch.start..first_steady].iter_mut().for_each(|row| row.phase = phase);
    }
}

/// Why a run has no steady figures at all, if it has none.
pub(crate) fn too_few(rows: &[SeriesRow]) -> Option<String> {
    let count = rows.iter().filter(|row| row.phase == Phase::Steady).count();
    let what = match count {
        0 => "no second was".into(),
        1 => "only 1 second was".into(),
        _ => format!("only {count} seconds were"),
    };
    (count < FEWEST)
        .then(|| format!("{what} steady, so there are no steady figures; they need {FEWEST}, so lengthen `duration`"))
}

/// Why the mean of the steady seconds' answers is not the throughput of a run that kept up, if it is not.
pub(crate) fn too_coarse(rows: &[SeriesRow]) -> Option<String> {
    let steady = || rows.iter().filter(|row| row.phase == Phase::Steady);
    (!is_balanced(balance(steady()))).then(|| {
        format!(
            "there is no steady throughput: answers come in lumps, and over only {} steady seconds their mean depends \
             on where the last lump falls; lengthen `duration`",
            steady().count()
        )
    })
}

#[cfg(test)]
mod tests;
