//! The nodes or the servers as a run sees them: carrying out its orders, reporting, and ending them.

mod rounds;
mod startup;

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::time::Duration;

use riftbench_core::observe::{News, Order, Report};
use riftbench_core::{HISTORY, ReplicaId, Skew, Time};
use riftbench_history::Writer;
use riftbench_report::Conclusion;
use riftbench_scenario::Program;
use riftbench_system::machine::Gauge;
use riftbench_system::supervisor::Signal;
use riftbench_system::{Cluster, Error, Logs, Sample, Scratch};

pub(crate) use self::startup::Brief;
use crate::clocks::{Clocks, Environment};
use crate::disks::{Losses, wipe};
use crate::meter::{self, Meter};
use crate::node::{Blame, Life};
use crate::process::Child;
use crate::router::Router;
use crate::servers::Servers;

/// How often each node is looked over, and reported on.
const ROUND: Duration = Duration::from_millis(50);

/// A process for each replica. Dropping it kills them, with all that they have started.
pub(crate) struct Running {
    /// The node, or the servers' client.
    program: Program,
    router: Router,
    /// If there are any, the faults hit them and not the nodes.
    servers: Option<Servers>,
    clocks: Option<Clocks>,
    losses: Losses,
    meter: Meter,
    gauge: Gauge,
    logs: Logs,
    scratch: Scratch,
    history: PathBuf,
    reports: Vec<Report>,
    /// Those that are to restart. Starting a process takes long enough to hold messages up, so they go one by one.
    waking: VecDeque<ReplicaId>,
    last_round: Time,
    /// When a node last answered `init`. On a few cores, the last of many nodes has had to wait for the others.
    last_init: Time,
    failure: Option<Blame>,
    notes: Vec<String>,
}

impl Running {
    fn cannot_write(&self, cause: std::io::Error) -> Error {
        Error::Setup(format!("cannot write {}: {cause}", self.history.display()))
    }

    fn spawn(&mut self, id: ReplicaId) -> Result<(), Blame> {
        let (dir, now) = (self.scratch.path().join(format!("n{id}")), self.now());
        let environment = self.environment(id);
        let node = &mut self.router.nodes[id.index()];
        let process = match &self.servers {
            Some(servers) => servers.start_client(id, &node.log),
            None => {
                let wiped = if self.losses.take(id) { wipe(&dir) } else { Ok(()) };
                let wiped = wiped.map_err(|cause| format!("cannot lose its folder: {cause}"));
                wiped.and_then(|()| Child::spawn(&self.program, &dir, environment, &node.log))
            }
        };
        let process = process.map_err(|problem| node.blame(problem))?;
        node.life = Some(Life::new(process, now));
        self.router.init(id);
        Ok(())
    }

    fn restart(&mut self, id: ReplicaId) -> Result<(), Blame> {
        let environment = self.environment(id);
        let Some(servers) = &mut self.servers else { return self.spawn(id) };
        servers.start(id, environment, self.losses.take(id)).map(|()| self.report(id, News::Up))
    }

    fn environment(&self, id: ReplicaId) -> Environment {
        self.clocks.as_ref().map(|clocks| clocks.environment(id)).unwrap_or_default()
    }

    fn set_clock(&mut self, id: ReplicaId, skew: Skew) {
        let now = self.router.world.load_time(self.now()).unwrap_or_default();
        if let Some(Err(cause)) = self.clocks.as_mut().map(|clocks| clocks.set(id, skew, now)) {
            let blame = self.router.nodes[id.index()].blame(format!("cannot have its clock set: {cause}"));
            self.fail(blame);
        }
    }

    fn is_up(&self, id: ReplicaId) -> bool {
        self.servers.as_ref().map_or(self.router.nodes[id.index()].life.is_some(), |servers| servers.is_up(id))
    }

    fn groups(&self) -> Vec<u32> {
        let nodes = self.router.nodes.iter().filter_map(|node| Some(node.life.as_ref()?.child.process.id()));
        nodes.chain(self.servers.iter().flat_map(Servers::groups)).collect()
    }

    fn report(&mut self, replica: ReplicaId, news: News) {
        self.reports.push(Report { replica, time: self.now(), news });
    }

    fn run_until(&mut self, time: Time) -> Result<(), Blame> {
        loop {
            self.waking.pop_front().into_iter().try_for_each(|id| self.restart(id))?;
            self.router.turn(if self.waking.is_empty() { time.min(self.last_round + ROUND) } else { Time::ZERO })?;
            let (now, initialised) = (self.now(), std::mem::take(&mut self.router.initialised));
            for &id in &initialised {
                self.last_init = now;
                self.report(id, News::Up);
                self.report_status(id, Duration::ZERO, None);
            }
            if now >= self.last_round + ROUND {
                self.round(now)?;
            }
            if now >= time {
                return Ok(());
            }
        }
    }

    fn pause(&mut self, id: ReplicaId, paused: bool) {
        let now = self.now();
        if let Some(servers) = &mut self.servers {
            servers.pause(id, paused);
        } else if let Some(life) = &mut self.router.nodes[id.index()].life {
            life.paused = paused;
            life.child.process.signal(if paused { Signal::STOP } else { Signal::CONT });
            life.conduct.excuse(now);
            life.uninitialised = life.uninitialised.map(|_| now);
        }
    }

