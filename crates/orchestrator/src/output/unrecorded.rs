//! The record of a folder that has none, such as one of format 1. A name alone proves nothing, so files are known
//! by how they begin.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use riftbench_core::HISTORY;
use riftbench_report::{RunWriter, SIGNATURE, TRIALS, rendered_files, sweep_files};

use super::record::Record;
use crate::folder::{HISTORY_TABLE, RESULT_FILES};
use crate::sweep::Layout;

/// The log of a node, a replica or a host is named by one of these and a number.
const LOG_PREFIXES: [&str; 3] = ["n", "replica-", "host-"];

/// Figures that older releases did not draw, so that a user may well have. Only our SVG shows that the others are ours.
const COMMON_STEMS: [&str; 4] = ["timeline", "latency-cdf", "sweep-latency-throughput", "sweep-saturation"];

fn starts_with_all(path: &Path, marks: &[&str]) -> bool {
    let mut head = Vec::new();
    File::open(path).and_then(|file| file.take(4096).read_to_end(&mut head)).ok();
    marks.iter().all(|mark| String::from_utf8_lossy(&head).contains(mark))
}

fn is_log(name: &str) -> bool {
    let number = |prefix| name.strip_prefix(prefix)?.strip_suffix(".log")?.parse::<u32>().ok();
    LOG_PREFIXES.into_iter().any(|prefix| number(prefix).is_some())
}

/// What the start of our file of this `name` has. A run's files are vouched for by its time series.
fn marks(name: &str) -> &'static [&'static str] {
    match name.rsplit('.').next() {
        _ if name.contains('/') => &[],
        _ if name == TRIALS => &["offered_tps,steady_tps,p50_ms,p99_ms,kept_up,limit,"],
        _ if name == "saturation.csv" => &["max_tps,p50_ms,p99_ms,limit,simulated,format"],
        Some("md" | "tex" | "txt") => &[SIGNATURE],
        Some("toml") => &["version = 1", "drain_timeout = ", "[workload]"],
        Some("json") => &["\"format\": ", "\"simulated\": "],
        Some("html") => &["<meta name=\"generator\" content=\"riftbench,"],
        // A drawing program that saves the file again breaks this line up.
        Some("svg") => &["<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"", "\" role=\"img\" aria-label=\""],
        Some("png") => &["PNG"],
        Some("pdf") => &["%PDF"],
        _ => &[],
    }
}

pub(super) fn infer(dir: &Path) -> Record {
    let has = |name: &str, marks: &[&str]| starts_with_all(&dir.join(name), marks);
    let (mut names, mut record) = (Vec::new(), Record::default());
    let is_run =
        |run: &String| has(&format!("{run}/timeseries.csv"), &["second,phase,submitted,", ",simulated,format"]);
    for run in (1..).map(|number| format!("run-{number}")).take_while(is_run) {
        let logs = dir.join(&run).join("logs").read_dir().into_iter().flatten().flatten();
        let logs = logs.filter_map(|log| log.file_name().into_string().ok()).filter(|name| is_log(name));
        names.extend(logs.map(|name| format!("{run}/logs/{name}")));
        names.extend(RunWriter::FILES.into_iter().chain([HISTORY, HISTORY_TABLE]).map(|name| format!("{run}/{name}")));
    }
    if !names.is_empty() {
        names.extend(RESULT_FILES.into_iter().chain([TRIALS]).map(String::from));
    }
    if !names.is_empty() || has("report.html", marks("report.html")) {
        names.extend(rendered_files());
    }
    if has("sweep.csv", &["result,", ",steady_offered_tps,steady_tps,", ",simulated,format"]) {
        names.extend(sweep_files());
        record.points = Layout::of_table(dir).into_iter().flat_map(|it| it.points).map(|entry| entry.name).collect();
    }
    let is_vouched_for = |name: &str| match name.rsplit_once('.') {
        Some((stem, "png" | "pdf")) if COMMON_STEMS.contains(&stem) => has(&format!("{stem}.svg"), marks(".svg")),
        _ => true,
    };
    let is_ours = |name: &String| dir.join(name).is_file() && has(name, marks(name)) && is_vouched_for(name);
    record.files = names.into_iter().filter(is_ours).map(|name| (name, None)).collect();
    record
}
