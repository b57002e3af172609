//! Charts over time with one quantity in each panel, so that several results can share that panel.

use super::rates::{MAGNIFY_ABOVE, means, timely_shares, windowed};
use super::timeline::{column, line, over_runs, unlabelled};
use crate::chart::{Axis, Chart, GREY, Line, Panel, Pen, Shape, Stroke, Value, extent};
use crate::load::Loaded;
use crate::overlay::Overlay;
use crate::rows::SeriesRow;
use crate::text::{Unit, distinct};
use crate::{Error, view};

pub(crate) const STEM: &str = "timeline";

const HEIGHT: f64 = 105.0;

struct Quantity {
    /// What `--panels` calls it.
    name: &'static str,
    axis: &'static str,
    unit: Unit,
    values: fn(&Overlay, &Loaded) -> Vec<Option<Value>>,
}

static QUANTITIES: [Quantity; 7] = [
    Quantity {
        name: "timely",
        axis: "Answered in time",
        unit: Unit::Share,
        values: |overlay, result| match result.summary.has("interim") {
            true => timely_shares(overlay, result, |row| row.timely_ordered),
            false => timely_shares(overlay, result, |row| Some(row.timely)),
        },
    },
    Quantity {
        name: "timely-interim",
        axis: "In time, with interim answers",
        unit: Unit::Share,
        values: |overlay, result| timely_shares(overlay, result, |row| Some(row.timely)),
    },
    Quantity {
        name: "final",
        axis: "Final answers (tx/s)",
        unit: Unit::Rate,
        values: |overlay, result| rate(overlay, result, |row| row.finalized),
    },
    Quantity {
        name: "soft",
        axis: "Soft answers (tx/s)",
        unit: Unit::Rate,
        values: |overlay, result| match result.summary.figure("soft") {
            Some(_) => rate(overlay, result, |row| row.soft),
            None => Vec::new(),
        },
    },
    Quantity {
        name: "p50",
        axis: "Finality, p50",
        unit: Unit::Millis,
        values: |_, it| super::waits::percentile(it, 0),
    },
    Quantity {
        name: "p99",
        axis: "Finality, p99",
        unit: Unit::Millis,
        values: |_, it| super::waits::percentile(it, 1),
    },
    Quantity {
        name: "backlog",
        axis: "Backlog (tx)",
        unit: Unit::Count,
        values: |_, result| column(result, |row| Some(row.pending as f64)),
    },
];

fn rate(overlay: &Overlay, result: &Loaded, count: fn(&SeriesRow) -> u64) -> Vec<Option<Value>> {
    over_runs(result, |run| means(overlay, run, run.rows.iter().map(count)))
}

/// The panels of timely answers. Interim ones get their own, if they make a difference.
pub(crate) fn timely(overlay: &Overlay) -> &'static [&'static str] {
    let both = &["timely", "timely-interim"];
    let differs = |result| distinct(both.map(|name| (quantity(name).values)(overlay, result))).len() > 1;
    if overlay.results.iter().any(differs) { both } else { &both[..1] }
}

/// The figure `timeline`, with the panels that the view asks for.
pub(crate) fn chosen(overlay: &Overlay) -> Result<Chart, Error> {
    let chosen = overlay.view.chosen(&QUANTITIES.each_ref().map(|quantity| quantity.name), "results")?;
    let has_values = |name: &&str| {
        let mut values = overlay.results.iter().flat_map(|result| (quantity(name).values)(overlay, result));
        values.any(|value| value.is_some())
    };
    if let Some(name) = chosen.iter().find(|name| !has_values(name)) {
        return Err(view::empty_panel(name));
    }
    let usual: Vec<_> = timely(overlay).iter().copied().filter(has_values).chain(["final"]).collect();
    Ok(chart(overlay, "Answers over time", if chosen.is_empty() { &usual } else { &chosen }))
}

/// The name comes from this crate's source, or has been checked.
fn quantity(name: &str) -> &'static Quantity {
    QUANTITIES.iter().find(|quantity| quantity.name == name).expect("the panel is in QUANTITIES")
}

