//! The page's words and tables. Whatever comes from a result is escaped here.

use crate::Summary;
use crate::load::Loaded;
use crate::metrics::Metric;
use crate::overlay::Overlay;
use crate::text::{Unit, escape_markup};

pub(super) fn verdicts(overlay: &Overlay) -> String {
    let mut html = String::new();
    for (index, summary) in overlay.results.iter().map(|result| &result.summary).enumerate() {
        let class = if summary.warnings().is_empty() { "verdict" } else { "verdict bad" };
        let outcome = escape_markup(&overlay.qualified(index, &format!("verdict {}", summary.outcome())));
        html += &format!("<div class=\"{class}\"><p><strong>{outcome}</strong></p>");
        let overload = summary.overload().map(|reason| format!("Overloaded: {reason}"));
        for remark in summary.kept_up_reason.iter().chain(&overload).chain(summary.other_notes()) {
            html += &format!("<p>{}</p>", escape_markup(remark));
        }
        html += "</div>\n";
    }
    html
}

/// A column for each result. Cells are HTML; a row with no cell at all is left out.
fn table<'a>(overlay: &Overlay, rows: impl Iterator<Item = (&'a str, Vec<Option<String>>)>) -> String {
    let mut html = String::from("<div class=\"scroll\"><table>\n");
    if overlay.several() {
        let names = overlay.names.iter().map(|name| format!("<th scope=\"col\">{}</th>", escape_markup(name)));
        html += &format!("<thead><tr><td></td>{}</tr></thead>\n", names.collect::<String>());
    }
    for (label, cells) in rows.filter(|(_, cells)| cells.iter().any(Option::is_some)) {
        html += &format!("<tr><th scope=\"row\">{label}</th>");
        html.extend(cells.iter().map(|cell| format!("<td>{}</td>", cell.as_deref().unwrap_or("n/a"))));
        html += "</tr>\n";
    }
    html + "</table></div>\n"
}

pub(super) fn figures<'a>(overlay: &Overlay, metrics: impl Iterator<Item = &'a Metric>) -> String {
    let cell = |metric: &Metric, result: &Loaded| {
        let figure = result.summary.figure(metric.key)?;
        let range = metric.unit.range(figure.min, figure.max).map(|range| format!("<small>{range}</small>"));
        Some(metric.unit.show(figure.value) + &range.unwrap_or_default())
    };
    table(overlay, metrics.map(|metric| (metric.label, overlay.results.iter().map(|r| cell(metric, r)).collect())))
}

pub(super) fn machines(overlay: &Overlay) -> String {
    type Fact = fn(&Summary) -> String;
    let facts: [(&str, Fact); 7] = [
        ("Run as", Summary::setting),
        ("Processor", |summary| summary.machine.cpu.clone()),
        ("Cores", |summary| summary.machine.cores_or_quota()),
        ("Memory", |summary| Unit::Bytes.show(summary.machine.memory_bytes as f64)),
        ("System", |summary| summary.machine.os.clone()),
        ("Replicas ran on", hosts),
        ("riftbench", |summary| summary.version.clone()),
    ];
    let cells = |fact: Fact| overlay.results.iter().map(|result| Some(escape_markup(&fact(&result.summary)))).collect();
    table(overlay, facts.into_iter().map(|(label, fact)| (label, cells(fact))))
}

/// Such as `3 × Xeon, 8 cores`, for each kind of host.
fn hosts(summary: &Summary) -> String {
    let kinds: Vec<_> =
        summary.host_machines.iter().map(|host| format!("{}, {} cores", host.cpu, host.cores_or_quota())).collect();
    if let Some(hardware) = &summary.hardware {
        return format!("emulated hardware: {hardware}");
    }
    if summary.mode != "cluster" {
        return "this machine".into();
    }
    let counted = |kind| format!("{} × {kind}", kinds.iter().filter(|other| *other == kind).count());
    crate::text::distinct(kinds.iter()).into_iter().map(counted).collect::<Vec<_>>().join("; ")
}

pub(super) fn scenarios(overlay: &Overlay) -> String {
    let open = if overlay.several() { "" } else { " open" };
    let scenarios = overlay.results.iter().enumerate().map(|(index, result)| {
        let (name, text) = (overlay.qualified(index, "scenario.toml"), result.scenario.without_folders());
        format!(
            "<details{open}><summary>{}</summary><pre>{}</pre></details>\n",
            escape_markup(&name),
            escape_markup(&text)
        )
    });
    scenarios.collect()
}
