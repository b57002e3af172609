//! How much CPU this process may have, and how much of it has been withheld.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::time::Duration;

use riftbench_core::Time;
use riftbench_report::HostSample;

use super::cgroup::{Cgroup, read};

/// The unit of `/proc/stat`, whatever the kernel's own tick.
const TICK_MS: u64 = 10;
/// Where `steal` stands among the numbers of a CPU's line there.
const STEAL: usize = 7;

/// Reads what quotas and the hypervisor withhold from this process and its children. Only Linux tells.
#[derive(Debug)]
pub struct Gauge {
    proc: PathBuf,
    cgroup: Cgroup,
    /// The numbers of the CPUs that its cpuset and its affinity leave it.
    allowed: Vec<RangeInclusive<usize>>,
}

impl Default for Gauge {
    fn default() -> Self {
        Self::under(Path::new("/"))
    }
}

impl Gauge {
    pub(super) fn under(root: &Path) -> Self {
        let proc = root.join("proc");
        let status = read(&proc, "self/status").unwrap_or_default();
        let list = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap_or_default();
        let range = |text: &str| {
            let (first, last) = text.split_once('-').unwrap_or((text, text));
            Some(first.parse().ok()?..=last.parse().ok()?)
        };
        Self { proc, cgroup: Cgroup::find(root), allowed: list.trim().split(',').filter_map(range).collect() }
    }

    /// This host, as `localhost`, at `time` on the run clock, when so many `threads` have used this much `cpu`.
    pub fn sample(&self, time: Time, cpu: Duration, threads: usize) -> HostSample {
        let stolen = self.stolen_ticks();
        let cpus = if stolen.is_empty() { super::cores() } else { stolen.len() };
        HostSample {
            host: "localhost".into(),
            time: time - Time::ZERO,
            cpu,
            cores: self.cgroup.quota().into_iter().fold(cpus.min(threads) as f64, f64::min),
            throttled: self.cgroup.throttled(),
            stolen: stolen.into_iter().reduce(u64::saturating_add).map(|ticks| Duration::from_millis(ticks * TICK_MS)),
        }
    }

    /// Where nothing says otherwise, every CPU is allowed.
    pub(super) fn allows(&self, cpu: &str) -> bool {
        let number = cpu.strip_prefix("cpu").and_then(|number| number.parse().ok());
        self.allowed.is_empty() || number.is_some_and(|number| self.allowed.iter().any(|range| range.contains(&number)))
    }

    /// For each allowed CPU that is online. `procfs` leaves out which CPU a line is of, and some may be offline.
    fn stolen_ticks(&self) -> Vec<u64> {
        let ticks = |line: &str| {
            let (cpu, numbers) = line.split_once(' ')?;
            let is_ours = cpu.starts_with("cpu") && cpu != "cpu" && self.allows(cpu);
            numbers.split_whitespace().nth(STEAL).filter(|_| is_ours)?.parse().ok()
        };
        read(&self.proc, "stat").unwrap_or_default().lines().filter_map(ticks).collect()
    }
}
