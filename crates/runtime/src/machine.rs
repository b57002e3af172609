//! The computer, and what a process uses of it.

use std::num::NonZero;
use std::time::Duration;

use riftbench_report::Machine;
use sysinfo::{CpuRefreshKind, Pid, ProcessRefreshKind, ProcessesToUpdate, System};

/// How many cores this process may use.
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZero::get)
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
