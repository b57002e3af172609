//! Other people's servers, each in a network namespace of its own. Their clients are nodes, which the router has.

mod plan;
mod template;

use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::ReplicaId;
use riftbench_core::keys::{Checked, Refusal};
use riftbench_core::observe::Status;
use riftbench_hub::{Cell, Hub, Site};
use riftbench_report::Conclusion;
use riftbench_scenario::Server;
use riftbench_system::supervisor::{Process, Tether};
use riftbench_system::{Error, Log, Logs};
use riftbench_world::{Clock, World};

use self::plan::Plan;
use crate::clocks::Environment;
use crate::disks::wipe;
use crate::node::{Blame, Role};
use crate::process::{self, Child, STATE_DIR};

/// How long the processes of a cell may take to go, once they are killed.
const DYING: Duration = Duration::from_secs(10);

/// Refuses a table whose texts make no sense.
pub(crate) fn check_texts(server: &Server, replicas: usize) -> Checked {
    plans(server, replicas, Path::new("/")).take(2).try_for_each(|plan| plan.map(drop))
}

/// Refuses a table whose programs this machine lacks.
pub(crate) fn check_programs(server: &Server, replicas: usize, ourselves: &Path) -> Checked {
    let mut plans = plans(server, replicas, Path::new("/")).take(2);
    plans.try_for_each(|plan| plan?.find_programs(server, ourselves).map(drop).map_err(|it| it.under("server")))
}

/// Only the first replica's can differ from the others in more than its numbers.
fn plans(server: &Server, replicas: usize, scratch: &Path) -> impl Iterator<Item = Result<Plan, Refusal>> {
    let plan = move |id| Plan::new(server, id, replicas, &scratch.join(format!("n{id}")));
    ReplicaId::all(replicas).map(move |id| plan(id).map_err(|refusal| refusal.under("server")))
}

struct Life {
    cell: Cell,
    process: Process,
    state: State,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Running,
    Paused,
    Crashed,
}

struct Host {
    plan: Plan,
    log: Log,
    life: Option<Life>,
}

/// The errors of these methods complete a sentence about the server or the client.
pub(crate) struct Servers {
    hosts: Vec<Host>,
    folder: PathBuf,
    hub: Hub,
    site: Site,
}

impl Servers {
    /// Makes the namespaces and the replicas' folders under `scratch`, and starts the hub.
    pub fn new(
        server: &Server,
        (world, clock): (&Arc<World>, Clock),
        (ourselves, scratch): (&Path, &Path),
        logs: &mut Logs,
    ) -> Result<Self, Error> {
        let cannot = |cause: io::Error| Error::cannot_start("the servers", cause);
        let scratch = std::path::absolute(scratch).map_err(cannot)?;
        let site = Site::create(ourselves, world.replicas, &scratch).map_err(cannot)?;
        let hosts = ReplicaId::all(world.replicas).zip(plans(server, world.replicas, &scratch)).map(|(id, plan)| {
            let plan = plan?.find_programs(server, ourselves).map_err(|refusal| refusal.under("server"))?;
            plan.furnish().map_err(cannot)?;
            Ok(Host { plan, log: logs.named(Role::Replica.log(id)).clone(), life: None })
        });
        let hosts = hosts.collect::<Result<_, Error>>()?;
        Ok(Self { hosts, folder: server.folder.clone(), hub: Hub::start(&site, world, clock).map_err(cannot)?, site })
    }

    fn cell(&self, id: ReplicaId, programs: Vec<Vec<String>>, environment: Environment) -> io::Result<(Cell, Command)> {
        let (cell, mut command) = Cell::new(&self.site, id, programs, environment)?;
        command.current_dir(&self.folder).env(STATE_DIR, &self.hosts[id.index()].plan.dir);
        Ok((cell, command))
    }

    pub fn start_client(&self, id: ReplicaId, log: &Log) -> Result<Child, String> {
        let started = self
            .cell(id, vec![self.hosts[id.index()].plan.client.clone()], Vec::new())
            .and_then(|(cell, command)| Child::start(command, log).map(|child| Child { cell: Some(cell), ..child }));
        started.map_err(|cause| format!("cannot be started: {cause}"))
    }

