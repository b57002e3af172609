//! The share of final answers that came within each wait.

use super::facets::{Curve, Named, arrange};
use crate::Latencies;
use crate::chart::{Axis, Chart, Line, Panel, Shape, Value};
use crate::latencies::Distributions;
use crate::levels::merged_waits;
use crate::overlay::WITH_RANGE;
use crate::text::Unit;
use crate::words::{capitalised, joined};

pub(crate) const STEM: &str = "latency-cdf";

const STEPS: u16 = 200;

/// Each wait with the share that it covers. Empty if there was no answer.
type Points = Vec<(f64, Option<Value>)>;

fn points(waits: &Latencies) -> Points {
    let shares = (0..=STEPS).map(|step| (f64::from(step) / f64::from(STEPS)).max(f64::MIN_POSITIVE));
    let waits = waits.quantiles_ms(shares.clone()).zip(shares);
    waits.filter_map(|(wait, share)| Some((wait?, Some(Value::exact(share))))).collect()
}

/// A curve for each level that has steady seconds. With none at all, there is one of the whole run, which says so.
fn curves(named: &Named) -> (Vec<Curve<Points>>, bool) {
    let runs = &named.data.runs;
    let merged = Distributions::merged(runs.iter().map(|run| &run.waits));
    let of_level = |(index, level): (usize, &crate::Level)| {
        let behind = if level.is_behind() { "did not keep up" } else { "" };
        let (line, panel) = (joined([&named.line, behind], ", "), joined([&named.panel, &level.name()], ", "));
        Curve { line, panel, data: points(&merged_waits(runs, index)) }
    };
    let levels = named.data.levels().iter().enumerate().map(of_level);
    let steady = levels.chain([named.with(points(&merged.steady_final))]);
    let steady: Vec<_> = steady.filter(|curve| !curve.data.is_empty()).collect();
    let all = points(&merged.all_final);
    if !steady.is_empty() || all.is_empty() {
        return (steady, true);
    }
    (vec![Curve { line: joined([&named.line, "whole run (not steady)"], ", "), ..named.with(all) }], false)
}

/// Fills in a `chart` that has its subtitle and warnings.
pub(crate) fn chart(results: &[Named], mut chart: Chart) -> Chart {
    let (each, are_steady): (Vec<_>, Vec<_>) = results.iter().map(curves).unzip();
    let missing = |(curves, named): (&Vec<_>, &Named)| named.data.levels().len().max(1).saturating_sub(curves.len());
    if let left_out @ 1.. = each.iter().zip(results).map(missing).sum::<usize>() {
        chart.warn(&format!("lines left out, for want of steady answers: {left_out}"));
    }
    let what = if are_steady.contains(&false) { "finality latency" } else { "steady finality latency" };
    chart.subtitle = chart.subtitle.replace(WITH_RANGE, " together");
    chart.title = format!("Distribution of {what}");
    let mut curves: Vec<_> = each.into_iter().flatten().collect();
    if let [only] = results {
        // The levels of one result share a panel, whichever of them kept up.
        for curve in curves.iter_mut().filter(|_| !only.data.levels().is_empty()) {
            curve.line = joined([&std::mem::take(&mut curve.panel), &curve.line], ", ");
        }
    }
    let mut facets = arrange(curves, &mut chart);
    if facets.is_empty() {
        facets.push(Default::default());
    }
    let from = |share: f64| {
        let points = facets.iter().flat_map(|facet| &facet.1).flat_map(|curve| &curve.1);
        points.filter(move |point| point.1.is_some_and(|value| value.y >= share)).map(|point| point.0)
    };
    // A few answers that took no time are no reason for a logarithmic scale.
    let wide = if Axis::fitting("", from(0.25), 20.0, Unit::Millis).log { 1.0 } else { f64::INFINITY };
    let x = Axis::fitting(&capitalised(what), from(0.0), wide, Unit::Millis);
    let height = if facets.len() > 1 { 110.0 } else { 160.0 };
    for (title, curves) in facets {
        let lines =
            curves.into_iter().map(|(pen, points)| Line { name: String::new(), pen, shape: Shape::Curve, points });
        let y = Axis::linear("Share of answers", 1.04, 6, Unit::Share);
        chart.panels.push(Panel { title: capitalised(&title), ..Panel::new(x.clone(), y, height, lines.collect()) });
    }
    chart
}
