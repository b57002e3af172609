//! `report.html`: one file that needs no network, and no script except for the values under the pointer.

mod tables;
mod witness;

use std::path::Path;

use serde_json::json;

use crate::chart::{Chart, Line, Value, X_AXIS};
use crate::files::{self, FORMAT};
use crate::metrics::{INTERIM_OUTAGE, METRICS, OWN_OUTAGE, OWN_SHARE, metric};
use crate::overlay::Overlay;
use crate::text::{Unit, distinct, escape_markup};
use crate::{Error, figures};

const HEADLINES: [&str; 16] = [
    "steady_tps",
    "steady_p50_ms",
    "steady_p99_ms",
    OWN_OUTAGE,
    INTERIM_OUTAGE,
    "timely_share",
    OWN_SHARE,
    "overall_timely_share",
    "soft_kept_share",
    "natural_kept_share",
    "first_final_after_heal_ms",
    "merge_final_after_heal_ms",
    "backlog_drained_ms",
    "peak_tps_1s",
    "max_final_ms",
    "longest_stall_ms",
];

/// The headlines have the first three. The other shares can pass 100%, or shrink with the length of the run.
const UNSHOWN: [&str; 7] = [
    "ordered_timely_share",
    "outage_s",
    "ordered_outage_s",
    "fault_soft_share",
    "fault_final_share",
    "changed_share",
    "natural_changed_share",
];

const UPLOADS: [&str; 2] = ["busiest_upload_ratio", "idlest_upload_ratio"];

/// A partition may have as many sides as replicas; beyond this many, charts stop being read.
const MOST_SIDES: usize = 8;

pub(crate) fn write(overlay: &Overlay, path: &Path) -> Result<(), Error> {
    let heading = overlay.chart("");
    let title = escape_markup(&distinct(overlay.results.iter().map(|result| result.summary.name.as_str())).join(", "));
    let mut body = format!("<h1>{title}</h1>\n<p class=\"quiet\">{}</p>\n", escape_markup(&heading.subtitle));
    if !heading.warning.is_empty() {
        body += &format!("<p class=\"warning\">{}</p>\n", escape_markup(&heading.warning));
    }
    body += &tables::verdicts(overlay);
    let violations = witness::sections(overlay);
    if !violations.is_empty() {
        body += &format!("{violations}<h2>Figures</h2>\n");
    }
    body += &tables::figures(overlay, HEADLINES.into_iter().map(metric));
    if overlay.results.iter().any(|result| result.summary.runs > 1) {
        body += "<p class=\"quiet\">Figures and lines are means over the runs, with their range. \
                 Latencies come from the runs' merged histograms.</p>\n";
    }
    body += "<details><summary>More figures</summary>\n";
    let elsewhere = [&HEADLINES[..], &UPLOADS, &UNSHOWN].concat();
    body += &tables::figures(overlay, METRICS.iter().filter(|metric| !elsewhere.contains(&metric.key)));
    body += "</details>\n<h2>Over time</h2>\n<p class=\"quiet\">Faults are shaded. A soft answer may still change; \
             a final one cannot. Latency has a gap where there was no answer. Point at a chart for its values.</p>\n";
    for (chart, unit) in timelines(overlay) {
        let hover = escape_markup(&hover(&chart, unit, overlay.seconds()));
        body += &format!("<h3>{}</h3>\n<figure data-hover=\"{hover}\">", escape_markup(&chart.title));
        body += &inline(chart, path)?;
        body += "<div class=\"cursor\" hidden></div></figure>\n";
    }
    if figures::sides(overlay).len() > MOST_SIDES {
        body += &format!("<p class=\"quiet\">The first {MOST_SIDES} sides are shown; sides.csv has them all.</p>\n");
    }
    let distribution = inline(figures::distribution(overlay), path)?;
    body += &format!("<h2>Latency distribution</h2>\n<figure>{distribution}</figure>\n");
    if let Some(uploads) = figures::uploads(overlay) {
        body += "<h2>Upload by replica</h2>\n<p class=\"quiet\">Means over the run. Each replica receives the load once, \
                 so with an even spread each sends about as much.</p>\n";
        body += &tables::figures(overlay, UPLOADS.into_iter().map(metric));
        body += &format!("<figure>{}</figure>\n", inline(uploads, path)?);
    }
    body +=
        &format!("<h2>Scenario</h2>\n{}<h2>Machine</h2>\n{}", tables::scenarios(overlay), tables::machines(overlay));

    let (style, script) = (include_str!("style.css"), include_str!("hover.js"));
    let page = format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <meta name=\"generator\" content=\"riftbench, format {FORMAT}\">\n\
         <title>{title} · riftbench</title>\n<style>\n{style}</style>\n</head>\n<body>\n{body}\
         <div id=\"tip\" hidden></div>\n<script type=\"module\">\n{script}</script>\n</body>\n</html>\n"
    );
    files::write(path, page)
}

fn timelines(overlay: &Overlay) -> Vec<(Chart, Unit)> {
    let gauge = |title: &str, axis, unit, cell| {
        figures::gauge(overlay, axis, unit, cell).map(|chart| (Chart { title: title.into(), ..chart }, unit))
    };
    let mut charts = vec![(figures::throughput(overlay), Unit::Rate), (figures::latency(overlay), Unit::Millis)];
    charts.extend(Some(figures::availability(overlay)).filter(figures::has_values).map(|chart| (chart, Unit::Share)));
    charts.extend(gauge("Backlog", "pending (tx)", Unit::Count, |row| Some(row.pending as f64)));
    charts.extend(figures::sides(overlay).into_iter().take(MOST_SIDES).map(|side @ (name, replicas)| {
        let title = format!("Side {name}: {replicas} replica{}", if replicas == 1 { "" } else { "s" });
        (figures::side(overlay, &title, side), Unit::Rate)
    }));
    charts.extend(gauge("CPU", "cores", Unit::Count, |row| row.cpu_cores));
    charts.extend(gauge("Memory", "MiB", Unit::Count, |row| row.rss_bytes.map(|bytes| (bytes >> 20) as f64)));
    charts.extend(gauge("Scheduler delay", "worst delay", Unit::Millis, |row| row.scheduler_delay_ms));
    charts
}

/// The page's own headings stand in for the chart's. Its warning stays, for whoever takes a screenshot.
fn inline(chart: Chart, path: &Path) -> Result<String, Error> {
    let label = format!("aria-label=\"{}. ", escape_markup(&chart.title));
    let svg = Chart { title: String::new(), subtitle: String::new(), ..chart }.svg(path)?;
    Ok(svg.replacen("aria-label=\"", &label, 1))
}

/// What `hover.js` shows, already worded so that numbers read the same everywhere.
fn hover(chart: &Chart, unit: Unit, seconds: usize) -> String {
    let words = |value: Value| unit.show_with_range(value.y, value.low, value.high);
    let values = |line: &Line| line.points.iter().map(|point| point.1.map(words)).collect::<Vec<_>>();
    // A magnified panel repeats its lines.
    let lines = chart.panels.iter().flat_map(|panel| panel.lines.iter().rev());
    let lines = distinct(lines.map(|line| json!([line.name, values(line)])));
    json!({ "left": X_AXIS.start, "right": X_AXIS.end, "seconds": seconds, "lines": lines }).to_string()
}
