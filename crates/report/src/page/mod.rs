//! `report.html`: one file that needs no network, and no script except for the values under the pointer.
//!
//! This module gathers what the templates beside it show. They escape all but what is marked `markup`.

mod evidence;
mod witness;

use std::fmt::Write;
use std::path::Path;

use serde_json::{Value as Json, json};

use crate::chart::{Chart, Line, Value, X_AXIS};
use crate::files::{self, FORMAT};
use crate::load::Loaded;
use crate::metrics::{INTERIM_OUTAGE, METRICS, OWN_OUTAGE, OWN_SHARE, metric};
use crate::overlay::Overlay;
use crate::text::{Unit, distinct, escape_markup};
use crate::{Error, Level, Summary, figures};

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
    let (heading, elsewhere) = (overlay.chart(""), [&HEADLINES[..], &UPLOADS, &UNSHOWN].concat());
    let page = json!({
        "format": FORMAT,
        "style": include_str!("style.css"),
        "script": include_str!("hover.js"),
        "title": distinct(overlay.results.iter().map(|result| result.summary.meta.name.as_str())).join(", "),
        "subtitle": heading.subtitle,
        "warning": heading.warning,
        "several": overlay.several(),
        "results": (0..overlay.results.len()).map(|index| result(overlay, index)).collect::<Json>(),
        "violations": witness::violations(overlay),
        "failures": evidence::failures(overlay),
        "has_ranges": overlay.results.iter().any(|result| result.summary.runs > 1),
        "headlines": figure_table(overlay, HEADLINES),
        "others": figure_table(overlay, METRICS.iter().map(|metric| metric.key).filter(|key| !elsewhere.contains(key))),
        "levels": level_table(overlay),
        "timelines": timelines(overlay),
        "most_sides": (figures::sides(overlay).len() > MOST_SIDES).then_some(MOST_SIDES),
        "distribution": figures::distribution(overlay).svg(false),
        "uploads": figures::uploads(overlay).map(|chart| chart.svg(false)),
        "upload_ratios": figure_table(overlay, UPLOADS),
        "machines": machine_table(overlay),
    });
    files::write(path, fill(&page).map_err(|problem| Error::Draw { path: path.into(), problem: problem.to_string() })?)
}

fn fill(page: &Json) -> upon::Result<String> {
    let mut engine = upon::Engine::new();
    engine.set_default_formatter(&|f, value| match value {
        upon::Value::String(text) => Ok(f.write_str(&escape_markup(text))?),
        _ => upon::fmt::default(f, value),
    });
    engine.add_formatter("markup", upon::fmt::default);
    engine.add_template("table", include_str!("table.html"))?;
    engine.compile(include_str!("report.html"))?.render(&engine, page).to_string()
}

fn result(overlay: &Overlay, index: usize) -> Json {
    let summary = &overlay.results[index].summary;
    let overload = summary.overload().map(|reason| format!("Overloaded: {reason}"));
    json!({
        "name": overlay.names[index],
        "verdict": overlay.qualified(index, &format!("verdict {}", summary.outcome())),
        "warnings": summary.warnings(),
        "remarks": summary.kept_up_reason.iter().chain(&overload).chain(summary.other_notes()).collect::<Vec<_>>(),
        "scenario": overlay.results[index].scenario.without_folders(),
    })
}

/// What `table.html` shows.
fn table(overlay: &Overlay, rows: impl Iterator<Item = Option<Json>>) -> Json {
    json!({ "names": overlay.several().then_some(&overlay.names), "rows": rows.flatten().collect::<Json>() })
}

/// A row with a cell for each result; `None` if none has one.
fn row(overlay: &Overlay, label: &str, cell: impl Fn(&Summary) -> Option<Json>) -> Option<Json> {
    let cells: Vec<_> = overlay.results.iter().map(|result| cell(&result.summary)).collect();
    cells.iter().any(Option::is_some).then(|| json!({ "label": label, "cells": cells }))
}

fn figure_table(overlay: &Overlay, keys: impl IntoIterator<Item = &'static str>) -> Json {
    let cell = |key, summary: &Summary| {
        let figure = summary.figure(key)?;
        Some(json!({ "text": summary.show(key), "range": metric(key).unit.range(figure.min, figure.max) }))
    };
    table(overlay, keys.into_iter().map(|key| row(overlay, metric(key).label, |summary| cell(key, summary))))
}

/// A row for each level of the load; `None` if no result has several.
fn level_table(overlay: &Overlay) -> Option<Json> {
    let names = distinct(overlay.results.iter().flat_map(Loaded::levels).map(Level::name));
    let cell = |name: &str, summary: &Summary| {
        let level = summary.levels.iter().find(|level| level.name() == name)?;
        Some(json!({ "text": level.outcome(), "range": null }))
    };
    let rows = names.iter().map(|name| row(overlay, name, |summary| cell(name, summary)));
    (!names.is_empty()).then(|| table(overlay, rows))
}

fn machine_table(overlay: &Overlay) -> Json {
    let fact = |label, text: fn(&Summary) -> String| {
        row(overlay, label, |summary| Some(json!({ "text": text(summary), "range": null })))
    };
    let rows = [
        fact("Run as", Summary::setting),
        fact("Processor", |summary| summary.meta.machine.cpu.clone()),
        fact("Cores", |summary| summary.meta.machine.cores_or_quota()),
        fact("Memory", |summary| Unit::Bytes.show(summary.meta.machine.memory_bytes as f64)),
        fact("System", |summary| summary.meta.machine.os.clone()),
        fact("Replicas ran on", hosts),
        fact("riftbench", |summary| summary.meta.version.clone()),
    ];
    table(overlay, rows.into_iter())
}

/// Such as `3 × Xeon, 8 cores`, for each kind of host.
fn hosts(summary: &Summary) -> String {
    let kinds: Vec<_> =
        summary.host_machines.iter().map(|host| format!("{}, {} cores", host.cpu, host.cores_or_quota())).collect();
    let counted = |kind| format!("{} × {kind}", kinds.iter().filter(|other| *other == kind).count());
    match summary.nature.hardware() {
        Some(hardware) => format!("emulated hardware: {hardware}"),
        None if summary.meta.mode != "cluster" => "this machine".into(),
        None => distinct(&kinds).into_iter().map(counted).collect::<Vec<_>>().join("; "),
    }
}

fn timelines(overlay: &Overlay) -> Json {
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
    let shown = |(chart, unit): (Chart, Unit)| {
        let hover = hover(&chart, unit, overlay.end());
        json!({ "title": chart.title, "svg": chart.svg(false), "hover": hover })
    };
    charts.into_iter().map(shown).collect()
}

/// What `hover.js` shows, already worded so that numbers read the same everywhere.
fn hover(chart: &Chart, unit: Unit, seconds: f64) -> String {
    let words = |value: Value| unit.show_with_range(value.y, value.low, value.high);
    let values = |line: &Line| line.points.iter().map(|point| point.1.map(words)).collect::<Vec<_>>();
    // A magnified panel repeats its lines.
    let lines = chart.panels.iter().flat_map(|panel| panel.lines.iter().rev());
    let lines = distinct(lines.map(|line| json!([line.name, values(line)])));
    json!({ "left": X_AXIS.start, "right": X_AXIS.end, "seconds": seconds, "lines": lines }).to_string()
}