    /// One that `is_wiped` finds its folder as it did at first.
    pub fn start(&mut self, id: ReplicaId, environment: Environment, is_wiped: bool) -> Result<(), Blame> {
        // Its last life may still hold its ports and its locks.
        self.hosts[id.index()].life.take().and_then(|life| life.process.ending(DYING));
        let host = &self.hosts[id.index()];
        let furnished = if is_wiped { wipe(&host.plan.dir).and_then(|()| host.plan.furnish()) } else { Ok(()) };
        let cell = furnished.and_then(|()| self.cell(id, host.plan.programs.clone(), environment));
        let started = cell.and_then(|(cell, mut command)| {
            command.stdin(Stdio::null());
            Ok(Life {
                process: Process::start_logged(command, Tether::Tied, host.log.writer())?,
                cell,
                state: State::Running,
            })
        });
        let life = started.map_err(|cause| self.blame(id, format!("cannot be started: {cause}")))?;
        self.hosts[id.index()].life = Some(life);
        Ok(())
    }

    fn state(&self, id: ReplicaId) -> State {
        self.hosts[id.index()].life.as_ref().map_or(State::Crashed, |life| life.state)
    }

    pub fn is_up(&self, id: ReplicaId) -> bool {
        self.state(id) != State::Crashed
    }

    pub fn is_running(&self, id: ReplicaId) -> bool {
        self.state(id) == State::Running
    }

    fn alive(&mut self, id: ReplicaId) -> Option<&mut Life> {
        self.hosts[id.index()].life.as_mut().filter(|life| life.state != State::Crashed)
    }

    pub fn crash(&mut self, id: ReplicaId) {
        if let Some(life) = self.alive(id) {
            life.cell.end();
            life.state = State::Crashed;
        }
    }

    pub fn pause(&mut self, id: ReplicaId, paused: bool) {
        if let Some(life) = self.alive(id) {
            life.cell.freeze(paused);
            life.state = if paused { State::Paused } else { State::Running };
        }
    }

    /// The first process of each.
    pub fn groups(&self) -> impl Iterator<Item = u32> {
        self.hosts.iter().flat_map(|host| &host.life).filter(|it| it.state != State::Crashed).map(|it| it.process.id())
    }

    /// Refuses one that has ended by itself.
    pub fn check(&mut self, id: ReplicaId) -> Result<(), Blame> {
        let ended = self.alive(id).filter(|life| life.process.ending(Duration::ZERO).is_some());
        let ending = ended.and_then(|life| process::ending(&life.process, Some(&life.cell), Duration::from_secs(1)));
        ending.map_or(Ok(()), |problem| Err(self.blame(id, problem)))
    }

    pub fn blame(&self, id: ReplicaId, problem: String) -> Blame {
        let log = &self.hosts[id.index()].log;
        Blame { id, who: "server", problem, last_output: String::new() }
            .quoting("first output", &log.first_lines())
            .quoting("last output", &log.last_lines())
            .or_silent()
    }

    /// Adds its frames since this was last asked to its `status`, and says how many it sent.
    pub fn count(&self, id: ReplicaId, status: &mut Status) -> u64 {
        let traffic = self.hub.take_traffic(id);
        status.net_bytes += traffic.sent_bytes;
        status.protocol_messages += traffic.received;
        status.lateness = status.lateness.max(traffic.lateness);
        traffic.sent
    }

    /// Stops the hub, and adds what it has counted.
    pub fn conclude(&mut self, conclusion: &mut Conclusion) -> Result<(), Error> {
        self.freeze();
        let outcome = self.hub.stop().ok_or(Error::Setup("the hub broke down".into()))?;
        for (number, (fault, toll)) in (1..).zip(conclusion.faults.iter_mut().zip(outcome.tolls)) {
            (fault.frames_dropped, fault.frames_delayed) = (Some(toll.dropped), Some(toll.delayed));
            let note = format!("fault {number}, the {} at {} s, touched no frame", fault.kind, fault.start_s);
            conclusion.notes.extend((toll.idle && conclusion.has_settled).then_some(note));
        }
        outcome.overload.into_iter().for_each(|reason| conclusion.add_overload(reason));
        Ok(())
    }

    /// All at once, so that none sees another go.
    fn freeze(&self) {
        self.hosts.iter().flat_map(|host| &host.life).for_each(|life| life.cell.freeze(true));
    }

    /// Kills them, and waits until they have gone.
    pub fn end<'a>(&'a mut self, clients: impl Iterator<Item = &'a mut Child>) {
        self.freeze();
        let servers = self.hosts.iter_mut().flat_map(|host| &mut host.life).map(|it| (&mut it.cell, &it.process));
        let clients = clients.filter_map(|child| Some((child.cell.as_mut()?, &child.process)));
        let mut cells: Vec<_> = servers.chain(clients).collect();
        cells.iter_mut().for_each(|(cell, _)| cell.end());
        cells.iter().for_each(|(_, process)| _ = process.ending(DYING));
    }
}
