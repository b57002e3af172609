//! A load in steps has steady figures for each of its levels, and none across them.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::latencies::Latencies;
use crate::run::{Run, ratio, sum};
use crate::summary::Figure;
use crate::text::{Unit, number};
use crate::{Error, FaultSpan, Phase, RunSummary, keeping_up, steady};

/// A stretch of the load at one rate. A harness gives the first three fields, and the rest follow from the seconds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Level {
    /// When the rate is reached.
    pub from_s: f64,
    /// When it is left.
    pub to_s: f64,
    /// The rate.
    pub offered_tps: f64,
    /// Final answers in a steady second.
    pub steady_tps: Option<f64>,
    /// The median wait for those.
    pub steady_p50_ms: Option<f64>,
    /// Their 99th percentile.
    pub steady_p99_ms: Option<f64>,
    /// Whether the system kept up with this level; `None` if too few seconds were steady to tell.
    pub kept_up: Option<bool>,
}

impl Level {
    /// Its whole seconds, of the first `count` of the run.
    fn seconds(&self, count: usize) -> Range<usize> {
        let end = (self.to_s as usize).min(count);
        (self.from_s.ceil() as usize).min(end)..end
    }

    fn with_waits(self, waits: &Latencies) -> Self {
        Self { steady_p50_ms: waits.quantile_ms(0.5), steady_p99_ms: waits.quantile_ms(0.99), ..self }
    }

    /// The figure that has this `key` where the load is constant, if a level has it too.
    pub(crate) fn figure(&self, key: &str) -> Option<f64> {
        match key {
            "steady_tps" => self.steady_tps,
            "steady_p50_ms" => self.steady_p50_ms,
            "steady_p99_ms" => self.steady_p99_ms,
            _ => None,
        }
    }

    pub(crate) fn is_behind(&self) -> bool {
        self.kept_up == Some(false)
    }

    /// Such as `5,000 tx/s from 20 s`.
    pub(crate) fn name(&self) -> String {
        format!("{} from {} s", Unit::Rate.show(self.offered_tps), number(self.from_s))
    }

    /// Its figures in a few words.
    pub(crate) fn outcome(&self) -> String {
        let figures = [
            self.steady_tps.map(|tps| Unit::Rate.show(tps)),
            self.steady_p50_ms.map(|ms| format!("finality p50 {}", Unit::Millis.show(ms))),
            self.steady_p99_ms.map(|ms| format!("p99 {}", Unit::Millis.show(ms))),
            self.is_behind().then(|| "did not keep up".into()),
        ];
        let figures: Vec<_> = figures.into_iter().flatten().collect();
        if figures.is_empty() { "too few steady seconds".into() } else { figures.join(", ") }
    }
}

/// Settles the phases level by level, as each has waits of its own. The steady seconds between levels become `ramp`.
pub(crate) fn settle(run: &mut Run) {
    let Run { rows, summary, .. } = run;
    if summary.levels.is_empty() {
        return steady::settle(rows, &summary.faults);
    }
    let mut is_level = vec![false; rows.len()];
    for level in &summary.levels {
        let seconds = level.seconds(rows.len());
        is_level[seconds.clone()].fill(true);
        let within = summary.faults.iter().filter(|fault| fault.start_s >= seconds.start as f64);
        let shifted = |fault: &FaultSpan| FaultSpan { start_s: fault.start_s - seconds.start as f64, ..fault.clone() };
        let warm = rows[seconds.clone()].iter().take_while(|row| row.phase == Phase::Warmup).count();
        steady::settle(&mut rows[seconds.clone()], &within.map(shifted).collect::<Vec<_>>());
        // What is taken back at the start of a later level is the end of the change that led to it.
        let taken = rows[seconds.start + warm..seconds.end].iter_mut().filter(|_| level.from_s > 0.0);
        taken.filter(|row| row.phase == Phase::Warmup).for_each(|row| row.phase = Phase::Ramp);
    }
    let between = rows.iter_mut().zip(is_level).filter(|(row, is_level)| row.phase == Phase::Steady && !is_level);
    between.for_each(|(row, _)| row.phase = Phase::Ramp);
}

/// The waits of each level's steady seconds.
pub(crate) fn waits(run: &Run) -> Result<Vec<Latencies>, Error> {
    let of_level = |level: &Level| {
        let (rows, mut waits) = (&run.rows[level.seconds(run.rows.len())], Latencies::default());
        let steady = rows.iter().filter(|row| row.phase == Phase::Steady && steady::too_few(rows).is_none());
        for row in steady.filter(|row| row.final_p50_ms.is_some()) {
            waits.merge(&run.log.latencies(row.second, true)?);
        }
        Ok(waits)
    };
    run.summary.levels.iter().map(of_level).collect()
}

/// Fills in a run's levels, and what it says of keeping up.
pub(crate) fn measure(run: &mut Run) {
    let RunSummary { conclusion, kept_up_reason, limit, .. } = &mut run.summary;
    if conclusion.levels.is_empty() {
        let likely = conclusion.likely_limits.first();
        (*kept_up_reason, *limit) = (keeping_up::shortfall(&run.rows, likely), keeping_up::limit(&run.rows, likely));
    }
    for (index, (level, waits)) in conclusion.levels.iter_mut().zip(&run.level_waits).enumerate() {
        let (rows, likely) = (&run.rows[level.seconds(run.rows.len())], conclusion.likely_limits.get(index));
        let (shortfall, steady) =
            (keeping_up::shortfall(rows, likely), rows.iter().filter(|row| row.phase == Phase::Steady));
        let is_telling = steady::too_few(rows).is_none() && (shortfall.is_some() || steady::too_coarse(rows).is_none());
        let tps = ratio(sum(steady.clone(), |row| Some(row.finalized)), Some(steady.count() as u64));
        level.steady_tps = tps.filter(|_| is_telling);
        level.kept_up = Some(shortfall.is_none()).filter(|&kept_up| !kept_up || steady::too_few(rows).is_none());
        *level = level.clone().with_waits(waits);
        *kept_up_reason = kept_up_reason.take().or(shortfall.map(|why| format!("at {}, {why}", level.name())));
        *limit = limit.take().or_else(|| keeping_up::limit(rows, likely));
    }
}

/// The steady waits of the level with this `index`, in all `runs`.
pub(crate) fn merged_waits(runs: &[Run], index: usize) -> Latencies {
    let mut waits = Latencies::default();
    runs.iter().filter_map(|run| run.level_waits.get(index)).for_each(|own| waits.merge(own));
    waits
}

/// The levels of a whole result: the mean of its runs' throughputs, and the percentiles of all their waits.
pub(crate) fn merge(runs: &[Run]) -> Vec<Level> {
    let merge = |(index, first): (usize, &Level)| {
        let each = || runs.iter().filter_map(|run| run.summary.levels.get(index));
        let steady_tps = Figure::over(each().filter_map(|level| level.steady_tps)).map(|figure| figure.mean);
        Level { steady_tps, kept_up: each().filter_map(|level| level.kept_up).min(), ..first.clone() }
            .with_waits(&merged_waits(runs, index))
    };
    runs.iter().take(1).flat_map(|run| run.summary.levels.iter().enumerate()).map(merge).collect()
}
