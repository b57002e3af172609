//! Charts over time. Each result has a panel of its own, since lines of several would be a tangle, and all share their
//! axes.

use crate::Figure;
use crate::chart::{Axis, Chart, Line, Panel, Pen, Shape, Span, Stroke, Value, colour, extent};
use crate::load::Loaded;
use crate::overlay::Overlay;
use crate::rows::SeriesRow;
use crate::run::Run;
use crate::text::Unit;

/// One line to draw for each result.
pub(super) struct Trace<'a> {
    pub name: &'a str,
    pub pen: Pen,
    /// One value for each second.
    pub values: &'a dyn Fn(&Loaded) -> Vec<Option<Value>>,
}

/// The mean and range, second by second, over the runs that have a value there.
pub(super) fn over_runs(result: &Loaded, of_run: impl Fn(&Run) -> Vec<Option<f64>>) -> Vec<Option<Value>> {
    let runs: Vec<_> = result.runs.iter().map(of_run).collect();
    let second = |index| Figure::over(runs.iter().filter_map(|run| *run.get(index)?)).map(Value::from);
    (0..result.finality.len()).map(second).collect()
}

pub(super) fn column(result: &Loaded, cell: impl Fn(&SeriesRow) -> Option<f64>) -> Vec<Option<Value>> {
    over_runs(result, |run| run.rows.iter().map(&cell).collect())
}

/// A line through those of `values`, one for each second, that are shown.
pub(super) fn line(overlay: &Overlay, name: String, pen: Pen, shape: Shape, values: Vec<Option<Value>>) -> Line {
    let shown = values.into_iter().enumerate().take(overlay.shown().end).skip(overlay.shown().start);
    Line { name, pen, shape, points: shown.map(|(second, value)| (second as f64 + 0.5, value)).collect() }
}

/// A chart of `traces`, of which the first is drawn on top. `y` is given the lowest positive and the highest value.
/// Alone, a panel would be so high.
pub(super) fn timeline(
    overlay: &Overlay,
    (title, height): (&str, f64),
    traces: &[Trace],
    shape: Shape,
    y: impl Fn((f64, f64)) -> Axis,
) -> Chart {
    let line = |index: usize, trace: &Trace| {
        line(overlay, overlay.qualified(index, trace.name), trace.pen, shape, (trace.values)(&overlay.results[index]))
    };
    let each: Vec<Vec<_>> =
        (0..overlay.results.len()).map(|index| traces.iter().rev().map(|trace| line(index, trace)).collect()).collect();
    let y = y(extent(&each.concat()));
    let height = if overlay.several() || overlay.is_narrow() { height.min(130.0) } else { height };
    let panels = each.into_iter().enumerate().map(|(index, lines)| Panel {
        title: if overlay.several() { overlay.names[index].clone() } else { String::new() },
        spans: if index == 0 { overlay.faults() } else { unlabelled(&overlay.faults()) },
        ..Panel::new(overlay.time_axis(), y.clone(), height, lines)
    });
    let legend = traces.iter().filter(|_| traces.len() > 1).map(|trace| (trace.name.to_owned(), trace.pen));
    Chart { legend: legend.collect(), panels: panels.collect(), ..overlay.chart(title) }
}

pub(super) fn unlabelled(spans: &[Span]) -> Vec<Span> {
    spans.iter().map(|span| Span { label: String::new(), ..span.clone() }).collect()
}

/// Whether any line of `chart` has a value.
pub(crate) fn has_values(chart: &Chart) -> bool {
    chart.panels.iter().flat_map(|panel| &panel.lines).flat_map(|line| &line.points).any(|point| point.1.is_some())
}

/// A low chart of one column of the time series; `None` if no result has it.
pub(crate) fn gauge(overlay: &Overlay, name: &str, unit: Unit, cell: fn(&SeriesRow) -> Option<f64>) -> Option<Chart> {
    let traces = [Trace { name, pen: Pen::new(colour(0), Stroke::Solid), values: &|result| column(result, cell) }];
    let axis = |(_, high): (f64, f64)| Axis::linear(name, high * 1.1, 4, unit);
    Some(timeline(overlay, (name, 110.0), &traces, Shape::Curve, axis)).filter(has_values)
}
