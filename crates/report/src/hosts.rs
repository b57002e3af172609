//! The hosts that ran a result's replicas.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::text::number;

/// The computer that a result was measured on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Machine {
    /// The processor's model.
    pub cpu: String,
    /// Cores that the run could use.
    pub cores: usize,
    /// The CPU quota of its control group, in thousandths of a core.
    pub quota_millicores: Option<u64>,
    /// Memory that the run could use.
    pub memory_bytes: u64,
    /// The operating system.
    pub os: String,
}

impl Machine {
    /// The cores, or the quota where that is the limit.
    pub(crate) fn cores_or_quota(&self) -> String {
        match self.quota_millicores.map(|quota| quota as f64 / 1e3) {
            Some(quota) if quota < self.cores as f64 + 1.0 => format!("a quota of {}", number(quota)),
            _ => self.cores.to_string(),
        }
    }
}

/// One host of a run whose replicas were processes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct HostRow {
    /// What the hosts file or Slurm calls it.
    pub name: String,
    /// The IP address on which its replicas listened.
    pub address: Option<String>,
    /// Their ids, such as `4-6`.
    pub replicas: String,
    /// The computer.
    pub machine: Machine,
    /// Whether it was no longer heard from when the run ended.
    pub lost: bool,
    /// How far its wall clock was ahead of the orchestrator's. The run's common clock does not depend on it.
    pub clock_offset_ms: Option<f64>,
    /// The most by which the common clock was off there at the start: half the quickest round trip.
    pub clock_error_ms: Option<f64>,
    /// How far the common clock there had run ahead by the end.
    pub clock_drift_ms: Option<f64>,
    /// How long a CPU quota kept its control group from running, from the start of the load.
    pub throttled_ms: Option<f64>,
    /// How long the hypervisor kept its CPUs from running, likewise.
    pub stolen_ms: Option<f64>,
}

/// One reading of a real host. Its counters may start anywhere, so only their differences mean something.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct HostSample {
    /// The host's name.
    pub host: String,
    /// When it was taken, on the run clock.
    pub time: Duration,
    /// The CPU time of its replicas.
    pub cpu: Duration,
    /// How many cores they could use, which under a quota may be a fraction.
    pub cores: f64,
    /// How long a CPU quota has kept its control group from running, summed over the CPUs.
    pub throttled: Option<Duration>,
    /// How long the hypervisor has kept the CPUs that it may use from running, summed over them.
    pub stolen: Option<Duration>,
}
