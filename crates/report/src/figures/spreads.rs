//! Charts over something else than time. They are calm enough for several results to share a panel.

use crate::Figure;
use crate::chart::Stroke::{Dashed, Solid};
use crate::chart::{Axis, Chart, GREY, Line, Panel, Pen, Shape, Stroke, Value, colour, extent};
use crate::latencies::Distributions;
use crate::load::Loaded;
use crate::overlay::Overlay;
use crate::run::Run;
use crate::text::Unit;

/// Colour tells results apart; with a single result it is free to tell the traces apart.
fn pen(overlay: &Overlay, result: usize, trace: usize, stroke: Stroke) -> Pen {
    Pen::new(colour(if overlay.several() { result } else { trace }), stroke)
}

fn legend(overlay: &Overlay, traces: &[(&str, Stroke)]) -> Vec<(String, Pen)> {
    let results = overlay.names.iter().enumerate().filter(|_| overlay.several());
    let strokes = traces.iter().enumerate().filter(|_| traces.len() > 1).map(|(index, &(name, stroke))| {
        (name.to_owned(), Pen::new(if overlay.several() { GREY } else { colour(index) }, stroke))
    });
    results.map(|(index, name)| (name.clone(), Pen::new(colour(index), Solid))).chain(strokes).collect()
}

/// Each replica's mean upload, by id; `None` if no result says what was sent.
pub(crate) fn uploads(overlay: &Overlay) -> Option<Chart> {
    let line = |(index, result): (usize, &Loaded)| {
        let replicas = result.runs.iter().map(|run| run.uploads.len()).max().filter(|&most| most > 0)?;
        let megabits = |run: &Run, id: usize| Some(*run.uploads.get(id)? as f64 * 8e-6 / run.rows.len().max(1) as f64);
        let over_runs = |id| Figure::over(result.runs.iter().filter_map(|run| megabits(run, id))).map(Value::from);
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
    let has_steady = overlay.results.iter().any(|result| result.summary.figure("steady_p50_ms").is_some());
    let nines = (1..=200).map(|step| f64::from(step) * NINES / 200.0);
    let mut lines = Vec::new();
    for (index, result) in overlay.results.iter().enumerate() {
        let merged = Distributions::merged(result.runs.iter().map(|run| &run.waits));
        for (nth, latencies) in [&merged.steady_final, &merged.all_final].into_iter().enumerate() {
            let waits = latencies.quantiles_ms(nines.clone().map(|x| 1.0 - 10f64.powf(-x)));
            lines.push(Line {
                name: overlay.qualified(index, traces[nth].0),
                pen: pen(overlay, index, nth, traces[nth].1),
                shape: Shape::Curve,
                points: nines.clone().zip(waits.map(|wait| wait.map(Value::exact))).collect(),
            });
        }
    }
    let ticks = [0.0, 50.0, 90.0, 99.0, 99.9, 99.99f64].map(|p| (-(1.0 - p / 100.0).log10(), format!("{p}%")));
    let x = Axis::labelled("percentile", 0.0..NINES + 1e-6, ticks.into());
    let y = Axis::logarithmic("time to finality (log scale)", extent(&lines), Unit::Millis);
    let panels = vec![Panel::new(x, y, 200.0, lines)];
    let mut legend = legend(overlay, &traces);
    legend.retain(|(name, _)| has_steady || name != traces[0].0);
    Chart { legend, panels, ..overlay.chart("Latency distribution") }
}
