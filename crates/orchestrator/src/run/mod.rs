//! One run, in any mode: connect, offer the load under its faults, drain, and examine.

mod history;
#[cfg(test)]
mod tests;
mod whole;

use std::ops::Range;
use std::time::Duration;

use riftbench_checks::{Checked, Violation};
use riftbench_core::observe::{Order, Report};
use riftbench_core::{ReplicaId, Time, Verdict, spell_ids};
use riftbench_monitor::{Brief, Closed, Clue, Event, Listener, Monitor};
use riftbench_report::{Conclusion, Level, ReplicaRow, RunWriter};
use riftbench_scenario::Scenario;
use riftbench_system::{Cluster, Launched};
use riftbench_world::{Action, Conductor, Hold, World};

use crate::progress::Progress;
use crate::systems::{Experiment, Started};
use crate::{Error, Interrupt};

/// How often the reports are read.
const TICK: Duration = Duration::from_millis(50);
/// Between the cluster being ready and the first transaction, so that every replica has heard when that is.
const LEAD: Duration = Duration::from_millis(200);
const STARTUP_TIMEOUT: Duration = Duration::from_secs(120);
const EXAMINATION_TIMEOUT: Duration = Duration::from_secs(60);
const SAMPLE_INTERVAL: Duration = Duration::from_millis(250);

/// Takes a run's measurements as they are made.
pub(crate) struct Recorder<'a> {
    pub writer: &'a mut RunWriter,
    /// Whether it wants a row for each transaction.
    pub history: bool,
    pub progress: Option<Progress>,
}

pub(crate) struct Ending {
    pub replicas: Vec<ReplicaRow>,
    pub conclusion: Conclusion,
    /// Why the system could not go on, if it says.
    pub failure: Option<riftbench_system::Error>,
    /// Where to look, if it failed at one moment.
    pub clue: Option<Clue>,
    pub listener: Listener,
}

enum Stop {
    Violation(Violation),
    Error(riftbench_report::Error),
}

impl From<Violation> for Stop {
    fn from(violation: Violation) -> Self {
        Self::Violation(violation)
    }
}

impl From<riftbench_report::Error> for Stop {
    fn from(error: riftbench_report::Error) -> Self {
        Self::Error(error)
    }
}

struct Run<'a> {
    world: &'a World,
    drain_timeout: Duration,
    cluster: Box<dyn Cluster>,
    recorder: Option<Recorder<'a>>,
    interrupt: &'a Interrupt,
    monitor: Monitor,
    listener: Listener,
    listens: bool,
    conductor: Conductor,
    reports: Vec<Report>,
    next_epoch: usize,
    next_sample: Time,
    startup: Option<Time>,
    has_settled: bool,
    /// When a fault first found no proposer, and whom it hit.
    missed_proposer: Option<(Time, ReplicaId)>,
    /// Where the rows end, if that is known. The wait for replicas to agree would read as an outage.
    rows_end: Time,
    /// On the run clock: the time of the latest report that has been counted, and of the one that failed a check.
    counted: Time,
    failed: Option<Time>,
}

/// Joins a world, a system and a monitor for one run. Without a `recorder`, only its verdict matters.
/// `listen` says which messages to keep.
pub(crate) fn run(
    experiment: &Experiment,
    started: Started,
    recorder: Option<Recorder>,
    listen: &dyn Fn(Listener) -> Listener,
    interrupt: &Interrupt,
) -> Result<Ending, Error> {
    let (Experiment { scenario, system }, (world, Launched { load, cluster, warnings })) = (experiment, started);
    let brief = Brief {
        shows: system.shows(),
        terms: system.terms(),
        runner: cluster.runner(),
        warmup: scenario.warmup,
        deadline: scenario.deadline,
        history: recorder.as_ref().is_some_and(|recorder| recorder.history),
        requests: recorder.is_some(),
    };
    let mut run = Run {
        world: &world,
        drain_timeout: scenario.drain_timeout,
        cluster,
        recorder,
        interrupt,
        monitor: Monitor::new(&world, &load, brief).with_levels(levels(scenario)),
        listener: listen(Listener::new(&world)),
        listens: false,
        conductor: Conductor::new(world.replicas),
        reports: Vec::new(),
        next_epoch: 0,
        next_sample: Time::ZERO,
        startup: None,
        has_settled: false,
        missed_proposer: None,
        rows_end: Time::MAX,
        counted: Time::ZERO,
        failed: None,
    };
    let outcome = match run.connect().and_then(|()| run.load()).and_then(|()| run.examine()) {
        Ok(()) => Ok(()),
        Err(Stop::Violation(violation)) => Err(violation),
        Err(Stop::Error(error)) => return Err(error.into()),
    };
    run.finish(outcome, warnings)
}

