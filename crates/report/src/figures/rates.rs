//! How many were answered, each second.

use super::timeline::{Trace, over_runs, timeline, unlabelled};
use crate::Figure;
use crate::chart::Stroke::{Dashed, Dotted, Solid};
use crate::chart::{Axis, Chart, GREY, Mark, Panel, Pen, Shape, Value, colour, extent};
use crate::load::Loaded;
use crate::metrics::{INTERIM_OUTAGE, OWN_OUTAGE, OWN_SHARE};
use crate::overlay::Overlay;
use crate::rows::RequestRow;
use crate::run::Run;
use crate::table::Reader;
use crate::text::{Unit, distinct, number};

/// A spike this many times the offered load flattens all else, so a second panel magnifies the bottom.
pub(super) const MAGNIFY_ABOVE: f64 = 4.0;

/// `what`, with the window if there is one.
pub(super) fn windowed(overlay: &Overlay, what: &str) -> String {
    match overlay.view.window() {
        1 => what.into(),
        window => format!("{what}, over {window} s"),
    }
}

/// The mean of `counts` over the window around each second.
pub(super) fn means(overlay: &Overlay, run: &Run, counts: impl Iterator<Item = u64>) -> Vec<Option<f64>> {
    let sums = overlay.view.sums(&run.per_second(counts));
    sums.into_iter().map(|sum| Some(sum? / overlay.view.window() as f64)).collect()
}

/// A chart of final, soft, offered and interim rates, and the highest rate offered.
fn rates(overlay: &Overlay, heading: (&str, f64), counts: impl Fn(&Run) -> Vec<[u64; 4]>) -> (Chart, f64) {
    let rate = |result: &Loaded, nth: usize| {
        over_runs(result, |run| means(overlay, run, counts(run).into_iter().map(|all| all[nth])))
    };
    let offered = |result: &Loaded| rate(result, 2).into_iter().map(|value| value.map(|v| Value::exact(v.y))).collect();
    let (finalized, soft) = (|result: &Loaded| rate(result, 0), |result: &Loaded| rate(result, 1));
    let interim = |result: &Loaded| rate(result, 3);
    let mut traces = vec![
        Trace { name: "final", pen: Pen::new(colour(0), Solid), values: &finalized },
        Trace { name: "soft", pen: Pen::new(colour(1), Dotted), values: &soft },
        Trace { name: "offered", pen: Pen::new(GREY, Dashed), values: &offered },
    ];
    if overlay.runs().flat_map(&counts).any(|all| all[3] > 0) {
        traces.insert(2, Trace { name: "of which interim", pen: Pen::new(colour(2), Solid), values: &interim });
    }
    if !overlay.runs().any(|run| run.shows.log) {
        traces.retain(|trace| trace.name != "soft");
    }
    let axis = |(_, high): (f64, f64)| Axis::linear("Throughput (tx/s)", high * 1.15, 5, Unit::Rate);
    let chart = timeline(overlay, heading, &traces, Shape::Steps, axis);
    let load = chart.panels.iter().map(|panel| extent(&panel.lines[..1]).1).fold(0.0, f64::max);
    (chart, load)
}

/// The mean of the runs' peaks in what is shown, where the highest of them is.
fn peak(overlay: &Overlay, result: &Loaded) -> Option<Mark> {
    let highest = |a: &(usize, f64), b: &(usize, f64)| a.1.total_cmp(&b.1);
    let of_run = |run: &Run| {
        let seconds = means(overlay, run, run.rows.iter().map(|row| row.finalized)).into_iter().enumerate();
        let shown = seconds.filter_map(|(at, rate)| Some((at, rate?))).filter(|(at, _)| overlay.shown().contains(at));
        shown.max_by(highest).filter(|&(_, rate)| rate > 0.0)
    };
    let peaks: Vec<_> = result.runs.iter().filter_map(of_run).collect();
    let (y, (second, _)) = (Figure::over(peaks.iter().map(|peak| peak.1))?.mean, peaks.into_iter().max_by(highest)?);
    let times = result.steady_rate().map(|steady| y / steady);
    let text = match times {
        Some(times) if overlay.is_narrow() => format!("{times:.1}× steady"),
        Some(times) => format!("peak {} ({times:.1}× steady)", Unit::Rate.show(y)),
        None => format!("peak {}", number(y)),
    };
    Some(Mark { x: second as f64 + 0.5, y, colour: colour(0), text })
}

