//! From a list of hosts to agents that wait for their first order. Whatever is wrong with a host shows here, by name.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use riftbench_gossip::quic::Authority;
use riftbench_replica::Experiment;
use riftbench_scenario::Scenario;

use super::Fleet;
use super::bootstrap::Program;
use super::hosts::{self, Host};
use super::link::{Arrival, Link};
use super::site::Site;
use crate::Deployment;
use crate::control::{self, Job, Start, ToAgent};

/// Small enough that a slow link delivers one well within the limit on silence.
const TRACE_PIECE_BYTES: u64 = 64 << 10;

pub(super) struct Setup<'a> {
    pub fleet: &'a mut Fleet,
    pub experiment: &'a Experiment,
    pub deployment: &'a Deployment,
    pub interrupted: &'a dyn Fn() -> bool,
}

impl Setup<'_> {
    pub fn run(&mut self, arrivals: &Sender<Arrival>) -> Result<()> {
        let scenario = &self.experiment.scenario;
        if self.deployment.external_partitions && scenario.faults.iter().any(|fault| fault.kind.is_aimed_partition()) {
            anyhow::bail!(
                "--external-partitions cannot cut off the proposer, as only the run knows it; remove `target`"
            );
        }
        let mut hosts = hosts::find(self.deployment, scenario)?;
        let program = Arc::new(Program::read(self.deployment.program.as_deref().context("no program")?, &hosts)?);
        // One host goes first, so that hosts that share a home folder need only its copy of the executable.
        let others = hosts.split_off(1);
        for wave in [hosts, others] {
            wave.into_iter().try_for_each(|host| self.connect(host, &program, arrivals))?;
            self.wait(|site| site.clocks.is_measured())?;
        }
        self.refuse_failures()?;

        let text = scenario.to_toml();
        self.fleet.sites.iter().for_each(|site| site.link.send(&ToAgent::Job(self.job(&site.host, &text))));
        self.wait(|site| site.bound.is_some())?;
        self.refuse_failures()?;
        self.fleet.sites.iter().try_for_each(|site| check_memory(site, scenario))?;

        if let Some(trace) = &scenario.workload.trace {
            self.send_trace(trace).with_context(|| format!("cannot send the trace {}", trace.display()))?;
        }
        self.start()?;
        self.wait(|site| site.ready)?;
        self.refuse_failures()
    }

    fn connect(&mut self, host: Host, program: &Arc<Program>, arrivals: &Sender<Arrival>) -> Result<()> {
        let link = Link::open(self.fleet.sites.len(), &host, program, self.fleet.clock, arrivals);
        let link = link.with_context(|| format!("host {}", host.name))?;
        self.fleet.sites.push(Site::new(host, link));
        Ok(())
    }

    /// Until every host is `done` or has failed.
    fn wait(&mut self, done: impl Fn(&Site) -> bool) -> Result<()> {
        while !self.fleet.sites.iter().all(|site| done(site) || site.failure.is_some()) {
            ensure!(!(self.interrupted)(), "stopped by a signal");
            self.fleet.listen(Duration::from_millis(5));
        }
        Ok(())
    }

    fn refuse_failures(&self) -> Result<()> {
        let describe = |site: &Site| Some(format!("host {}: {}", site.host.name, site.failure.as_ref()?));
        match &self.fleet.sites.iter().filter_map(describe).collect::<Vec<_>>()[..] {
            [] => Ok(()),
            [only] => bail!("{only}"),
            many => bail!("{} hosts cannot be used:\n  {}", many.len(), many.join("\n  ")),
        }
    }

    fn job(&self, host: &Host, scenario: &str) -> Job {
        Job {
            scenario: scenario.into(),
            seed: self.experiment.seed,
            replicas: host.replicas.clone(),
            listen: host.listen,
            first_port: self.deployment.first_port,
            state_dir: self.deployment.state_dir.clone(),
            external_partitions: self.deployment.external_partitions,
        }
    }

    fn send_trace(&self, path: &Path) -> Result<()> {
        ensure!(path.metadata()?.is_file(), "it has to be read twice, so it must be a file and not a pipe");
        let file = File::open(path)?;
        loop {
            let mut piece = Vec::new();
            if (&file).take(TRACE_PIECE_BYTES).read_to_end(&mut piece)? == 0 {
                return Ok(());
            }
            let frame: Arc<[u8]> = control::frame(&ToAgent::Trace(piece.into())).into();
            self.fleet.sites.iter().for_each(|site| site.link.send_frame(frame.clone()));
        }
    }

    /// Gives each host the common clock, everyone's addresses, and the keys of its own replicas.
    fn start(&mut self) -> Result<()> {
        let addresses = |site: &Site| site.bound.as_ref().map(|bound| bound.addresses.clone()).unwrap_or_default();
        let peers: Vec<_> = self.fleet.sites.iter().flat_map(addresses).collect();
        let authority = Authority::new()?;
        for site in &mut self.fleet.sites {
            let (name, ip) = (&site.host.name, addresses(site).first().context("a host has no address")?.ip());
            if let Some(other) = peers
                .iter()
                .map(|peer| peer.ip())
                .find(|other| (ip.is_loopback() && !other.is_loopback()) || ip.is_ipv4() != other.is_ipv4())
            {
                bail!("host {name} would listen on {ip}, which {other} cannot reach; add --network ADDRESS");
            }
            let zero = site.clocks.fix().context("a host's clock was not measured")?;
            let credentials = site.host.replicas.iter().map(|&id| authority.issue(id)).collect::<Result<_, _>>()?;
            site.link.send(&ToAgent::Start(Start { zero, peers: peers.clone(), credentials }));
        }
        Ok(())
    }
}

/// Refuses a host that plainly cannot hold its share of the cluster.
fn check_memory(site: &Site, scenario: &Scenario) -> Result<()> {
    let Some(memory) = site.bound.as_ref().map(|bound| bound.machine.memory_bytes).filter(|&bytes| bytes > 0) else {
        return Ok(());
    };
    let if_all_were_alike = (memory / site.host.replicas.len() as u64).saturating_mul(scenario.replicas as u64);
    let context = || format!("{} is too small; with its memory per replica throughout", site.title());
    scenario.check_memory(if_all_were_alike).with_context(context)
}
