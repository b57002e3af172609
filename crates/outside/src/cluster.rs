//! The nodes as a run sees them: starting them, carrying out its orders, reporting, and ending them.

use std::collections::VecDeque;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::observe::{News, Order, Progress, Report};
use riftbench_core::{HISTORY, ReplicaId, Schedule, Time};
use riftbench_history::Writer;
use riftbench_report::Conclusion;
use riftbench_scenario::Program;
use riftbench_system::machine::Gauge;
use riftbench_system::supervisor::{self, Signal};
use riftbench_system::{Cluster, Error, Logs, Sample, Scratch};
use riftbench_world::World;

use crate::meter::{self, Meter};
use crate::node::{Blame, Life};
use crate::process::Child;
use crate::router::Router;

/// How often each node is looked over, and reported on.
const ROUND: Duration = Duration::from_millis(50);
const PROBE_INTERVAL: Duration = Duration::from_millis(250);
/// What is left of a node's activity after a round: about a third after a second.
const FADE: f64 = 0.95;

/// A process for each replica. Dropping it kills them, with all that they have started.
pub(crate) struct Running {
    program: Program,
    router: Router,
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
    /// Starts the program, and waits until each node answers a read, or `node.patience` is over.
    pub fn start(
        program: &Program,
        world: &Arc<World>,
        schedule: Schedule,
        scratch: Scratch,
        interrupted: &dyn Fn() -> bool,
    ) -> Result<Self, Error> {
        supervisor::make_room(world.replicas);
        let mut logs = Logs::default();
        let mut nodes = Self {
            router: Router::new(world, schedule, program.timeout, &mut logs),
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
        ReplicaId::all(world.replicas).try_for_each(|id| nodes.spawn(id))?;
        nodes.await_service(interrupted)?;
        Ok(nodes)
    }

    /// An election that is still under way would otherwise count as an outage.
    fn await_service(&mut self, interrupted: &dyn Fn() -> bool) -> Result<(), Error> {
        let mut next_probe = Time::ZERO;
        while let Some(silent) = self.router.probed.iter().position(|probed| !probed).filter(|_| !interrupted()) {
            let now = self.now();
            if self.router.nodes.iter().all(|node| node.is_serving()) && next_probe <= now {
                if now - self.last_init > self.program.patience + PROBE_INTERVAL * 2 {
                    self.notes.push(format!("the load began before n{silent} had answered a read"));
                    break;
                }
                next_probe = now + PROBE_INTERVAL;
                let unproven: Vec<_> =
                    ReplicaId::all(self.router.nodes.len()).filter(|id| !self.router.probed[id.index()]).collect();
                unproven.into_iter().for_each(|id| self.router.probe(id));
            }
            self.run_until(now + Duration::from_millis(10))?;
            // Nobody takes reports yet, and a status is soon out of date.
            self.reports.retain(|report| !matches!(report.news, News::Status(_)));
        }
        Ok(())
    }

    fn cannot_write(&self, cause: std::io::Error) -> Error {
        Error::Setup(format!("cannot write {}: {cause}", self.history.display()))
    }

    fn spawn(&mut self, id: ReplicaId) -> Result<(), Blame> {
        let (dir, now) = (self.scratch.path().join(format!("n{id}")), self.now());
        let node = &mut self.router.nodes[id.index()];
        let process = Child::spawn(&self.program, &dir, &node.log).map_err(|problem| node.blame(problem))?;
        node.life = Some(Life::new(process, now));
        self.router.init(id);
        Ok(())
    }

    fn groups(&self) -> Vec<u32> {
        self.router.nodes.iter().filter_map(|node| Some(node.life.as_ref()?.child.process.id())).collect()
    }

    fn report(&mut self, replica: ReplicaId, news: News) {
        self.reports.push(Report { replica, time: self.now(), news });
    }

    fn run_until(&mut self, time: Time) -> Result<(), Blame> {
        loop {
            self.waking.pop_front().into_iter().try_for_each(|id| self.spawn(id))?;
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

    fn round(&mut self, now: Time) -> Result<(), Blame> {
        let span = now - std::mem::replace(&mut self.last_round, now);
        let running = self.router.nodes.iter().filter(|node| node.life.as_ref().is_some_and(|life| !life.paused));
        let busiest = running
            .filter(|node| node.activity > 0.0)
            .max_by(|a, b| a.activity.total_cmp(&b.activity))
            .map(|node| node.id);
        for id in ReplicaId::all(self.router.nodes.len()) {
            if let Some(problem) = self.misconduct(id, now) {
                return Err(self.router.nodes[id.index()].blame(problem));
            }
            self.router.nodes[id.index()].activity *= FADE;
            self.report_status(id, span, busiest);
        }
        Ok(())
    }

    fn misconduct(&mut self, id: ReplicaId, now: Time) -> Option<String> {
        let (replicas, patience) = (self.router.nodes.len(), self.program.patience);
        let node = &mut self.router.nodes[id.index()];
        let life = node.life.as_mut().filter(|life| !life.paused)?;
        life.conduct.counts.stderr_bytes += node.log.take_count();
        let neglect = life.neglect(now);
        life.child.ending(Duration::ZERO).or_else(|| life.conduct.flood(now, replicas)).or_else(|| {
            match life.uninitialised {
                Some(since) if now - since.max(self.last_init) > patience => {
                    let hint = if life.has_partial_line() { "end" } else { "flush" };
                    Some(format!(
                        "did not answer `init` within {patience:?}; {hint} each line, or raise `node.patience`"
                    ))
                }
                None if neglect > patience => Some(format!(
                    "has not read its standard input for {patience:?}; if it is only slow, raise `node.patience`"
                )),
                _ => None,
            }
        })
    }

    fn report_status(&mut self, id: ReplicaId, span: Duration, proposer: Option<ReplicaId>) {
        let mut status = std::mem::take(&mut self.router.nodes[id.index()].status);
        status.progress = Progress { members: self.router.nodes.len(), proposer, ..Progress::default() };
        status.span = span;
        self.report(id, News::Status(status));
    }

    fn fail(&mut self, blame: Blame) {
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
            self.spawn(to).unwrap_or_else(|error| self.fail(error));
        }
        let (now, node) = (self.now(), &mut self.router.nodes[to.index()]);
        match (order, &mut node.life) {
            (Order::Restart, None) => self.waking.push_back(to),
            (Order::Crash, Some(_)) => {
                node.life = None;
                self.report(to, News::Down);
            }
            (Order::Pause | Order::Resume, Some(life)) => {
                life.paused = order == Order::Pause;
                life.child.process.signal(if life.paused { Signal::STOP } else { Signal::CONT });
                life.conduct.excuse(now);
                life.uninitialised = life.uninitialised.map(|_| now);
            }
            _ => {}
        }
    }

    fn advance(&mut self, time: Time, reports: &mut Vec<Report>) {
        if self.failure.is_none() {
            self.run_until(time).unwrap_or_else(|error| self.fail(error));
        }
        reports.append(&mut self.router.load.replies);
        reports.append(&mut self.reports);
    }

    fn sample(&mut self) -> Sample {
        let usage = self.meter.read(self.groups());
        (usage, usage.iter().map(|usage| self.gauge.sample(self.now(), usage.cpu, usize::MAX)).collect())
    }

    fn runner(&self) -> Option<&'static str> {
        Some("the router")
    }

    fn record_in(&mut self, dir: &Path) -> Result<(), Error> {
        self.logs.keep_in(dir);
        self.history = dir.join(HISTORY);
        self.router.load.history = Some(Writer::create(&self.history).map_err(|cause| self.cannot_write(cause))?);
        Ok(())
    }

    fn finish(&mut self, conclusion: &mut Conclusion) -> Result<(), Error> {
        if let unsent @ 1.. = self.router.oddities.unsent {
            let reason = format!("{unsent} requests count as failed because the router was too late to send them");
            let reasons: Vec<_> = conclusion.overload_reason.take().into_iter().chain([reason]).collect();
            (conclusion.overloaded, conclusion.overload_reason) = (true, Some(reasons.join("; ")));
        }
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
        // All at once, so that none sees another go.
        self.router.nodes.iter().flat_map(|node| &node.life).for_each(|life| life.child.process.signal(Signal::STOP));
        meter::kill_descendants(self.scratch.path(), &self.groups());
        self.router.nodes.iter().flat_map(|node| &node.life).for_each(|life| life.child.process.signal(Signal::KILL));
    }
}
