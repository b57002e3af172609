//! The names of a result's folder, and of the files in it.

use std::collections::BTreeSet;
use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use riftbench_report::{Diagram, Evidence, RunWriter, rendered_files};

use crate::systems::Experiment;
use crate::{Error, Harness};

const ROOT: &str = "results";

/// The history of a system that shows its log, within the run's folder.
pub(crate) const HISTORY_TABLE: &str = "history.csv";
/// What a result has beside its runs and its drawings.
pub(crate) const RESULT_FILES: [&str; 2] = ["scenario.toml", "summary.json"];

impl Harness {
    /// All the files that a result may have.
    pub(crate) fn result_files(&self, Experiment { scenario, system }: &Experiment) -> Vec<String> {
        let table = (self.history && system.shows().log).then_some(HISTORY_TABLE);
        let messages = self.messages.iter().flat_map(|_| Diagram::FILES);
        let own = RunWriter::FILES.into_iter().chain(table).chain(messages).chain([Evidence::FILE]);
        let of_run: Vec<_> = own.map(String::from).chain(system.files()).collect();
        let runs = (1..=scenario.runs).flat_map(|run| of_run.iter().map(move |name| format!("run-{run}/{name}")));
        RESULT_FILES.into_iter().map(String::from).chain(rendered_files()).chain(runs).collect()
    }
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