    /// A node often ends at the first request that it does not know. A client often ends because its server has.
    fn explain(&mut self, mut blame: Blame) -> Blame {
        if blame.who != self.router.nodes[blame.id.index()].role.who() {
            return blame;
        }
        if let Some(Err(cause)) = self.servers.as_mut().map(|servers| servers.check(blame.id)) {
            return cause;
        }
        let load = &self.router.load;
        if self.router.has_asked && !load.has_written {
            blame.last_output += &format!("\n  {}", load.choice.others());
        }
        blame
    }

    fn fail(&mut self, blame: Blame) {
        let blame = self.explain(blame);
        self.report(blame.id, News::Died(blame.problem.clone()));
        self.failure.get_or_insert(blame);
    }
}

impl Cluster for Running {
    fn now(&self) -> Time {
        self.router.now()
    }

    fn order(&mut self, to: ReplicaId, order: Order) {
        if matches!(order, Order::Crash | Order::Pause) && self.waking.contains(&to) {
            self.waking.retain(|&id| id != to);
            self.restart(to).unwrap_or_else(|error| self.fail(error));
        }
        match order {
            Order::Restart if !self.is_up(to) => self.waking.push_back(to),
            Order::Crash if self.is_up(to) => {
                match &mut self.servers {
                    Some(servers) => servers.crash(to),
                    None => self.router.nodes[to.index()].life = None,
                }
                self.report(to, News::Down);
            }
            Order::Pause | Order::Resume => self.pause(to, order == Order::Pause),
            Order::Lose(loss) => {
                self.losses.on_lost(to);
                self.report(to, News::Lost(loss));
            }
            Order::Clock(skew) => self.set_clock(to, skew),
            Order::Listen(listens) => self.router.network.listens = listens,
            Order::Examine => self.router.load.examine(to, self.router.clock.now()),
            _ => {}
        }
    }

    fn advance(&mut self, time: Time, reports: &mut Vec<Report>) {
        if self.failure.is_none() {
            self.run_until(time).unwrap_or_else(|error| self.fail(error));
        }
        reports.append(&mut self.router.load.replies);
        reports.append(&mut self.router.elections);
        reports.append(&mut self.router.network.notes);
        reports.append(&mut self.reports);
    }

    fn is_settling(&self) -> bool {
        self.router.load.is_settling()
    }

    fn sample(&mut self) -> Sample {
        let usage = self.meter.read(self.groups());
        (usage, usage.iter().map(|usage| self.gauge.sample(self.now(), usage.cpu, usize::MAX)).collect())
    }

    fn runner(&self) -> Option<&'static str> {
        Some(if self.servers.is_some() { "the hub or the router" } else { "the router" })
    }

    fn record_in(&mut self, dir: &Path) -> Result<(), Error> {
        self.logs.keep_in(dir);
        self.history = dir.join(HISTORY);
        let history = Writer::create(&self.history, self.router.load.choice.name);
        self.router.load.history = Some(history.map_err(|cause| self.cannot_write(cause))?);
        Ok(())
    }

    fn finish(&mut self, conclusion: &mut Conclusion) -> Result<(), Error> {
        if let unsent @ 1.. = self.router.oddities.unsent {
            conclusion.add_overload(format!(
                "{unsent} requests count as failed because the router was too late to send them"
            ));
        }
        self.router.oddities.overload.take().into_iter().for_each(|reason| conclusion.add_overload(reason));
        match (&mut self.servers, self.router.load.requests()) {
            (Some(servers), _) => servers.conclude(conclusion)?,
            (None, 0) => {}
            (None, requests) => conclusion.messages_per_op = Some(self.router.messages as f64 / requests as f64),
        }
        conclusion.lost_every_disk =
            self.losses.most_at_once == self.router.nodes.len() && !self.router.has_used_services;
        conclusion.notes.extend(self.notes.drain(..).chain(crate::notes::of(&self.router)).chain(self.logs.notes()));
        self.router.abandon();
        let load = &mut self.router.load;
        let written = load.failure.take().map_or_else(|| load.history.take().map_or(Ok(()), Writer::finish), Err);
        // A history with holes would show violations that there were not.
        written.map_err(|cause| self.cannot_write(cause)).inspect_err(|_| drop(std::fs::remove_file(&self.history)))?;
        self.failure.take().map_or(Ok(()), |blame| Err(blame.into()))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(servers) = &mut self.servers {
            return servers
                .end(self.router.nodes.iter_mut().flat_map(|node| &mut node.life).map(|life| &mut life.child));
        }
        // All at once, so that none sees another go.
        self.router.nodes.iter().flat_map(|node| &node.life).for_each(|life| life.child.process.signal(Signal::STOP));
        meter::kill_descendants(self.scratch.path(), &self.groups());
        self.router.nodes.iter().flat_map(|node| &node.life).for_each(|life| life.child.process.signal(Signal::KILL));
    }
}
