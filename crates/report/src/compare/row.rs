//! Judging one figure, and its row of the table.

use std::fmt;

use super::{Thresholds, chance};
use crate::Figure;
use crate::load::Loaded;
use crate::metrics::{INTERIM_OUTAGE, Metric, metric};
use crate::text::{Unit, number};

/// An outage is counted in whole seconds, and may always rise by this many.
const FLOOR_S: f64 = 2.0;

/// Which way a figure must not move, and by how much.
#[derive(Clone, Copy)]
pub(super) enum Gate {
    Fall(f64),
    Rise(f64),
    Open,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Status {
    Regressed,
    /// Worse than allowed, but chance could have done that.
    Undecided,
    Improved,
    Within,
    Ungated,
}

#[derive(Clone, Debug)]
pub(super) struct Row {
    key: &'static str,
    /// The level of the load that it is about, if that has several.
    level: Option<String>,
    base: Option<Figure>,
    new: Option<Figure>,
    /// The change that would have been allowed, with its sign.
    allowed: Option<f64>,
    /// How large a change chance could have made, if the runs say.
    noise: Option<f64>,
    pub status: Status,
}

impl Row {
    /// `None` if neither result has the figure. In an `exact` comparison, chance has no part.
    pub fn judge(
        key: &'static str,
        gate: Gate,
        results: [&Loaded; 2],
        exact: bool,
        thresholds: &Thresholds,
    ) -> Option<Self> {
        results.iter().find_map(|result| result.summary.figure(key))?;
        // Where only one result has interim answers, the other's outage is the same with them.
        let source = if key == INTERIM_OUTAGE { "outage_s" } else { key };
        let [base, new] = results.map(|result| result.summary.figure(source));
        let gate = if results[1].predates(key) || key == INTERIM_OUTAGE && new.is_none() { Gate::Open } else { gate };
        let has_waits = results[1].summary.figure("steady_p50_ms").is_some();
        let runs = results.map(|result| result.values(source));
        Some(Self::new(key, [base, new]).weigh(gate, has_waits, &runs, exact, thresholds))
    }

    /// The same for a steady figure of the load's level with this `index`.
    pub fn judge_level(
        (key, index): (&'static str, usize),
        gate: Gate,
        results: [&Loaded; 2],
        exact: bool,
        thresholds: &Thresholds,
    ) -> Option<Self> {
        let runs = results.map(|result| result.level_values(index, key));
        let figures = results.map(|result| result.level_figure(index, key));
        figures.iter().flatten().next()?;
        let level = results[1].summary.levels.get(index)?;
        let row = Self { level: Some(level.name()), ..Self::new(key, figures) };
        Some(row.weigh(gate, level.steady_p50_ms.is_some(), &runs, exact, thresholds))
    }

    fn new(key: &'static str, [base, new]: [Option<Figure>; 2]) -> Self {
        Self { key, level: None, base, new, allowed: None, noise: None, status: Status::Ungated }
    }

    /// `has_waits` says whether the new result has steady latencies, and `runs` has each run's own figure.
    fn weigh(self, gate: Gate, has_waits: bool, runs: &[Vec<f64>; 2], exact: bool, thresholds: &Thresholds) -> Self {
        let (sign, threshold, base) = match (gate, self.base) {
            (Gate::Rise(threshold), Some(base)) => (1.0, threshold, base),
            (Gate::Fall(threshold), Some(base)) => (-1.0, threshold, base),
            _ => return self,
        };
        // Under the same faults a figure vanishes only if its event never came: a backlog that never drained, say.
        // Throughput alone also goes when the steady seconds are too few for the lumps in which answers come.
        let is_chance = self.key == "steady_tps" && has_waits;
        let Some(new) = self.new else {
            return Self { status: if is_chance { Status::Ungated } else { Status::Regressed }, ..self };
        };
        let unit = metric(self.key).unit;
        let margin = match unit {
            Unit::Share | Unit::Ratio => threshold,
            Unit::Millis => (threshold * base.value).max(thresholds.floor_ms),
            Unit::Seconds => (threshold * base.value).max(FLOOR_S),
            _ => threshold * base.value,
        };
        let exact = exact || thresholds.spread == 0.0;
        let evidence = chance::weigh(runs, matches!(unit, Unit::Millis | Unit::Seconds), thresholds.spread);
        let surely = |direction: f64| exact || evidence.is_some_and(|evidence| evidence.direction == direction);
        let status = match sign * (new.value - base.value) {
            worse if worse > margin && surely(sign) => Status::Regressed,
            worse if worse > margin => Status::Undecided,
            worse if worse < -margin && surely(-sign) => Status::Improved,
            _ => Status::Within,
        };
        let noise = evidence.filter(|_| !exact).map(|evidence| evidence.noise);
        Self { allowed: Some(sign * margin), noise, status, ..self }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Metric { label, unit, .. } = metric(self.key);
        let [base, new] = [self.base, self.new].map(|figure| match figure {
            Some(figure) => unit.show_with_range(figure.value, figure.min, figure.max),
            None => "n/a".into(),
        });
        let relative = |change: f64| match self.base.map_or(0.0, |base| base.value) {
            _ if unit == Unit::Share => format!("{}{} points", plus(change), number(change * 100.0)),
            _ if unit == Unit::Ratio => format!("{}{}", plus(change), number(change)),
            0.0 => format!("{}{}", plus(change), unit.show(change)),
            base => format!("{:+.1}%", change / base * 100.0),
        };
        let change = self.base.zip(self.new).map(|(base, new)| relative(new.value - base.value)).unwrap_or_default();
        let noise = self.noise.filter(|&noise| noise > 1e-9).map(|noise| format!(" ±{}", &relative(noise)[1..]));
        let change = change + &noise.unwrap_or_default();
        let allowed = self.allowed.map(relative).unwrap_or_default();
        let status = match self.status {
            Status::Regressed => "**regressed**",
            Status::Undecided => "too few runs to tell",
            Status::Improved => "improved",
            Status::Within => "ok",
            Status::Ungated => "not judged",
        };
        let level = self.level.as_ref().map(|level| format!(", at {level}")).unwrap_or_default();
        write!(f, "| {label}{level} | {base} | {new} | {change} | {allowed} | {status} |")
    }
}

fn plus(change: f64) -> &'static str {
    if change < 0.0 { "" } else { "+" }
}
