//! Where the replicas of the modes `process` and `cluster` run. None of it is part of a scenario, so that one file
//! runs anywhere.

use std::net::IpAddr;
use std::path::PathBuf;

use riftbench_scenario::{Mode, Scenario};

use riftbench_system::Error;

/// Settings for the modes whose replicas are processes. The other modes ignore them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Deployment {
    /// The executable that agents and replicas run. Its `main` must call `riftbench::main` with the scenario's
    /// protocol among its own. The command line sets it to itself.
    pub program: Option<PathBuf>,
    /// The hosts of mode `cluster`.
    pub hosts: Option<Hosts>,
    /// The folder on each host under which the stores are made. The default is `$TMPDIR`, or else `/var/tmp`.
    pub state_dir: Option<PathBuf>,
    /// Any address of the network that replicas are to use. Each host listens where its route to that one starts.
    pub network: Option<IpAddr>,
    /// Replica `i` listens on this UDP port plus `i`. By default the system picks.
    pub first_port: Option<u16>,
    /// Leaves the scenario's partitions to something else, such as a firewall. The checks still expect them.
    pub external_partitions: bool,
}

/// How to find and reach the hosts of a cluster.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Hosts {
    /// Through the user's `ssh`.
    Ssh {
        /// Lists one host on each line.
        file: PathBuf,
        /// Stands in for `~/.ssh/config`.
        config: Option<PathBuf>,
    },
    /// The nodes of the Slurm allocation that this process runs in, through `srun`.
    Slurm,
}

impl Deployment {
    /// Refuses settings with which `scenario` cannot run.
    pub(crate) fn check(&self, scenario: &Scenario) -> Result<(), Error> {
        let (mode, replicas) = (scenario.mode, scenario.replicas);
        let problem = match (mode, self.first_port) {
            (Mode::Local | Mode::Sim | Mode::Emulate, _) => return Ok(()),
            _ if self.program.is_none() => format!(
                "mode `{mode}` starts other processes; set `Harness::deployment.program` to an executable that calls \
                 `riftbench::main`"
            ),
            (Mode::Cluster, _) if self.hosts.is_none() => "mode `cluster` needs --hosts FILE or --slurm".into(),
            (_, Some(first)) if first == 0 || usize::from(first) + replicas > 1 << 16 => {
                format!("--first-port: {replicas} ports from {first} do not lie between 1 and 65535")
            }
            _ => return Ok(()),
        };
        Err(Error::Setup(problem))
    }
}
