//! The computer, and what a process uses of it.

use std::num::NonZero;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rayon::{ThreadPool, ThreadPoolBuilder};
use riftbench_report::Machine;
use riftbench_scenario::Scenario;
use sysinfo::{CpuRefreshKind, Pid, ProcessRefreshKind, ProcessesToUpdate, System};

/// How many cores this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

/// The threads for a run in virtual time, unless it is too small to gain from them.
pub(crate) fn workers(scenario: &Scenario) -> Option<Arc<ThreadPool>> {
    let threads = scenario.tuning.threads.unwrap_or_else(cores);
    (threads > 1 && scenario.replicas >= 16)
        .then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok())?
        .map(Arc::new)
}

/// This computer, as a result records it.
pub fn describe() -> Machine {
    let mut system = System::new();
    system.refresh_memory();
    system.refresh_cpu_list(CpuRefreshKind::nothing());
    let mut machine = Machine::default();
    machine.cpu = system.cpus().first().map_or("unknown", |cpu| cpu.brand().trim()).into();
    machine.cores = cores();
    machine.memory_bytes = system.cgroup_limits().map_or(system.total_memory(), |limits| limits.total_memory);
    machine.os = System::long_os_version().unwrap_or_else(|| std::env::consts::OS.into());
    machine
}

/// Watches what other processes take of the machine.
pub struct Neighbours {
    system: System,
    since: Instant,
    own: Duration,
}

impl Neighbours {
    /// Starts watching.
    pub fn watch() -> Self {
        let mut system = System::new();
        system.refresh_cpu_usage();
        Self { system, since: Instant::now(), own: own_cpu() }
    }

    /// The share of all the machine's cores that they have used since.
    pub fn share(mut self) -> f64 {
        self.system.refresh_cpu_usage();
        let own = own_cpu().saturating_sub(self.own).div_duration_f64(self.since.elapsed());
        f64::from(self.system.global_cpu_usage()) / 100.0 - own / self.system.cpus().len().max(1) as f64
    }
}

fn own_cpu() -> Duration {
    cpu_time::ProcessTime::now().as_duration()
}

/// Reads the CPU time and the resident memory of processes.
#[derive(Default)]
pub(crate) struct Meter(System);

impl Meter {
    /// `None` once the process has gone.
    pub fn read(&mut self, process: u32) -> Option<(Duration, u64)> {
        let (pid, what) =
            (Pid::from_u32(process), ProcessRefreshKind::nothing().without_tasks().with_cpu().with_memory());
        self.0.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), true, what);
        self.0.process(pid).map(|process| (Duration::from_millis(process.accumulated_cpu_time()), process.memory()))
    }
}
