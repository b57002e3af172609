//! The charts of one or more results.

use crate::Figure;
use crate::chart::Stroke::{Dashed, Dotted, Solid};
use crate::chart::{Axis, Chart, GREY, Line, Mark, Panel, Pen, Shape, Span, Stroke, Value, colour, extent};
use crate::load::{Loaded, Percentiles, Run};
use crate::overlay::Overlay;
use crate::rows::SeriesRow;
use crate::text::{Unit, distinct, number};

/// A spike this many times the offered load flattens all else, so a second panel magnifies the bottom.
const MAGNIFY_ABOVE: f64 = 4.0;

/// One line to draw for each result.
struct Trace<'a> {
    name: &'a str,
    stroke: Stroke,
    /// One value for each second.
    values: &'a dyn Fn(&Loaded) -> Vec<Option<Value>>,
}

/// The mean and range, second by second, over the runs that have a value there.
fn over_runs(result: &Loaded, of_run: impl Fn(&Run) -> Vec<Option<f64>>) -> Vec<Option<Value>> {
    let runs: Vec<_> = result.runs.each.iter().map(of_run).collect();
    let second = |index| Figure::over(runs.iter().filter_map(|run| *run.get(index)?)).map(Value::from);
    (0..result.runs.finality.len()).map(second).collect()
}

fn column(result: &Loaded, cell: impl Fn(&SeriesRow) -> Option<f64>) -> Vec<Option<Value>> {
    over_runs(result, |run| run.rows.iter().map(&cell).collect())
}

fn timed(values: Vec<Option<Value>>) -> Vec<(f64, Option<Value>)> {
    values.into_iter().enumerate().map(|(second, value)| (second as f64 + 0.5, value)).collect()
}

/// Colour tells results apart; with a single result it is free to tell the traces apart.
fn pen(overlay: &Overlay, result: usize, trace: usize, stroke: Stroke) -> Pen {
    Pen(colour(if overlay.several() { result } else { trace }), stroke)
}

fn legend(overlay: &Overlay, traces: &[(&str, Stroke)]) -> Vec<(String, Pen)> {
    let results = overlay.names.iter().enumerate().filter(|_| overlay.several());
    let strokes = traces.iter().enumerate().filter(|_| traces.len() > 1).map(|(index, &(name, stroke))| {
        (name.to_owned(), Pen(if overlay.several() { GREY } else { colour(index) }, stroke))
    });
    results.map(|(index, name)| (name.clone(), Pen(colour(index), Solid))).chain(strokes).collect()
}

/// A one-panel chart of `traces` over time. The first result and the first trace are drawn last, on top.
fn timeline(overlay: &Overlay, title: &str, traces: &[Trace], shape: Shape, y: impl Fn(&[Line]) -> Axis) -> Chart {
    let mut lines = Vec::new();
    for (index, result) in overlay.results.iter().enumerate().rev() {
        lines.extend(traces.iter().enumerate().rev().map(|(nth, trace)| Line {
            name: overlay.qualified(index, trace.name),
            pen: pen(overlay, index, nth, trace.stroke),
            shape,
            points: timed((trace.values)(result)),
        }));
    }
    let panel = Panel { spans: overlay.faults(), ..Panel::new(overlay.time_axis(), y(&lines), 230.0, lines) };
    let strokes: Vec<_> = traces.iter().map(|trace| (trace.name, trace.stroke)).collect();
    Chart { legend: legend(overlay, &strokes), panels: vec![panel], ..overlay.chart(title) }
}

/// A chart of final, soft and offered rates, and the highest rate offered.
fn rates(overlay: &Overlay, title: &str, counts: impl Fn(&Run) -> Vec<[u64; 3]>) -> (Chart, f64) {
    let rate = |result: &Loaded, nth: usize| {
        over_runs(result, |run| counts(run).into_iter().map(|counts| Some(counts[nth] as f64)).collect())
    };
    let traces = [
        Trace { name: "final", stroke: Solid, values: &|result| rate(result, 0) },
        Trace { name: "soft", stroke: Dotted, values: &|result| rate(result, 1) },
    ];
    let axis = |lines: &[Line]| Axis::linear("throughput (tx/s)", extent(lines).1 * 1.12, 6, Unit::Rate);
    let mut chart = timeline(overlay, title, &traces, Shape::Steps, axis);

    // Results under the same load share one line, or the dashes of several would blur into a solid one.
    let loads = overlay.results.iter().map(|result| result.scenario.get("workload"));
    let shared = distinct(loads).len() == 1;
    let mut offered: Vec<_> = (overlay.results.iter().enumerate())
        .map(|(index, result)| Line {
            name: if shared { "offered".into() } else { overlay.qualified(index, "offered") },
            pen: Pen(if shared { GREY } else { colour(index) }, Dashed),
            shape: Shape::Steps,
            points: timed(rate(result, 2).into_iter().map(|value| value.map(|v| Value::exact(v.y))).collect()),
        })
        .collect();
    if shared {
        offered =
            offered.into_iter().max_by_key(|line| line.points.iter().flat_map(|p| p.1).count()).into_iter().collect();
    }
    let load = extent(&offered).1;
    chart.legend.push(("offered".into(), Pen(GREY, Dashed)));
    let panel = &mut chart.panels[0];
    panel.lines.splice(0..0, offered);
    panel.y = axis(&panel.lines);
    (chart, load)
}

