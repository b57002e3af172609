//! Latency against the throughput that was achieved, as the load rises.

use super::facets::{Curve, Named, arrange};
use crate::chart::{Axis, Chart, Dot, GREY, Line, Panel, Pen, Shape, Symbol, Value};
use crate::load::Loaded;
use crate::overlay::WITH_RANGE;
use crate::text::{Unit, distinct};
use crate::words::capitalised;
use crate::{Level, Trial};

pub(crate) const STEM: &str = "sweep-latency-throughput";

/// What one rate gave.
pub(crate) struct Load {
    offered: f64,
    achieved: Option<f64>,
    /// The p50 and the p99.
    waits: [Option<Value>; 2],
    /// Why it is hollow, if it is.
    doubts: Vec<String>,
}

impl Load {
    /// A whole result at one rate.
    pub fn of(Loaded { summary, scenario, .. }: &Loaded) -> Self {
        Self {
            offered: scenario.number("workload.rate").unwrap_or(0.0),
            achieved: summary.figure("steady_tps").map(|figure| figure.value),
            waits: ["steady_p50_ms", "steady_p99_ms"].map(|key| summary.figure(key).map(Value::from)),
            doubts: summary.warnings(),
        }
    }

    /// Each rate that a search tried, or else each level of the load.
    fn within(result: &Loaded) -> Vec<Self> {
        let doubts = |kept_up: bool| if kept_up { Vec::new() } else { vec!["did not keep up".into()] };
        let of_trial = |trial: &Trial| Self {
            offered: trial.offered_tps as f64,
            achieved: trial.steady_tps,
            waits: [trial.p50_ms, trial.p99_ms].map(|wait| wait.map(Value::exact)),
            doubts: doubts(trial.kept_up),
        };
        let of_level = |(index, level): (usize, &Level)| Self {
            offered: level.offered_tps,
            achieved: level.steady_tps,
            waits: ["steady_p50_ms", "steady_p99_ms"].map(|key| result.level_figure(index, key).map(Value::from)),
            doubts: doubts(!level.is_behind()),
        };
        match &result.trials {
            None => result.levels().iter().enumerate().map(of_level).collect(),
            Some(trials) => trials.iter().map(of_trial).collect(),
        }
    }
}

/// A curve for each result, unless none of them has several rates. One that has not is a single point.
pub(crate) fn within(results: &[Named]) -> Option<Vec<Curve<Vec<Load>>>> {
    let mut curves: Vec<_> = results.iter().map(|named| named.with(Load::within(named.data))).collect();
    curves.iter().find(|curve| !curve.data.is_empty())?;
    for (curve, named) in curves.iter_mut().zip(results).filter(|(curve, _)| curve.data.is_empty()) {
        curve.data.push(Load::of(named.data));
    }
    Some(curves)
}

/// Fills in a `chart` that has its subtitle and warnings.
pub(crate) fn chart(mut curves: Vec<Curve<Vec<Load>>>, mut chart: Chart) -> Chart {
    chart.title = "Steady finality latency by throughput".into();
    if curves.iter().flat_map(|curve| &curve.data).flat_map(|load| load.waits).flatten().all(|it| it.low == it.high) {
        chart.subtitle = chart.subtitle.replace(WITH_RANGE, "");
    }
    let mut left_out = 0;
    for Curve { data: loads, .. } in &mut curves {
        let all = loads.len();
        loads.retain(|load| load.achieved.is_some() && load.waits[0].is_some());
        loads.sort_by(|a, b| a.offered.total_cmp(&b.offered));
        left_out += all - loads.len();
    }
    if left_out > 0 {
        chart.warn(&format!("rates left out, for want of steady figures: {left_out}"));
    }
    let facets = arrange(curves, &mut chart);
    let loads = || facets.iter().flat_map(|facet| &facet.1).flat_map(|curve| &curve.1);
    let doubts = distinct(loads().flat_map(|load| load.doubts.clone()));
    if !doubts.is_empty() {
        chart.legend.push((format!("hollow: {}", doubts.join(", or ")), Pen::symbol(GREY, Symbol::Circle, true)));
    }
    let x = Axis::fitting("Steady throughput (tx/s)", loads().filter_map(|load| load.achieved), 40.0, Unit::Rate);
    let percentiles = if facets.len() > 1 { &["p50"][..] } else { &["p50", "p99"] };
    for (nth, percentile) in percentiles.iter().enumerate() {
        let waits = loads().filter_map(|load| load.waits[nth]).flat_map(|wait| [wait.low, wait.y, wait.high]);
        let y = Axis::fitting(&format!("Finality, {percentile}"), waits, 10.0, Unit::Millis);
        for (title, curves) in &facets {
            let title = if nth == 0 { capitalised(title) } else { String::new() };
            let mut panel = Panel { title, ..Panel::new(x.clone(), y.clone(), 135.0, Vec::new()) };
            for &(pen, ref loads) in curves {
                let points = loads.iter().filter_map(|load| Some((load.achieved?, load.waits[nth]))).collect();
                panel.lines.push(Line { name: String::new(), pen, shape: Shape::Markers, points });
                panel.dots.extend(loads.iter().filter_map(|load| {
                    let pen = Pen { hollow: !load.doubts.is_empty(), ..pen };
                    Some(Dot { x: load.achieved?, y: load.waits[nth]?.y, pen })
                }));
            }
            chart.panels.push(panel);
        }
    }
    chart
}
