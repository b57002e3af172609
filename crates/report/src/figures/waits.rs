//! How long finality took, each second.

use super::timeline::{Trace, column, timeline};
use crate::chart::Stroke::{Dashed, Solid};
use crate::chart::{Axis, Chart, Mark, Pen, Shape, Value, colour};
use crate::load::Loaded;
use crate::overlay::Overlay;
use crate::text::Unit;

/// The longest wait in what is shown.
fn longest(overlay: &Overlay, result: &Loaded) -> Option<Mark> {
    let rows = result.runs.iter().flat_map(|run| &run.rows);
    let shown = rows.filter(|row| overlay.shown().contains(&(row.second as usize)));
    let (second, y) =
        shown.filter_map(|row| Some((row.second, row.final_max_ms?))).max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(Mark { x: second as f64 + 0.5, y, colour: colour(0), text: format!("longest {}", Unit::Millis.show(y)) })
}

/// The p50, or as the second the p99. The line is that of the runs' merged answers; the band spans the runs' own.
pub(super) fn percentile(result: &Loaded, nth: usize) -> Vec<Option<Value>> {
    let seconds = column(result, |row| [row.final_p50_ms, row.final_p99_ms][nth]).into_iter().zip(&result.finality);
    seconds.map(|(range, merged)| Some(Value { y: merged[nth]?, ..range? })).collect()
}

pub(crate) fn latency(overlay: &Overlay) -> Chart {
    let traces = [
        Trace { name: "p50", pen: Pen::new(colour(0), Solid), values: &|r| percentile(r, 0) },
        Trace { name: "p99", pen: Pen::new(colour(1), Dashed), values: &|r| percentile(r, 1) },
    ];
    let marks: Vec<_> = overlay.results.iter().map(|result| longest(overlay, result)).collect();
    let mut chart = timeline(overlay, ("Finality latency", 230.0), &traces, Shape::Curve, |(low, high)| {
        // Leaves room for the labels above the lines.
        let high = marks.iter().flatten().map(|mark| mark.y).fold(high, f64::max) * 1.5;
        Axis::logarithmic("Finality latency (log)", (low, high), Unit::Millis)
    });
    chart.panels.iter_mut().zip(marks).for_each(|(panel, mark)| panel.marks.extend(mark));
    chart
}