/// Marks each result's figure `key` at the second where `height` is greatest in any of its runs.
fn mark(
    overlay: &Overlay,
    key: &str,
    height: fn(&SeriesRow) -> f64,
    text: impl Fn(&Loaded, f64) -> String,
) -> Vec<Mark> {
    let marks = overlay.results.iter().enumerate().filter_map(|(index, result)| {
        let y = result.summary.figure(key)?.value;
        let row = result.runs.each.iter().flat_map(|run| &run.rows).max_by(|a, b| height(a).total_cmp(&height(b)))?;
        let text = overlay.qualified(index, &text(result, y));
        Some(Mark { x: row.second as f64 + 0.5, y, colour: colour(index), text })
    });
    marks.collect()
}

pub(crate) fn throughput(overlay: &Overlay) -> Chart {
    let counts = |run: &Run| run.rows.iter().map(|row| [row.finalized, row.soft, row.submitted]).collect();
    let (mut chart, load) = rates(overlay, "Throughput", counts);
    let whole = &mut chart.panels[0];
    if load > 0.0 && whole.y.max > MAGNIFY_ABOVE * load {
        let y = Axis::linear("magnified (tx/s)", 1.7 * load, 4, Unit::Rate);
        let spans = whole.spans.iter().map(|span| Span { label: String::new(), ..span.clone() }).collect();
        whole.height = 200.0;
        let magnified = Panel { y, spans, height: 110.0, ..whole.clone() };
        chart.panels.push(magnified);
    }
    let text = |result: &Loaded, peak: f64| {
        let steady = result.summary.figure("steady_tps").filter(|steady| steady.value > 0.0);
        let times = steady.map(|steady| format!(" ({:.1}× steady)", peak / steady.value)).unwrap_or_default();
        // In an overlay the result's name takes the room of the unit.
        format!("peak {}{times}", if overlay.several() { number(peak) } else { Unit::Rate.show(peak) })
    };
    chart.panels[0].marks = mark(overlay, "peak_tps_1s", |row| row.finalized as f64, text);
    chart
}

pub(crate) fn latency(overlay: &Overlay) -> Chart {
    // The line is the percentile of the runs' merged answers; the band spans the runs' own percentiles.
    let percentile = |result: &Loaded, own: fn(&SeriesRow) -> Option<f64>, merged: fn(&Percentiles) -> Option<f64>| {
        let seconds = column(result, own).into_iter().zip(&result.runs.finality);
        seconds.map(|(range, all)| Some(Value { y: merged(all)?, ..range? })).collect()
    };
    let traces = [
        Trace { name: "p50", stroke: Solid, values: &|r| percentile(r, |row| row.final_p50_ms, |all| all.p50_ms) },
        Trace { name: "p99", stroke: Dashed, values: &|r| percentile(r, |row| row.final_p99_ms, |all| all.p99_ms) },
    ];
    let longest = |_: &Loaded, ms| format!("longest {}", Unit::Millis.show(ms));
    let marks = mark(overlay, "max_final_ms", |row| row.final_max_ms.unwrap_or(0.0), longest);
    let mut chart = timeline(overlay, "Finality latency", &traces, Shape::Curve, |lines| {
        let (low, high) = extent(lines);
        // Leaves room for the labels above the lines.
        let high = marks.iter().map(|mark| mark.y).fold(high, f64::max) * if overlay.several() { 2.5 } else { 1.2 };
        Axis::logarithmic("time to finality (log scale)", (low, high), Unit::Millis)
    });
    chart.panels[0].marks = marks;
    chart
}

