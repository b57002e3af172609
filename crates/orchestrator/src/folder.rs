//! The names of a result's folder, and of the files in it.

use std::collections::BTreeSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use riftbench_report::{RunWriter, rendered_files};
use riftbench_scenario::{Mode, Scenario};

use crate::Error;

const ROOT: &str = "results";

/// The history of a run of nodes, within the run's folder.
pub(crate) const HISTORY: &str = "history.jsonl";
/// That of a run of a protocol.
pub(crate) const HISTORY_TABLE: &str = "history.csv";
/// What a result has beside its runs and its drawings.
pub(crate) const RESULT_FILES: [&str; 2] = ["scenario.toml", "summary.json"];
/// The log of a node, a replica or a host is named by one of these and a number.
pub(crate) const LOG_PREFIXES: [&str; 3] = ["n", "replica-", "host-"];

/// All the files that a result of `scenario` may have.
pub(crate) fn result_files(scenario: &Scenario, history: bool) -> Vec<String> {
    let ([node, replica, host], replicas) = (LOG_PREFIXES, scenario.replicas);
    let logs = |prefix: &'static str, first| (first..first + replicas).map(move |n| format!("logs/{prefix}{n}.log"));
    let mut of_run = Vec::from(RunWriter::FILES.map(String::from));
    if scenario.node.is_some() {
        of_run.extend(logs(node, 0).chain([HISTORY.into()]));
    } else {
        of_run.extend(history.then(|| HISTORY_TABLE.into()));
        let has_logs = matches!(scenario.mode, Mode::Process | Mode::Cluster);
        of_run.extend(logs(replica, 0).chain(logs(host, 1)).filter(|_| has_logs));
    }
    let runs = (1..=scenario.runs).flat_map(|run| of_run.iter().map(move |name| format!("run-{run}/{name}")));
    RESULT_FILES.into_iter().map(String::from).chain(rendered_files()).chain(runs).collect()
}

/// `results/STEM`, `results/STEM-2` and so on, without end.
pub(crate) fn numbered(stem: &str) -> impl Iterator<Item = PathBuf> {
    let name = move |number: u64| if number == 1 { stem.into() } else { format!("{stem}-{number}") };
    (1..).map(move |number| Path::new(ROOT).join(name(number)))
}

/// What is under `results/` with a name that begins so.
pub(crate) fn starting_with(stem: &str) -> BTreeSet<PathBuf> {
    let entries = fs::read_dir(ROOT).into_iter().flatten().flatten();
    entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(stem)).map(|entry| entry.path()).collect()
}

/// Makes a new folder under `results/`, named after `name` and the time.
pub(crate) fn fresh(name: &str) -> Result<PathBuf, Error> {
    fs::create_dir_all(ROOT).map_err(Error::output(Path::new(ROOT)))?;
    let time =
        humantime::format_rfc3339_seconds(SystemTime::now()).to_string().replace(['-', ':', 'Z'], "").replace('T', "-");
    let make = |dir: PathBuf| match fs::create_dir(&dir) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => None,
        made => Some(made.map_err(Error::output(&dir)).map(|()| dir)),
    };
    numbered(&format!("{}-{time}", slug(name))).find_map(make).expect("the names have no end")
}

/// `text` as a file name that needs no quoting.
pub(crate) fn slug(text: &str) -> String {
    let words = text.split(|c: char| !c.is_alphanumeric() && c != '.' && c != '_').filter(|word| !word.is_empty());
    let slug: String = words.collect::<Vec<_>>().join("-").chars().take(48).collect();
    if slug.trim_matches('.').is_empty() { "result".into() } else { slug.trim_matches('.').into() }
}
