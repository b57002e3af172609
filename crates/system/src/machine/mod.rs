//! The computer, and what a process uses of it.

mod cgroup;
mod gauge;
#[cfg(test)]
mod tests;

use std::num::NonZero;
use std::path::Path;
use std::time::{Duration, Instant};

use riftbench_report::Machine;
use sysinfo::{CpuRefreshKind, Pid, ProcessRefreshKind, ProcessesToUpdate, System};

use self::cgroup::Cgroup;

pub use self::gauge::Gauge;

/// How many cores this process may use: those of its cpuset, or the whole ones of its quota, and at least one.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
}

/// This computer, as a result records it.
pub fn describe() -> Machine {
    let mut system = System::new();
    system.refresh_memory();
    system.refresh_cpu_list(CpuRefreshKind::nothing());
    let group = own_cgroup();
    Machine {
        cpu: system.cpus().first().map_or("unknown", |cpu| cpu.brand().trim()).into(),
        cores: cores(),
        quota_millicores: group.quota().map(|cores| (cores * 1e3).round() as u64),
        memory_bytes: group.memory_bytes().into_iter().fold(system.total_memory(), u64::min),
        os: System::long_os_version().unwrap_or_else(|| std::env::consts::OS.into()),
    }
}

/// How many processes of this one's control group the kernel has killed for lack of memory.
pub fn memory_kills() -> Option<u64> {
    own_cgroup().memory_kills()
}

fn own_cgroup() -> Cgroup {
    Cgroup::find(Path::new("/"))
}

/// Watches what other processes take of the cores that this one may run on.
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

    /// The share of those cores that they have used since.
    pub fn share(mut self) -> f64 {
        self.system.refresh_cpu_usage();
        let own = own_cpu().saturating_sub(self.own).div_duration_f64(self.since.elapsed());
        let gauge = Gauge::default();
        let ours = self.system.cpus().iter().filter(|cpu| gauge.allows(cpu.name()));
        let busy: Vec<_> = ours.map(|cpu| f64::from(cpu.cpu_usage()) / 100.0).collect();
        (busy.iter().sum::<f64>() - own) / busy.len().max(1) as f64
    }
}

fn own_cpu() -> Duration {
    cpu_time::ProcessTime::now().as_duration()
}

/// Reads the CPU time and the resident memory of processes.
#[derive(Default)]
pub struct Meter(System);

impl Meter {
    /// `None` once the process has gone.
    pub fn read(&mut self, process: u32) -> Option<(Duration, u64)> {
        let (pid, what) =
            (Pid::from_u32(process), ProcessRefreshKind::nothing().without_tasks().with_cpu().with_memory());
        self.0.refresh_processes_specifics(ProcessesToUpdate::Some(&[pid]), true, what);
        self.0.process(pid).map(|process| (Duration::from_millis(process.accumulated_cpu_time()), process.memory()))
    }
}
