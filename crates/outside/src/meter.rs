//! The nodes and their descendants: what they use, and ending them.

use std::collections::{HashMap, HashSet};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, SyncSender, channel, sync_channel};
use std::time::Duration;

use riftbench_core::observe::Usage;
use riftbench_system::machine;
use sysinfo::{Pid, Process, ProcessRefreshKind, ProcessesToUpdate, System, UpdateKind};

use crate::process::STATE_DIR;

/// How far below a node a process without the mark is still found.
const GENERATIONS: usize = 8;

fn is_marked(process: &Process, scratch: &Path) -> bool {
    let folder =
        |entry: &std::ffi::OsString| Some(PathBuf::from(entry.to_str()?.strip_prefix(STATE_DIR)?.strip_prefix('=')?));
    process.environ().iter().filter_map(folder).any(|folder| folder.parent() == Some(scratch))
}

fn with_marks() -> ProcessRefreshKind {
    ProcessRefreshKind::nothing().without_tasks().with_environ(UpdateKind::OnlyIfNotSet)
}

/// Whether it is one of the `nodes` or descends from one.
pub(crate) fn descends(system: &System, process: &Process, nodes: &[u32]) -> bool {
    let mut line = std::iter::successors(Some(process.pid()), |pid| system.process(*pid)?.parent()).take(GENERATIONS);
    line.any(|pid| nodes.contains(&pid.as_u32()))
}

/// The same, but an orphan is known by its mark.
fn belongs(system: &System, process: &Process, scratch: &Path, nodes: &[u32]) -> bool {
    descends(system, process, nodes) || is_marked(process, scratch)
}

/// Kills what the `nodes` have started, also outside their process groups.
pub(crate) fn kill_descendants(scratch: &Path, nodes: &[u32]) {
    let mut killed: HashSet<_> = nodes.iter().copied().collect();
    // One may start another just before it is killed.
    for _ in 0..10 {
        let mut system = System::new();
        system.refresh_processes_specifics(ProcessesToUpdate::All, true, with_marks());
        let ours = system.processes().values().filter(|process| belongs(&system, process, scratch, nodes));
        if ours.filter(|process| killed.insert(process.pid().as_u32()) && process.kill()).count() == 0 {
            return;
        }
    }
}

/// Reads on a thread of its own, since a look at every process would hold messages up.
pub(crate) struct Meter {
    asks: SyncSender<Vec<u32>>,
    readings: Receiver<Usage>,
}

impl Meter {
    pub fn start(scratch: PathBuf) -> Self {
        let ((asks, asked), (read, readings)) = (sync_channel::<Vec<u32>>(1), channel());
        std::thread::spawn(move || {
            let ourselves = std::env::current_exe().ok();
            let mut tally =
                Tally { system: System::new(), scratch, ourselves, seen: HashMap::new(), cpu: Duration::ZERO };
            // What this process has used so far is not the run's.
            tally.read(&[]);
            tally.cpu = Duration::ZERO;
            asked.iter().try_for_each(|groups| read.send(tally.read(&groups))).ok();
        });
        Self { asks, readings }
    }

    /// The reading that the previous call asked for. `groups` are the nodes' first processes.
    pub fn read(&mut self, groups: Vec<u32>) -> Option<Usage> {
        let reading = self.readings.try_iter().last();
        self.asks.try_send(groups).ok();
        reading
    }
}

struct Tally {
    system: System,
    scratch: PathBuf,
    ourselves: Option<PathBuf>,
    /// Each process's CPU time at the last reading, in milliseconds.
    seen: HashMap<Pid, u64>,
    cpu: Duration,
}

impl Tally {
    /// The CPU time includes riftbench's, which is the nodes' network. The memory leaves out all of its processes.
    fn read(&mut self, groups: &[u32]) -> Usage {
        let wanted = with_marks().with_cpu().with_memory().with_exe(UpdateKind::Always);
        self.system.refresh_processes_specifics(ProcessesToUpdate::All, true, wanted);
        let (earlier, mut rss_bytes) = (std::mem::take(&mut self.seen), 0);
        for (&pid, process) in self.system.processes() {
            let is_node = belongs(&self.system, process, &self.scratch, groups);
            if is_node || pid.as_u32() == std::process::id() {
                let used = process.accumulated_cpu_time();
                self.cpu += Duration::from_millis(used.saturating_sub(earlier.get(&pid).copied().unwrap_or(0)));
                self.seen.insert(pid, used);
                rss_bytes += if is_node && process.exe() != self.ourselves.as_deref() { process.memory() } else { 0 };
            }
        }
        Usage { cpu: self.cpu, rss_bytes, cores: machine::cores() }
    }
}