/// The stretches at one rate, of a load that changes.
fn levels(scenario: &Scenario) -> Vec<Level> {
    let (schedule, seconds) =
        (scenario.demand(scenario.seed).schedule(), |time: Time| (time - Time::ZERO).as_secs_f64());
    let level = |(span, rate): (Range<Time>, u64)| Level {
        from_s: seconds(span.start),
        to_s: seconds(span.end),
        offered_tps: rate as f64,
        ..Level::default()
    };
    let Some(last) = scenario.load.last() else { return Vec::new() };
    let (levels, end) = (Vec::from_iter(schedule.levels().map(level)), scenario.duration.into());
    // Ramps alone reach a level only as the load ends. With none at all, they would pass for a constant load.
    if levels.is_empty() { vec![level((end..end, last.rate))] } else { levels }
}

impl Run<'_> {
    fn load_time(&self) -> Option<Time> {
        self.world.load_time(self.cluster.now())
    }

    fn order_all(&mut self, order: Order) {
        self.conductor.running().into_iter().for_each(|id| self.cluster.order(id, order));
    }

    fn connect(&mut self) -> Result<(), Stop> {
        let replicas = self.world.replicas;
        let deadline = self.cluster.now() + STARTUP_TIMEOUT + self.world.max_latency() * 40;
        self.order_all(Order::Restart);
        while self.monitor.members.connected(replicas) < replicas {
            if self.cluster.now() > deadline {
                self.monitor.stall("the cluster never became ready")?;
            }
            self.tick()?;
        }
        self.startup = Some(self.cluster.now());
        let load_start = self.cluster.now() + LEAD + self.cluster.lag();
        self.world.begin(load_start);
        self.order_all(Order::Begin(load_start));
        self.listen(Time::ZERO);
        Ok(())
    }

    fn load(&mut self) -> Result<(), Stop> {
        let end = self.world.load_end;
        loop {
            self.tick()?;
            let Some(time) = self.load_time().filter(|&time| time > end) else { continue };
            // Replicas that restart as the load ends must be waited for too.
            let members = &self.monitor.members;
            let all_back = members.honest(&self.conductor.running()).len() == members.up_count();
            if all_back && self.next_epoch == self.world.epochs().len() && self.monitor.is_drained() {
                return Ok(());
            }
            if time > end + self.drain_timeout + self.cluster.lag() {
                self.monitor.undrained()?;
            }
        }
    }

    fn examine(&mut self) -> Result<(), Stop> {
        let deadline = self.cluster.now() + EXAMINATION_TIMEOUT;
        self.take_digests(deadline)?;
        while self.monitor.members.discard_uneven_examinations() {
            self.drain_again(deadline)?;
            self.take_digests(deadline)?;
        }
        self.has_settled = true;
        Ok(self.monitor.judge()?)
    }

    fn take_digests(&mut self, deadline: Time) -> Result<(), Stop> {
        self.order_all(Order::Examine);
        if let Some(time) = self.load_time().filter(|_| self.cluster.is_settling()) {
            self.rows_end = Time::from_secs(time.second() + 1);
        }
        while !self.monitor.is_examined(self.cluster.now() > deadline)? || self.cluster.is_settling() {
            self.tick()?;
        }
        Ok(())
    }

    fn drain_again(&mut self, deadline: Time) -> Result<(), Stop> {
        loop {
            self.tick()?;
            if self.cluster.now() > deadline {
                self.monitor.stall("the honest replicas never held equally many final transactions")?;
            }
            if self.monitor.is_drained() {
                return Ok(());
            }
        }
    }

    fn tick(&mut self) -> Result<(), Stop> {
        if self.interrupt.is_raised() {
            return Err(Violation::new(Verdict::Interrupted, &[], "stopped by a signal".into()).into());
        }
        let next_epoch = self.world.epochs().get(self.next_epoch).and_then(|epoch| self.world.run_time(epoch.start));
        self.cluster.advance(next_epoch.into_iter().fold(self.cluster.now() + TICK, Time::min), &mut self.reports);

        let time = self.load_time();
        // The checks must know of a heal before they see what it causes.
        time.into_iter().try_for_each(|time| self.conduct(time))?;
        self.reports.iter().for_each(|report| self.listener.hear(report));
        time.into_iter().for_each(|time| self.listen(time));
        for report in self.reports.drain(..) {
            let time = report.time;
            self.counted = self.counted.max(time);
            self.monitor.report(report).inspect_err(|_| self.failed = Some(time))?;
        }
        let Some(time) = time else { return Ok(()) };
        if self.next_sample <= time {
            self.next_sample = time + SAMPLE_INTERVAL;
            let (usage, hosts) = self.cluster.sample();
            usage.into_iter().for_each(|usage| self.monitor.sample(time, usage));
            hosts.into_iter().for_each(|host| self.monitor.sample_host(host));
        }
        self.monitor.check(time)?;
        self.write(Time::from(time - Time::from(self.cluster.lag())))
    }

    /// Has the replicas tell of their messages, or cease to. Those that are down must know it for when they are back.
    fn listen(&mut self, time: Time) {
        let wanted = self.listener.wants(time);
        if std::mem::replace(&mut self.listens, wanted) != wanted {
            ReplicaId::all(self.world.replicas).for_each(|id| self.cluster.order(id, Order::Listen(wanted)));
        }
    }

    /// Carries out the epochs that have begun by `time`.
    fn conduct(&mut self, time: Time) -> Checked {
        while let Some(epoch) = self.world.epochs().get(self.next_epoch).filter(|epoch| epoch.start <= time) {
            self.next_epoch += 1;
            for (event, detail) in &epoch.events {
                self.monitor.event(epoch.start, event, detail.clone());
            }
            for action in &epoch.actions {
                let running = self.conductor.running();
                let known = self.monitor.members.proposer().filter(|proposer| running.contains(proposer));
                let proposer = known.or(running.first().copied()).unwrap_or_default();
                if action.needs_proposer() {
                    let standing_in = if known.is_some() { "" } else { ", as no running one is known" };
                    self.missed_proposer = self.missed_proposer.or(known.is_none().then_some((epoch.start, proposer)));
                    self.monitor.event(epoch.start, "proposer", format!("replica {proposer}{standing_in}"));
                }
                if let Action::Aim(fault) = *action {
                    self.world.aim(fault, proposer);
                    // Replicas that are down must know of it too, for when they are back.
                    ReplicaId::all(self.world.replicas)
                        .for_each(|id| self.cluster.order(id, Order::Aim(fault, proposer)));
                }
                self.conductor
                    .act(epoch.start, action, proposer)
                    .into_iter()
                    .for_each(|(id, order)| self.cluster.order(id, order));
                if let Action::Start(fault, hold, _) = *action {
                    let victims = self.conductor.victims(fault);
                    self.listener.on_hold(fault, epoch.start, victims);
                    if let Hold::Lying(behaviour) = hold {
                        victims.iter().try_for_each(|&id| self.monitor.on_liar(epoch.start, id, behaviour))?;
                    }
                }
            }
            self.monitor.regroup(epoch.start, &self.conductor.running(), &self.conductor.upset());
        }
        Ok(())
    }

    /// Writes the seconds that end by `time`.
    fn write(&mut self, time: Time) -> Result<(), Stop> {
        while let Some(closed) = self.monitor.close(time.min(self.rows_end))? {
            self.record_second(&closed)?;
            // One replica each second: all at once would be felt in the measurement.
            let turn = closed.second.second % self.world.replicas as u64;
            self.cluster.order(ReplicaId::at(turn as usize), Order::Check);
        }
        Ok(self.record(&[], false)?)
    }

    fn record_second(&mut self, closed: &Closed) -> Result<(), riftbench_report::Error> {
        if let Some(Recorder { writer, progress, .. }) = &mut self.recorder {
            progress.iter_mut().for_each(|progress| progress.show(&closed.second));
            writer.second(&closed.second)?;
        }
        self.record(&closed.events, false)
    }

    /// Writes the seconds that are left of a run that stops at `time`.
    fn write_rest(&mut self, time: Time, has_failed: bool) -> Result<(), Stop> {
        if time > self.world.load_end {
            return self.write(Time::from_secs(time.second() + 1));
        }
        // A second that was cut short would read as a dip. That of a failure is kept, and the result says where it ends.
        self.write(time)?;
        let last = if has_failed { self.monitor.cut_short(time + Duration::from_micros(1))? } else { None };
        Ok(last.iter().try_for_each(|closed| self.record_second(closed))?)
    }

    /// Writes `events`, and the rows that are complete or, once the run is `over`, all that there are.
    fn record(&mut self, events: &[Event], over: bool) -> Result<(), riftbench_report::Error> {
        let Some(Recorder { writer, .. }) = &mut self.recorder else { return Ok(()) };
        events.iter().try_for_each(|(time, event, detail)| writer.event(time.as_millis_f64(), event, detail))?;
        std::iter::from_fn(|| self.monitor.take_requests(over)).try_for_each(|requests| writer.requests(&requests))?;
        self.monitor.take_history().try_for_each(|row| writer.history(&row))
    }

    fn finish(mut self, mut outcome: Result<(), Violation>, warnings: Vec<String>) -> Result<Ending, Error> {
        // The reports that follow one which fails a check are not counted.
        let time = self.failed.map_or_else(|| self.load_time(), |_| self.world.load_time(self.counted));
        let failed_at = self.failed.map_or(time, |failed| self.world.load_time(failed));
        let has_failed = outcome.as_ref().is_err_and(|violation| violation.verdict != Verdict::Interrupted);
        match self.write_rest(time.unwrap_or_default(), has_failed && time.is_some()) {
            Ok(()) => {}
            Err(Stop::Violation(violation)) => outcome = outcome.and(Err(violation)),
            Err(Stop::Error(error)) => return Err(error.into()),
        }
        let mut clue = None;
        if let Err(Violation { verdict, reason, replicas, contradicts }) = outcome.clone() {
            self.monitor.event(failed_at.unwrap_or_default(), "stopped", format!("{verdict}: {reason}"));
            clue =
                failed_at.filter(|_| has_failed).map(|time| Clue { time, replicas, contradicts, moments: Vec::new() });
        }
        let (events, (replicas, mut conclusion)) =
            (self.monitor.take_events(Time::MAX), self.monitor.conclude(outcome));
        self.record(&events, true)?;
        (conclusion.startup_ms, conclusion.has_settled) = (self.startup.map(Time::as_millis_f64), self.has_settled);
        let failure = self.cluster.finish(&mut conclusion).err();
        conclusion.notes.extend(warnings);
        conclusion.notes.extend(self.missed_proposer.map(|(time, id)| {
            format!(
                "no running proposer was known at {:?}, so a fault hit replica {id} in its place",
                time - Time::ZERO
            )
        }));
        let spared = Some(self.conductor.spared()).filter(|spared| self.has_settled && !spared.is_empty());
        let note = |ids: Vec<_>| {
            format!("the disks of replicas {} lost nothing, as no crash of theirs followed", spell_ids(&ids))
        };
        conclusion.notes.extend(spared.map(note));
        Ok(Ending { replicas, conclusion, failure, clue, listener: self.listener })
    }
}
