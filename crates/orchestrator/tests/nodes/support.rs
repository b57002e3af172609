//! The executable, in a folder that holds the example nodes and some odd programs.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};
use tempfile::TempDir;

pub const PRIMARY: &str = "python3 primary.py";

pub struct Folder(TempDir);

impl Folder {
    /// With a scenario `test.toml` of three nodes at a light load, and these further `keys`.
    pub fn new(keys: &str) -> Self {
        let folder = Self(tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap());
        fs::write(folder.path("test.toml"), format!("replicas = 3\nworkload.rate = 60\n{keys}")).unwrap();
        fs::write(folder.path("primary.py"), include_str!("../../../../examples/nodes/primary.py")).unwrap();
        fs::write(folder.path("flood.py"), include_str!("../../../../examples/nodes/flood.py")).unwrap();
        fs::write(folder.path("lease.py"), include_str!("lease.py")).unwrap();
        fs::write(folder.path("odd.py"), include_str!("odd.py")).unwrap();
        fs::write(folder.path("peer.py"), include_str!("peer.py")).unwrap();
        fs::write(folder.path("sets.py"), include_str!("sets.py")).unwrap();
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_riftbench"));
        command.args(arguments).current_dir(self.0.path()).env("TMPDIR", self.path("state"));
        command
    }

    /// All that a command says. It must end with this `status`, and leave nothing behind.
    pub fn says(&self, status: i32, arguments: &[&str]) -> String {
        let Output { status: ended, stdout, stderr } = self.command(arguments).output().unwrap();
        let said = String::from_utf8([stderr, stdout].concat()).unwrap();
        assert_eq!(ended.code(), Some(status), "{said}");
        assert_eq!(self.leftovers(), Vec::<PathBuf>::new());
        said
    }

    pub fn run(&self, status: i32, node: &str) -> String {
        self.says(status, &["run", "test.toml", "--quiet", "--out", "result", "--node", node])
    }

    /// The nodes' folders, and the processes that work in this one.
    pub fn leftovers(&self) -> Vec<PathBuf> {
        let entries = |dir: PathBuf| fs::read_dir(dir).into_iter().flatten().flatten().map(|entry| entry.path());
        let here = self.0.path().canonicalize().unwrap();
        let processes =
            entries("/proc".into()).filter(|path| fs::read_link(path.join("cwd")).is_ok_and(|cwd| cwd == here));
        processes.chain(entries(self.path("state"))).collect()
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path("result").join(name)).unwrap()
    }

    pub fn summary(&self) -> serde_json::Value {
        serde_json::from_str(&self.read("run-1/summary.json")).unwrap()
    }

    /// The cells of a column of `timeseries.csv`.
    pub fn column(&self, name: &str) -> Vec<String> {
        let series = self.read("run-1/timeseries.csv");
        let at = series.lines().next().unwrap().split(',').position(|column| column == name).unwrap();
        series.lines().skip(1).map(|row| row.split(',').nth(at).unwrap().into()).collect()
    }

    /// How often each outcome came of the requests that were sent to `node` within these `seconds`.
    pub fn outcomes(&self, node: u64, seconds: std::ops::Range<f64>) -> BTreeMap<String, usize> {
        let mut counts = BTreeMap::new();
        for operation in self.operations() {
            if operation["node"] == node && seconds.contains(&(operation["start_us"].as_f64().unwrap() / 1e6)) {
                let outcome = operation["outcome"].as_str().unwrap();
                let outcome = if matches!(outcome, "failed" | "unknown") { outcome } else { "answered" };
                *counts.entry(outcome.into()).or_default() += 1;
            }
        }
        counts
    }

    pub fn operations(&self) -> Vec<serde_json::Value> {
        let history = self.read("run-1/history.jsonl");
        let lines = history.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap());
        lines.filter(|line| line.get("outcome").is_some()).collect()
    }
}

#[track_caller]
pub fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part:?} in: {text}"));
}

/// Interrupts one run under load and kills another. Each has over so many `leftovers` then, and must leave none.
pub fn assert_ends_however_stopped(folder: impl Fn() -> Folder, arguments: &[&str], leftovers: usize) {
    let within_a_minute =
        |holds: &dyn Fn() -> bool| (0..6000).any(|_| (std::thread::sleep(Duration::from_millis(10)), holds()).1);
    for (signal, status) in [(Signal::INT, Some(130)), (Signal::KILL, None)] {
        let folder = folder();
        let mut run = folder.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
        let series = folder.path("result/run-1/timeseries.csv");
        assert!(within_a_minute(&|| fs::read_to_string(&series).is_ok_and(|rows| rows.lines().count() > 1)));
        assert!(folder.leftovers().len() > leftovers);
        kill_process(Pid::from_child(&run), signal).unwrap();
        assert_eq!(run.wait().unwrap().code(), status);
        assert!(within_a_minute(&|| folder.leftovers().is_empty()), "{:?}", folder.leftovers());
    }
}
