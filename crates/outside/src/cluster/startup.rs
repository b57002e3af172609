//! Starting the programs, and waiting until they serve.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::observe::News;
use riftbench_core::{ReplicaId, Time};
use riftbench_scenario::{Program, Server};
use riftbench_system::machine::Gauge;
use riftbench_system::{Cluster, Error, Logs, Scratch, supervisor};
use riftbench_world::World;

use super::Running;
use crate::clocks::Clocks;
use crate::disks::Losses;
use crate::load::Load;
use crate::meter::Meter;
use crate::node::{Blame, Role};
use crate::router::Router;
use crate::servers::Servers;

const PROBE_INTERVAL: Duration = Duration::from_millis(250);

/// What to start.
pub(crate) struct Brief<'a> {
    pub program: &'a Program,
    /// If the program is a client: its server, and the executable `riftbench`.
    pub server: Option<(&'a Server, &'a Path)>,
    pub load: Load,
    pub scratch: Scratch,
}

impl Running {
    /// Starts the programs, and waits until each answers a read, or their `patience` is over.
    pub fn start(brief: Brief<'_>, world: &Arc<World>, interrupted: &dyn Fn() -> bool) -> Result<Self, Error> {
        let Brief { program, server, load, scratch } = brief;
        // Clients and servers inherit the limit, and need a socket for each open request.
        supervisor::make_room(if server.is_some() { 4 * world.replicas + 1024 } else { world.replicas });
        let (mut logs, role) = (Logs::default(), if server.is_some() { Role::Client } else { Role::Replica });
        let router = Router::new(world, load, role, program.timeout, &mut logs);
        let enclose =
            |(server, ourselves)| Servers::new(server, (world, router.clock), (ourselves, scratch.path()), &mut logs);
        let mut running = Self {
            servers: server.map(enclose).transpose()?,
            router,
            clocks: Clocks::start(world, scratch.path())?,
            losses: Losses::default(),
            meter: Meter::start(scratch.path().into()),
            gauge: Gauge::default(),
            history: PathBuf::new(),
            reports: Vec::new(),
            waking: VecDeque::new(),
            last_round: Time::ZERO,
            last_init: Time::ZERO,
            failure: None,
            notes: Vec::new(),
            program: program.clone(),
            logs,
            scratch,
        };
        for id in ReplicaId::all(world.replicas) {
            let environment = running.environment(id);
            running.servers.iter_mut().try_for_each(|servers| servers.start(id, environment.clone(), false))?;
        }
        ReplicaId::all(world.replicas).try_for_each(|id| running.spawn(id))?;
        running.await_service(interrupted).map_err(|blame| running.explain(blame))?;
        // By now any script around a program has started it. The servers come after their clients.
        let firsts = running.groups();
        running.clocks.iter().try_for_each(|clocks| clocks.check_reach(&firsts[firsts.len() - world.replicas..]))?;
        Ok(running)
    }

    /// An election that is still under way would otherwise count as an outage.
    fn await_service(&mut self, interrupted: &dyn Fn() -> bool) -> Result<(), Blame> {
        let mut next_probe = Time::ZERO;
        while let Some(silent) = self.router.nodes.iter().find(|node| !node.probed).filter(|_| !interrupted()) {
            let now = self.now();
            if self.router.nodes.iter().all(|node| node.is_serving()) && next_probe <= now {
                if now - self.last_init > self.program.patience + PROBE_INTERVAL * 2 {
                    return self.give_up(silent.id);
                }
                next_probe = now + PROBE_INTERVAL;
                let unproven: Vec<_> =
                    self.router.nodes.iter().filter(|node| !node.probed).map(|node| node.id).collect();
                unproven.into_iter().for_each(|id| self.router.probe(id));
            }
            self.run_until(now + Duration::from_millis(10))?;
            // Nobody takes reports yet, and a status is soon out of date.
            self.reports.retain(|report| !matches!(report.news, News::Status(_)));
        }
        Ok(())
    }

    /// A node that never serves is judged like any other. A server that does not has been set up wrongly.
    fn give_up(&mut self, id: ReplicaId) -> Result<(), Blame> {
        let Some(servers) = &self.servers else {
            self.notes.push(format!("the load began before n{id} had answered a read"));
            return Ok(());
        };
        let (node, patience) = (&self.router.nodes[id.index()], self.program.patience);
        let said = if node.last_probe.is_empty() { "no answer".into() } else { format!("`{}`", node.last_probe) };
        let fix = "if it is only slow, raise `server.patience`";
        let blame = servers.blame(id, format!("did not serve within {patience:?}: a read got {said}; {fix}"));
        Err(blame.quoting("client's last standard error", &node.log.last_lines()))
    }
}
