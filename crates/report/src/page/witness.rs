//! The operations that show a violation, each as a bar from its request to its answer.

use serde_json::{Value as Json, json};

use crate::WitnessOperation;
use crate::overlay::Overlay;
use crate::text::{one_line, seconds};

const WIDTH: f64 = 900.0;
/// Where the bars may begin and end.
const LEFT: f64 = 50.0;
const RIGHT: f64 = 870.0;
const ROW: f64 = 46.0;
const MOST_CHARS: usize = 70;

pub(super) fn violations(overlay: &Overlay) -> Json {
    let violation = |index: usize| {
        let check =
            overlay.results[index].summary.linearizability.as_ref().filter(|check| !check.witness.is_empty())?;
        Some(json!({
            "title": overlay.qualified(index, "The violation"),
            "key": check.key,
            "omitted": check.omitted as f64,
            "width": WIDTH,
            "height": ROW * check.witness.len() as f64 + 8.0,
            "bars": bars(&check.witness),
        }))
    };
    (0..overlay.results.len()).filter_map(violation).collect()
}

/// A stale value may be seconds old while an answer takes a millisecond, so the ends are spaced evenly.
fn bars(operations: &[WitnessOperation]) -> Json {
    let mut times: Vec<f64> = operations.iter().flat_map(|each| [Some(each.start_ms), each.end_ms]).flatten().collect();
    times.sort_by(f64::total_cmp);
    times.dedup();
    let x = |time: f64| {
        let place = times.partition_point(|&earlier| earlier < time) as f64;
        LEFT + (RIGHT - LEFT) * place / (times.len().max(2) - 1) as f64
    };
    let bar = |(row, operation): (usize, &WitnessOperation)| {
        let (end, opacity, when) = match operation.end_ms {
            Some(end) => (x(end), 1.0, format!("{} to {}", seconds(operation.start_ms), seconds(end))),
            None => (WIDTH, 0.35, format!("from {}", seconds(operation.start_ms))),
        };
        let start = x(operation.start_ms);
        let (anchor, label_x) = if start < WIDTH / 2.0 { ("start", start) } else { ("end", end) };
        json!({
            "node": operation.node,
            "text": one_line(&operation.text).chars().take(MOST_CHARS).collect::<String>(),
            "when": when,
            "culprit": operation.culprit,
            "top": ROW * row as f64,
            "x": start,
            "width": (end - start).max(3.0),
            "opacity": opacity,
            "anchor": anchor,
            "label_x": label_x,
        })
    };
    operations.iter().enumerate().map(bar).collect()
}