pub(crate) fn throughput(overlay: &Overlay) -> Chart {
    let counts = |run: &Run| {
        run.rows.iter().map(|row| [row.finalized, row.soft, row.submitted, row.interim.unwrap_or(0)]).collect()
    };
    let (mut chart, load) = rates(overlay, (&windowed(overlay, "Throughput"), 210.0), counts);
    for (mut whole, result) in std::mem::take(&mut chart.panels).into_iter().zip(&overlay.results) {
        let magnified = (load > 0.0 && whole.y.max > MAGNIFY_ABOVE * load).then(|| Panel {
            spans: unlabelled(&whole.spans),
            ..Panel::new(
                whole.x.clone(),
                Axis::linear("Magnified", 1.7 * load, 4, Unit::Rate),
                whole.height * 0.55,
                whole.lines.clone(),
            )
        });
        whole.marks.extend(peak(overlay, result));
        chart.panels.extend([whole].into_iter().chain(magnified));
    }
    chart
}

/// The share of each second's requests that were `timely`. Older results do not say.
pub(super) fn timely_shares(overlay: &Overlay, result: &Loaded, timely: Reader<RequestRow>) -> Vec<Option<Value>> {
    over_runs(result, |run| {
        let (timely, made): (Vec<_>, Vec<_>) =
            run.requests.iter().filter_map(|row| Some((timely(row)?, row.submitted))).unzip();
        let sums = overlay.view.sums(&timely).into_iter().zip(overlay.view.sums(&made));
        sums.map(|(timely, made)| Some(timely? / made.filter(|&made| made > 0.0)?)).collect()
    })
}

/// The system's own answers are the solid line, and interim ones lift it to the dotted one.
pub(crate) fn availability(overlay: &Overlay) -> Chart {
    let has_interim = |result: &Loaded| result.summary.has("interim");
    let own = |result: &Loaded| {
        timely_shares(
            overlay,
            result,
            if has_interim(result) { |row| row.timely_ordered } else { |row| Some(row.timely) },
        )
    };
    let all = |result: &Loaded| {
        timely_shares(overlay, result, if has_interim(result) { |row| Some(row.timely) } else { |_| None })
    };
    let mut traces = vec![Trace { name: "in time", pen: Pen::new(colour(2), Solid), values: &own }];
    if overlay.results.iter().any(has_interim) {
        traces.push(Trace { name: "with interim answers", pen: Pen::new(colour(1), Dotted), values: &all });
    }
    let axis = |_| Axis::linear("Answered in time", 1.06, 3, Unit::Share);
    let mut chart = timeline(overlay, (&windowed(overlay, "Answered in time"), 160.0), &traces, Shape::Steps, axis);
    let whole = if overlay.shown() == (0..overlay.seconds()) { "" } else { " in all" };
    for (index, result) in overlay.results.iter().enumerate() {
        let phrase = |outage, share| {
            let share =
                result.summary.show(share).map(|share| format!(", {share} in time in faults")).unwrap_or_default();
            Some(format!("outage {}{whole}{share}", result.summary.show(outage)?))
        };
        let parts = [
            phrase(OWN_OUTAGE, if has_interim(result) { OWN_SHARE } else { "timely_share" }),
            phrase(INTERIM_OUTAGE, "timely_share").map(|figures| format!("with interim answers: {figures}")),
            result.summary.missed_without_fault().map(|share| format!("{} of all in time", Unit::Share.show(share))),
        ];
        let parts: Vec<_> = parts.into_iter().flatten().collect();
        if !parts.is_empty() {
            let deadline = result.scenario.text("deadline");
            let within = deadline.map(|deadline| format!("within {deadline}; ")).unwrap_or_default();
            let figures = overlay.qualified(index, &format!("{within}{}", parts.join("; ")));
            if overlay.view.bare { chart.remark(&figures) } else { chart.panels[index].title = figures }
        }
    }
    chart
}

/// The names and sizes of the sides in any result.
pub(crate) fn sides(overlay: &Overlay) -> Vec<(&str, usize)> {
    distinct(overlay.runs().flat_map(|run| &run.sides).map(|row| (row.side.as_str(), row.replicas)))
}

/// One side's rates. The axis stops short of any spike: the question is who kept answering.
pub(crate) fn side(overlay: &Overlay, title: &str, side: (&str, usize)) -> Chart {
    let counts = |run: &Run| {
        let mut seconds = Vec::new();
        for row in run.sides.iter().filter(|row| (row.side.as_str(), row.replicas) == side) {
            seconds.resize(run.rows.len(), [0; 4]);
            if let Some(counts) = seconds.get_mut(row.second as usize) {
                *counts = [row.finalized, row.soft.unwrap_or(0), row.submitted, 0];
            }
        }
        seconds
    };
    let (mut chart, load) = rates(overlay, (title, 100.0), counts);
    chart.panels.iter_mut().for_each(|panel| panel.y = Axis::linear("tx/s", 1.7 * load, 4, Unit::Rate));
    chart
}
