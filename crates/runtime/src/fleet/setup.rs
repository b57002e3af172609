//! From a list of hosts to agents that wait for their first order. Whatever is wrong with a host shows here, by name.

use std::fs::File;
use std::io::Read;
use std::net::{IpAddr, SocketAddr};
use std::path::Path;
use std::sync::Arc;
use std::sync::mpsc::Sender;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use riftbench_gossip::quic::Authority;
use riftbench_world::World;

use super::Fleet;
use super::bootstrap::Program;
use super::dialing::{Dialing, Next, WAVE};
use super::hosts::{self, Host, Route};
use super::link::{Arrival, Link};
use super::site::Site;
use crate::Replicas;
use crate::control::{self, Job, Start, ToAgent};
use crate::packets::{self, PacketSize};

/// Small enough that a slow link delivers one well within the limit on silence.
const TRACE_PIECE_BYTES: u64 = 64 << 10;

pub(super) struct Setup<'a> {
    pub fleet: &'a mut Fleet,
    pub system: &'a Replicas,
    pub world: &'a World,
    pub interrupted: &'a dyn Fn() -> bool,
}

impl Setup<'_> {
    pub fn run(&mut self, arrivals: &Sender<Arrival>) -> Result<()> {
        let Replicas { scenario, deployment, .. } = self.system;
        if deployment.external_partitions {
            World::new(scenario, self.world.seed)?
                .without_partitions()
                .map_err(|why| anyhow!("--external-partitions {why}"))?;
        }
        let hosts = hosts::find(deployment, scenario)?;
        let program =
            Arc::new(Program::read(self.system.deployment.program.as_deref().context("no program")?, &hosts)?);
        self.connect(&hosts, &program, arrivals)?;
        if let Some(Route::Ssh(ssh)) = hosts.first().map(|host| &host.route) {
            ssh.discard();
        }
        self.wait(|site| site.clocks.is_measured())?;
        self.refuse_failures()?;

        let text = scenario.to_toml(None);
        self.fleet.sites.iter().for_each(|site| site.link.send(&ToAgent::Job(self.job(&site.host, &text))));
        self.wait(|site| site.bound.is_some())?;
        self.refuse_failures()?;
        self.fleet.sites.iter().try_for_each(|site| check_memory(site, self.system, self.world))?;
        self.fleet.packets = self.probe(scenario.tuning.packet_bytes as u16)?;

        if let Some(trace) = &scenario.workload.trace {
            self.send_trace(trace).with_context(|| format!("cannot send the trace {}", trace.display()))?;
        }
        self.start()?;
        self.wait(|site| site.ready)?;
        self.refuse_failures()
    }

    /// Until an agent answers on every host, or it is clear where none will.
    fn connect(&mut self, hosts: &[Host], program: &Arc<Program>, arrivals: &Sender<Arrival>) -> Result<()> {
        // Slurm queues the steps that it cannot start yet.
        let over_ssh = hosts.iter().any(|host| matches!(host.route, Route::Ssh(_)));
        let mut dialing = Dialing::new(hosts.len(), if over_ssh { WAVE } else { hosts.len() });
        loop {
            let sites = &mut self.fleet.sites;
            match dialing.next(Instant::now(), &sites.iter().map(Site::attempt).collect::<Vec<_>>()) {
                Next::Dial(index) => {
                    let host = &hosts[index];
                    let log = self.fleet.logs.named(format!("host-{}", index + 1)).clone();
                    let link = Link::open(index, host, program, self.fleet.clock, log, arrivals);
                    let site = Site::new(host.clone(), link.with_context(|| format!("host {}", host.name))?);
                    match sites.get_mut(index) {
                        Some(earlier) => *earlier = site,
                        None => sites.push(site),
                    }
                }
                Next::Wait => self.listen()?,
                Next::Done => break,
            }
        }
        for (index, site) in self.fleet.sites.iter_mut().enumerate() {
            if let (Some(failure), attempts @ 2..) = (&mut site.failure, dialing.attempts(index)) {
                failure.push_str(&format!(" (tried {attempts} times)"));
            }
        }
        match (self.refuse_failures(), hosts.len() - self.fleet.sites.len()) {
            (Err(error), untried @ 1..) => bail!("{error}\n  and {untried} more were not tried"),
            (outcome, _) => outcome,
        }
    }

    /// Has every host find what reaches each of the others, and itself if it has several replicas.
    fn probe(&mut self, packet_bytes: u16) -> Result<PacketSize> {
        let (token, count) = (packets::token(), self.fleet.sites.len());
        // Each starts with its successor, so that they do not all ask the same host at once.
        let targets = |from: usize, site: &Site| {
            let steps = if site.host.replicas.len() > 1 { count } else { count - 1 };
            (1..=steps).map(move |step| (from + step) % count)
        };
        let first_address = |site: &Site| site.bound.as_ref()?.addresses.first().copied();
        let addresses: Option<Vec<_>> = self.fleet.sites.iter().map(first_address).collect();
        let addresses = addresses.context("a host has no address")?;
        for ((from, site), ip) in self.fleet.sites.iter().enumerate().zip(addresses.iter().map(SocketAddr::ip)) {
            let is_apart =
                |other: &IpAddr| (ip.is_loopback() && !other.is_loopback()) || ip.is_ipv4() != other.is_ipv4();
            if let Some(other) = addresses.iter().map(SocketAddr::ip).find(is_apart) {
                bail!(
                    "host {} would listen on {ip}, which {other} cannot reach; add --network ADDRESS",
                    site.host.name
                );
            }
            let peers = targets(from, site).map(|to| addresses[to]).collect();
            site.link.send(&ToAgent::Probe { token, packet_bytes, peers });
        }
        self.wait(|site| site.probed.is_some())?;
        self.refuse_failures()?;
        let (mut names, mut paths) = (Vec::new(), Vec::new());
        for (from, site) in self.fleet.sites.iter().enumerate() {
            names.push(site.host.name.as_str());
            let found = targets(from, site).zip(site.probed.iter().flatten());
            paths.extend(found.map(|(to, &carried)| packets::Path { from, to, carried }));
        }
        PacketSize::choose(packet_bytes, &names, &paths)
    }

    /// Until every host is `done` or has failed.
    fn wait(&mut self, done: impl Fn(&Site) -> bool) -> Result<()> {
        while !self.fleet.sites.iter().all(|site| done(site) || site.failure.is_some()) {
            self.listen()?;
        }
        Ok(())
    }

    fn listen(&mut self) -> Result<()> {
        ensure!(!(self.interrupted)(), "stopped by a signal");
        self.fleet.listen(Duration::from_millis(5));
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
            seed: self.world.seed,
            replicas: host.replicas.clone(),
            listen: host.listen,
            first_port: self.system.deployment.first_port,
            state_dir: self.system.deployment.state_dir.clone(),
            external_partitions: self.system.deployment.external_partitions,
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
        let (authority, packet_bytes) = (Authority::new()?, self.fleet.packets.bytes);
        for site in &mut self.fleet.sites {
            let zero = site.clocks.fix().context("a host's clock was not measured")?;
            let credentials = site.host.replicas.iter().map(|&id| authority.issue(id)).collect::<Result<_, _>>()?;
            site.link.send(&ToAgent::Start(Start { zero, peers: peers.clone(), credentials, packet_bytes }));
        }
        Ok(())
    }
}

/// Refuses a host that plainly cannot hold its share of the cluster.
fn check_memory(site: &Site, system: &Replicas, world: &World) -> Result<()> {
    let Some(memory) = site.bound.as_ref().map(|bound| bound.machine.memory_bytes).filter(|&bytes| bytes > 0) else {
        return Ok(());
    };
    let if_all_were_alike = (memory / site.host.replicas.len() as u64).saturating_mul(world.replicas as u64);
    let context = || format!("{} is too small; with its memory per replica throughout", site.title());
    system.check_memory(world, if_all_were_alike).with_context(context)
}
