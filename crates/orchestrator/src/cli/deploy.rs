//! The flags that say where replicas run.

use std::net::IpAddr;
use std::path::PathBuf;

use anyhow::{Result, bail};
use clap::Args;
use riftbench_runtime::{Deployment, Hosts};
use riftbench_scenario::{Mode, Scenario};

#[derive(Debug, Args)]
#[command(next_help_heading = "Modes process and cluster")]
pub(super) struct DeployArgs {
    /// Reach the hosts in this file, one on each line, through ssh
    #[arg(long, value_name = "FILE", conflicts_with = "slurm")]
    hosts: Option<PathBuf>,
    /// Give ssh this configuration in place of ~/.ssh/config
    #[arg(long, value_name = "FILE", requires = "hosts")]
    ssh_config: Option<PathBuf>,
    /// Reach the nodes of the current Slurm allocation through srun
    #[arg(long)]
    slurm: bool,
    /// Any IP address of the network that replicas are to use [default: the one that ssh or srun came by]
    #[arg(long, value_name = "ADDRESS")]
    network: Option<IpAddr>,
    /// Replica i listens on this UDP port plus i [default: the system picks]
    #[arg(long, value_name = "PORT")]
    first_port: Option<u16>,
    /// Where each host keeps its stores during a run [default: $TMPDIR, or /var/tmp]
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// Do not inject the scenario's partitions, because a firewall will make them
    #[arg(long)]
    external_partitions: bool,
}

impl DeployArgs {
    pub fn deployment(&self) -> Deployment {
        let ssh = self.hosts.clone().map(|file| Hosts::Ssh { file, config: self.ssh_config.clone() });
        let mut deployment = Deployment::default();
        deployment.program = std::env::current_exe().ok();
        deployment.hosts = ssh.or(self.slurm.then_some(Hosts::Slurm));
        deployment.state_dir = self.state_dir.clone();
        (deployment.network, deployment.first_port) = (self.network, self.first_port);
        deployment.external_partitions = self.external_partitions;
        deployment
    }

    /// Refuses a flag that the scenario would ignore, which would let a run on one machine pass for one on many.
    pub fn check(&self, scenario: &Scenario) -> Result<()> {
        let mode = scenario.mode;
        let (cluster, processes) = (&[Mode::Cluster][..], &[Mode::Process, Mode::Cluster][..]);
        let flags = [
            ("--hosts", self.hosts.is_some(), cluster),
            ("--slurm", self.slurm, cluster),
            ("--network", self.network.is_some(), cluster),
            ("--first-port", self.first_port.is_some(), processes),
            ("--state-dir", self.state_dir.is_some(), processes),
            ("--external-partitions", self.external_partitions, processes),
        ];
        let is_idle =
            |(flag, given, _): &&(&str, bool, _)| *given && *flag != "--state-dir" && scenario.program().is_some();
        if let Some((flag, ..)) = flags.iter().find(is_idle) {
            bail!("{flag} has no use for nodes and servers, which run on this machine");
        }
        match flags.into_iter().find(|(_, given, modes)| *given && !modes.contains(&mode)) {
            Some((flag, _, modes)) => bail!("{flag} has no use in mode `{mode}`; add `--mode {}`", modes[0]),
            None => Ok(()),
        }
    }
}