/// A low chart of one column of the time series; `None` if no result has it.
pub(crate) fn gauge(overlay: &Overlay, name: &str, unit: Unit, cell: fn(&SeriesRow) -> Option<f64>) -> Option<Chart> {
    let traces = [Trace { name, stroke: Solid, values: &|result| column(result, cell) }];
    let axis = |lines: &[Line]| Axis::linear(name, extent(lines).1 * 1.1, 4, unit);
    let mut chart = timeline(overlay, name, &traces, Shape::Curve, axis);
    let panel = &mut chart.panels[0];
    panel.height = 110.0;
    panel.lines.iter().flat_map(|line| &line.points).any(|point| point.1.is_some()).then_some(chart)
}

/// The names and sizes of the sides in any result.
pub(crate) fn sides(overlay: &Overlay) -> Vec<(&str, usize)> {
    let runs = overlay.results.iter().flat_map(|result| &result.runs.each);
    distinct(runs.flat_map(|run| &run.sides).map(|row| (row.side.as_str(), row.replicas)))
}

/// One side's rates. The axis stops short of any spike: the question is who kept answering.
pub(crate) fn side(overlay: &Overlay, title: &str, side: (&str, usize)) -> Chart {
    let counts = |run: &Run| {
        let mut seconds = Vec::new();
        for row in run.sides.iter().filter(|row| (row.side.as_str(), row.replicas) == side) {
            seconds.resize(run.rows.len(), [0; 3]);
            if let Some(counts) = seconds.get_mut(row.second as usize) {
                *counts = [row.finalized, row.soft, row.submitted];
            }
        }
        seconds
    };
    let (mut chart, load) = rates(overlay, title, counts);
    chart.panels[0].y = Axis::linear("tx/s", 1.7 * load, 4, Unit::Rate);
    chart.panels[0].height = 100.0;
    chart
}

/// Each replica's mean upload, by id; `None` if no result says what was sent.
pub(crate) fn uploads(overlay: &Overlay) -> Option<Chart> {
    let line = |(index, result): (usize, &Loaded)| {
        let replicas = result.runs.each.iter().map(|run| run.uploads.len()).max().filter(|&most| most > 0)?;
        let megabits = |run: &Run, id: usize| Some(*run.uploads.get(id)? as f64 * 8e-6 / run.rows.len().max(1) as f64);
        let over_runs = |id| Figure::over(result.runs.each.iter().filter_map(|run| megabits(run, id))).map(Value::from);
        let points = (0..replicas).map(|id| (id as f64, over_runs(id))).collect();
        Some(Line {
            name: overlay.qualified(index, "upload"),
            pen: pen(overlay, index, 0, Solid),
            shape: Shape::Steps,
            points,
        })
    };
    let lines: Vec<_> = overlay.results.iter().enumerate().rev().filter_map(line).collect();
    let replicas = lines.iter().map(|line| line.points.len()).max()?;
    let ticks = (0..replicas).step_by(replicas.div_ceil(10)).map(|id| (id as f64, id.to_string()));
    let x = Axis::labelled("replica", -0.5..replicas as f64 - 0.5, ticks.collect());
    let y = Axis::linear("Mbit/s", extent(&lines).1 * 1.1, 4, Unit::Count);
    let panels = vec![Panel::new(x, y, 140.0, lines)];
    Some(Chart { legend: legend(overlay, &[]), panels, ..overlay.chart("Upload by replica") })
}

/// Latency by percentile. The x axis counts nines, which spreads out the tail.
pub(crate) fn distribution(overlay: &Overlay) -> Chart {
    const NINES: f64 = 4.0;
    let traces = [("steady state", Solid), ("whole run", Dashed)];
    let mut lines = Vec::new();
    for (index, result) in overlay.results.iter().enumerate() {
        let merged = &result.runs.merged;
        for (nth, latencies) in [&merged.steady_final, &merged.all_final].into_iter().enumerate() {
            let point = |x: f64| (x, latencies.quantile_ms(1.0 - 10f64.powf(-x)).map(Value::exact));
            lines.push(Line {
                name: overlay.qualified(index, traces[nth].0),
                pen: pen(overlay, index, nth, traces[nth].1),
                shape: Shape::Curve,
                points: (1..=200).map(|step| point(f64::from(step) * NINES / 200.0)).collect(),
            });
        }
    }
    let ticks = [0.0, 50.0, 90.0, 99.0, 99.9, 99.99f64].map(|p| (-(1.0 - p / 100.0).log10(), format!("{p}%")));
    let x = Axis::labelled("percentile", 0.0..NINES + 1e-6, ticks.into());
    let y = Axis::logarithmic("time to finality (log scale)", extent(&lines), Unit::Millis);
    let panels = vec![Panel::new(x, y, 200.0, lines)];
    Chart { legend: legend(overlay, &traces), panels, ..overlay.chart("Latency distribution") }
}