/// A panel for each of `names`: for all results together if the view overlays them, and otherwise for each.
pub(crate) fn chart(overlay: &Overlay, title: &str, names: &[&str]) -> Chart {
    let is_averaged = names.iter().any(|name| matches!(quantity(name).unit, Unit::Rate | Unit::Share));
    let mut chart = overlay.chart(&if is_averaged { windowed(overlay, title) } else { title.into() });
    let pen = |index| if overlay.several() { Pen::nth(index) } else { Pen { symbol: None, ..Pen::nth(0) } };
    if overlay.several() {
        chart.legend = overlay.names.iter().enumerate().map(|(index, name)| (name.clone(), pen(index))).collect();
    }
    let offered_pen = Pen::new(GREY, Stroke::Dashed);
    let offered: Vec<_> = (overlay.results.iter())
        .map(|result| rate(overlay, result, |row| row.submitted))
        .map(|values| values.into_iter().map(|value| value.map(|value| Value::exact(value.y))).collect())
        .map(|values| line(overlay, String::new(), offered_pen, Shape::Steps, values))
        .collect();
    let loads =
        overlay.results.iter().map(|it| ["workload.rate", "workload.trace", "load"].map(|key| it.scenario.get(key)));
    // One line for the load would be wrong for some of the results, and a line for each would be a tangle.
    let shows_load = !overlay.view.overlay || distinct(loads).len() == 1;
    let all: Vec<_> = (0..overlay.results.len()).collect();
    for &Quantity { axis, unit, values, .. } in names.iter().map(|name| quantity(name)) {
        let shape = if matches!(unit, Unit::Rate | Unit::Share) { Shape::Steps } else { Shape::Curve };
        let of = |index| line(overlay, String::new(), pen(index), shape, values(overlay, &overlay.results[index]));
        let lines: Vec<Line> = all.iter().copied().map(of).collect();
        let ((low, high), load) = (extent(&lines), if unit == Unit::Rate { extent(&offered).1 } else { 0.0 });
        let y = match unit {
            Unit::Share => Axis::linear(axis, 1.08, 3, unit),
            Unit::Millis => Axis::logarithmic(&format!("{axis} (log)"), (low, high), unit),
            _ => Axis::linear(axis, high.max(load) * 1.1, 4, unit),
        };
        for group in all.chunks(if overlay.view.overlay { all.len() } else { 1 }) {
            let behind = (load > 0.0 && shows_load).then(|| offered[group[0]].clone());
            let lines = behind.into_iter().chain(group.iter().map(|&index| lines[index].clone())).collect();
            let spans = if chart.panels.is_empty() { overlay.faults() } else { unlabelled(&overlay.faults()) };
            let whole = Panel { spans, ..Panel::new(overlay.time_axis(), y.clone(), HEIGHT, lines) };
            let magnified = (load > 0.0 && y.max > MAGNIFY_ABOVE * load).then(|| Panel {
                y: Axis::linear("Magnified", 1.7 * load, 4, unit),
                height: 0.75 * HEIGHT,
                spans: unlabelled(&whole.spans),
                ..whole.clone()
            });
            chart.panels.extend([whole].into_iter().chain(magnified));
        }
    }
    if chart.panels.iter().flat_map(|panel| &panel.lines).any(|line| line.pen == offered_pen) {
        chart.legend.push(("offered load".into(), offered_pen));
    }
    if names.iter().any(|name| quantity(name).unit == Unit::Share) {
        let deadlines = distinct(overlay.results.iter().filter_map(|result| result.scenario.text("deadline")));
        let deadlines: Vec<_> = deadlines.iter().map(|text| crate::words::value("deadline", text)).collect();
        if !deadlines.is_empty() {
            chart.remark(&format!("in time is within {}", deadlines.join(" or ")));
        }
    }
    if names.contains(&"timely") && overlay.results.iter().any(|result| result.summary.has("interim")) {
        chart.remark("interim answers count as in time only where the axis says so");
    }
    chart
}
