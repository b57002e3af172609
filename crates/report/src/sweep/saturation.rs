//! The highest rate of each point, and what set it.

use super::Sweep;
use super::plots::{MAX_TPS, SATURATION};
use crate::chart::{Axis, Chart, Dot, GREY, Panel, Pen, Symbol};
use crate::load::Loaded;
use crate::overlay::{WITH_RANGE, heading};
use crate::text::{Unit, distinct};
use crate::trials::Saturation;

/// Rates that span more than this get a logarithmic axis. So does x then, on which a rate that falls as 1/x is straight.
const WIDE_RATIO: f64 = 8.0;

/// A result's warnings. An emulated processor that is busy at the highest rate is the finding, and no doubt about it.
fn doubts(result: &Loaded) -> Vec<String> {
    let found = Saturation::of(result);
    let is_finding =
        result.summary.nature.hardware().is_some() && found.as_ref().is_some_and(|it| it.limit == "processor");
    let marker = if found.is_some_and(|it| it.best.is_some()) { " (hollow)" } else { "" };
    let warnings = result.summary.warnings().into_iter().filter(|warning| !is_finding || warning != "overloaded");
    warnings.map(|warning| warning + marker).collect()
}

impl Sweep {
    /// Dashes tell the lines apart, which leaves the symbols for the limits.
    pub fn saturation(&self, height: f64, ticks: u8) -> Chart {
        let (_, title, y_title, _) = SATURATION;
        let doubts: Vec<_> = self.results.iter().map(doubts).collect();
        let mut chart = heading(&self.title(title), &self.results, self.attributed(&doubts));
        chart.subtitle = chart.subtitle.replace(WITH_RANGE, "");
        let found: Vec<_> = self.results.iter().map(Saturation::of).collect();
        let rate = |point: usize| Some(found[point].as_ref()?.best?.offered_tps as f64);
        if let missing @ 1.. = (0..found.len()).filter(|&point| rate(point).is_none()).count() {
            chart.warn(&format!("points left out, as they have no highest rate: {missing}"));
        }
        let y = Axis::fitting(y_title, (0..found.len()).filter_map(rate), WIDE_RATIO, Unit::Rate);
        let (x, positions) = self.x_axis(ticks, if y.log { 2.0 } else { WIDE_RATIO });

        let drawn = || found.iter().flatten().filter(|it| it.best.is_some());
        // The usual limits have the same symbols in every figure.
        let limits = distinct(["processor", "link", ""].into_iter().chain(drawn().map(|it| it.limit)));
        let symbol = |limit: &str| Symbol::nth(limits.iter().position(|it| *it == limit).unwrap_or(0));
        let mut panel = Panel::new(x, y, height, Vec::new());
        for (index, (name, points)) in self.series().into_iter().enumerate() {
            let pen = Pen { symbol: None, ..Pen::nth(index) };
            chart.legend.extend((!name.is_empty()).then_some((name, pen)));
            panel.lines.push(self.line(MAX_TPS, &points, &positions, pen));
            panel.dots.extend(points.iter().filter_map(|&point| {
                let hollow = !doubts[point].is_empty();
                let pen = Pen::symbol(pen.colour, symbol(found[point].as_ref()?.limit), hollow);
                Some(Dot { x: positions[point], y: rate(point)?, pen })
            }));
        }
        let key = |it: &Saturation| (format!("limit: {}", it.limit_name()), Pen::symbol(GREY, symbol(it.limit), false));
        chart.legend.extend(distinct(drawn().map(key)));
        Chart { panels: vec![panel], ..chart }
    }
}
