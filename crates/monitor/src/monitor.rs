//! The one way in for reports, and the one way out for rows.

use std::sync::Arc;
use std::time::Duration;

use riftbench_checks::{Checked, Service, Threshold, Violation, diverged, stalled};
use riftbench_core::observe::{Answer, LogEvent, Loss, News, Report, Status, Told, Usage};
use riftbench_core::{Behaviour, Load, ReplicaId, Shows, Terms, Time, Verdict};
use riftbench_report::{Conclusion, FaultSpan, HistoryRow, HostSample, Level, Phase, ReplicaRow, Requests, Second};
use riftbench_world::World;

use crate::ledger::Ledger;
use crate::limit::{Outline, Steady};
use crate::log::LogWatch;
use crate::members::{Member, Members};
use crate::stalls::Stalls;
use crate::strain::Strain;

/// A row of `events.csv`, in load time.
pub type Event = (Time, &'static str, String);

/// A second that is complete.
pub struct Closed {
    /// Its row.
    pub second: Second,
    /// What happened in it.
    pub events: Vec<Event>,
}

/// What to watch for, and what to record beside the answers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Brief {
    /// What the system lets riftbench see.
    pub shows: Shows,
    /// What the checks hold it to.
    pub terms: Terms,
    /// Whose lateness a status gives, if work takes time.
    pub runner: Option<&'static str>,
    /// The first stretch of the load, which is not steady.
    pub warmup: Duration,
    /// A first answer within this time is timely.
    pub deadline: Duration,
    /// Whether to keep a row for each transaction.
    pub history: bool,
    /// Whether to keep the waits by the second in which the requests were made.
    pub requests: bool,
}

/// Watches one run. The times that it is given and gives are load time, but for those in a [`Report`].
pub struct Monitor {
    brief: Brief,
    world: Arc<World>,
    load: Arc<dyn Load>,
    /// Who is up, and how far.
    pub members: Members,
    ledger: Ledger,
    log: Option<LogWatch>,
    service: Option<Service>,
    stalls: Stalls,
    strain: Strain,
    events: Vec<Event>,
    /// Whether all replicas that are up reach each other.
    whole: bool,
    /// The latest sample, with its time.
    usage: Option<(Time, Usage)>,
    peak_rss_bytes: Option<u64>,
    /// Where a failure has cut the last second short.
    stopped: Option<Time>,
}

impl Monitor {
    /// A monitor to which every replica is down.
    pub fn new(world: &Arc<World>, load: &Arc<dyn Load>, brief: Brief) -> Self {
        let service = Service { calm: world.calm().start, load_end: world.load_end, last_write: None };
        Self {
            brief,
            world: world.clone(),
            load: load.clone(),
            members: Members::new(world.replicas),
            ledger: Ledger::new(world, load, &brief),
            log: brief.shows.log.then(|| LogWatch::new(world, brief.terms)),
            service: brief.shows.history.then_some(service),
            stalls: Stalls::new(Threshold::of(world.replicas, &brief.terms), world.calm().links.max_latency()),
            strain: Strain::new(Vec::new()),
            events: Vec::new(),
            whole: true,
            usage: None,
            peak_rss_bytes: None,
            stopped: None,
        }
    }

    /// For a load that changes: the stretches at one rate, each of which gets steady figures of its own.
    #[must_use]
    pub fn with_levels(self, levels: Vec<Level>) -> Self {
        Self { strain: Strain::new(levels), ..self }
    }

    /// Records an event.
    pub fn event(&mut self, time: Time, event: &'static str, detail: String) {
        self.events.push((time, event, detail));
    }

    /// Learns that a replica lies from `time` on, ahead of the [regrouping](Self::regroup) that follows.
    pub fn on_liar(&mut self, time: Time, replica: ReplicaId, behaviour: Behaviour) -> Checked {
        if !self.members.liars.add(replica, behaviour) {
            return Ok(());
        }
        self.log.iter_mut().for_each(|log| log.on_liar(&self.world));
        self.ledger.on_liar(replica, time)
    }

    /// Learns which replicas the faults leave running from `time` on, once any that start then have been aimed, and
    /// those whose timers they `upset`.
    pub fn regroup(&mut self, time: Time, running: &[ReplicaId], upset: &[ReplicaId]) {
        self.watch_stalls(time);
        let cut_off: Vec<_> =
            ReplicaId::all(self.world.replicas).filter(|&id| !self.stalls.is_in_majority(id)).collect();
        let (epoch, honest) = (self.world.at(time), self.members.honest(running));
        let sides = epoch.links.sides_among(honest.iter().copied());
        self.ledger.regroup(time, epoch, running, &cut_off);
        self.ledger.recovery.regroup(time, cut_off.into_iter().filter(|id| honest.binary_search(id).is_ok()));
        self.ledger.seconds.aim(&self.world, time);
        self.stalls.regroup(time, &sides);
        self.log.iter_mut().for_each(|log| log.regroup(&self.world, time, &sides, upset));
    }

    /// Counts and checks a report.
    pub fn report(&mut self, Report { replica, time, news }: Report) -> Checked {
        let during_load = self.world.load_time(time);
        let time = during_load.unwrap_or_default();
        if self.members.liars.contains(replica) {
            if let (News::Status(status), Some(time)) = (&news, during_load) {
                self.count_traffic(time, replica, status);
            }
            return Ok(());
        }
        let member = self.members.get_mut(replica);
        match news {
            News::Up => {
                *member = Member { up: true, sent_bytes: member.sent_bytes, ..Member::default() };
                self.ledger.on_up(replica, time)?;
            }
            News::Down => {
                member.up = false;
                self.ledger.on_down(replica, time)?;
            }
            News::Lost(Loss::Unsynced) => {
                self.event(time, "disk-loss", format!("replica {replica} loses what it had not synced"))
            }
            News::Lost(Loss::All) => {
                self.event(time, "disk-loss", format!("replica {replica} loses everything"));
                self.log.iter_mut().try_for_each(|log| log.logs.on_wiped(replica))?;
            }
            News::Died(cause) => {
                member.up = false;
                return stalled(&[replica], format!("replica {replica} {cause}"));
            }
            News::Sealed { sequence, requests, bytes } => self.ledger.on_sealed(replica, sequence, requests, bytes)?,
            News::Answer(answer) => self.on_answer(time, replica, answer)?,
            News::Reply { id, scheduled, told } => {
                if !matches!(told, Told::Failed | Told::Unknown) {
                    self.on_final(time, replica);
                }
                self.service
                    .iter_mut()
                    .filter(|_| told == Told::Written)
                    .for_each(|service| service.last_write = Some(time));
                self.ledger.on_reply(replica, time, id, scheduled, told);
            }
            News::Log(event) => {
                match event {
                    LogEvent::Snapshot { height } => {
                        self.event(time, "snapshot", format!("replica {replica} caught up to height {height}"))
                    }
                    LogEvent::Committed { height } => self.ledger.recovery.on_commit(time, height),
                    _ => {}
                }
                self.log.iter_mut().try_for_each(|log| log.logs.observe(time, replica, event))?;
            }
            News::Leads(Some(term)) => self.event(time, "election", format!("replica {replica} leads in term {term}")),
            News::Leads(None) => self.event(time, "step-down", format!("replica {replica} no longer leads")),
            News::Status(status) => {
                member.progress = status.progress;
                during_load.into_iter().for_each(|time| self.count(time, replica, &status));
            }
            News::Broken(invariant) => {
                return diverged(
                    &[replica],
                    format!("on replica {replica} at height {}, {invariant}", member.progress.committed),
                );
            }
            News::Examined(examination) => member.examination = Some(examination),
            News::Note(_) => {}
        }
        Ok(())
    }

    fn on_answer(&mut self, time: Time, replica: ReplicaId, answer: Answer) -> Checked {
        match answer {
            Answer::Soft { sequence, outcomes } => self.ledger.on_soft(replica, time, sequence, outcomes, false),
            Answer::Interim { sequence, outcomes } => self.ledger.on_soft(replica, time, sequence, outcomes, true),
            Answer::RolledBack { sequence } => self.ledger.on_rolled_back(replica, time, sequence),
            Answer::Final(receipt) => {
                self.on_final(time, replica);
                let before = self.ledger.totals.finalized;
                self.ledger.on_final(replica, time, &receipt)?;
                // After a restart, a receipt may be for clients that have had an error instead.
                if let Some(log) = self.log.as_ref().filter(|_| self.ledger.totals.finalized > before) {
                    self.ledger.recovery.on_placed(time, replica, receipt.position, &log.logs);
                }
            }
        }
        Ok(())
    }

    fn on_final(&mut self, time: Time, replica: ReplicaId) {
        self.log.iter_mut().for_each(|log| log.liveness.on_final(time, replica));
        self.watch_stalls(time);
        self.stalls.on_final(time, replica);
    }

    fn count(&mut self, time: Time, replica: ReplicaId, status: &Status) {
        self.strain.observe(time.second(), replica, status, self.world.at(time).links.card_bandwidth(replica));
        self.count_traffic(time, replica, status);
        // Computing the last digests holds everything up, but nothing is being measured by then.
        if self.brief.runner.is_some() && self.unanswered() > 0 {
            let (second, delay) = (self.ledger.seconds.at(time), status.lateness.as_secs_f64() * 1e3);
            second.scheduler_delay_ms = Some(second.scheduler_delay_ms.map_or(delay, |worst| worst.max(delay)));
        }
    }

    fn count_traffic(&mut self, time: Time, replica: ReplicaId, status: &Status) {
        self.members.get_mut(replica).sent_bytes += status.net_bytes;
        let second = self.ledger.seconds.at(time);
        second.net_bytes += status.net_bytes;
        second.protocol_messages += status.protocol_messages;
        second.payload_bytes += status.payload_bytes;
    }

    /// Takes a sample of what the replicas use. The CPU time since the last one is shared out over its seconds.
    pub fn sample(&mut self, time: Time, usage: Usage) {
        let rss_bytes = Some(usage.rss_bytes).filter(|&bytes| bytes > 0);
        self.peak_rss_bytes = self.peak_rss_bytes.max(rss_bytes);
        let Some((since, before)) = self.usage.replace((time, usage)).filter(|(since, _)| *since < time) else {
            return;
        };
        let cores = usage.cpu.saturating_sub(before.cpu).div_duration_f64(time - since);
        for second in since.second().max(self.ledger.seconds.first_open())..=time.second() {
            let (start, end) = (Time::from_secs(second), Time::from_secs(second + 1));
            let row = self.ledger.seconds.at(start);
            *row.cpu_cores.get_or_insert(0.0) += cores * (time.min(end) - since.max(start)).as_secs_f64();
            row.rss_bytes = row.rss_bytes.max(rss_bytes);
        }
    }

    /// Takes a reading of a real host. Its own time is on the run clock.
    pub fn sample_host(&mut self, sample: HostSample) {
        if let Some(time) = self.world.load_time(sample.time.into()) {
            self.strain.hosts.observe(time, sample);
        }
    }

    /// Runs the checks that look at all replicas together.
    pub fn check(&mut self, time: Time) -> Checked {
        let up = self.members.up_count();
        let whole = self.members.connected(up) == up;
        if std::mem::replace(&mut self.whole, whole) != whole {
            let (event, verb) = if whole { ("reconnected", "joins") } else { ("disconnected", "no longer joins") };
            self.event(time, event, format!("gossip {verb} the {up} {} that are up", self.members.noun()));
        }
        self.watch_stalls(time);
        let Some(log) = &mut self.log else { return Ok(()) };
        self.events.extend(log.speculation.check(time, &log.logs)?.into_iter().map(|merge| (time, "merge", merge)));
        log.liveness.check(time, |replica| self.ledger.oldest(replica)).or_else(|stall| self.stall(&stall.reason))
    }

    fn watch_stalls(&mut self, time: Time) {
        self.stalls.watch(time.min(self.ledger.owed_until), |replica| self.ledger.oldest(replica));
    }

    /// Closes the next second if it ends by `time`.
    pub fn close(&mut self, time: Time) -> Result<Option<Closed>, Violation> {
        let end = Time::from_secs(self.ledger.seconds.first_open() + 1);
        (end <= time).then(|| self.close_at(end)).transpose()
    }

    /// Closes the next second at `end`, if that lies within it, as the last of a run that has failed.
    pub fn cut_short(&mut self, end: Time) -> Result<Option<Closed>, Violation> {
        if end.second() != self.ledger.seconds.first_open() || end == Time::from_secs(end.second()) {
            return Ok(None);
        }
        self.stopped = Some(end);
        self.close_at(end).map(Some)
    }

    fn close_at(&mut self, end: Time) -> Result<Closed, Violation> {
        let start = Time::from_secs(self.ledger.seconds.first_open());
        let (mut second, wait) = self.ledger.close(end)?;
        self.events.extend(self.ledger.recovery.events(start));
        second.phase = self.ledger.recovery.phase(&self.world, self.brief.warmup, start, wait);
        if self.stopped.is_some() {
            // As a steady second, it would lower every rate.
            second.phase = if second.phase == Phase::Steady { Phase::Drain } else { second.phase };
            second.cpu_cores = None;
        }
        self.strain.add(&mut second, self.usage.map_or(1, |(_, usage)| usage.cores));
        Ok(Closed { second, events: self.take_events(end) })
    }

    /// The events before `end`, in order.
    pub fn take_events(&mut self, end: Time) -> Vec<Event> {
        self.events.sort_by_key(|(time, ..)| *time);
        self.events.drain(..self.events.partition_point(|(time, ..)| *time < end)).collect()
    }

    /// The rows of the history that are complete.
    pub fn take_history(&mut self) -> impl Iterator<Item = HistoryRow> {
        self.ledger.history.iter_mut().flat_map(|rows| rows.drain(..))
    }

    /// The next closed second whose requests are all settled, or just the next once the run is `over`.
    pub fn take_requests(&mut self, over: bool) -> Option<Requests> {
        // Those of a second that a failure cut short had no time to be answered, and would lower every share.
        let end = self.stopped.map_or(self.ledger.seconds.first_open(), Time::second);
        self.ledger.cohorts.as_mut()?.take(end, over)
    }

    fn unanswered(&self) -> u64 {
        self.load.scheduled_before(Time::MAX) - self.ledger.totals.finalized - self.ledger.totals.failed
    }

    /// Whether every transaction has its last answer, and every replica that is up has caught up.
    pub fn is_drained(&self) -> bool {
        self.unanswered() == 0 && self.log.iter().all(|log| log.is_level(&self.members))
    }

    /// A stall, with the stage that stopped if that can be seen.
    pub fn stall(&self, what: &str) -> Checked {
        self.log.as_ref().map_or_else(|| stalled(&[], what.into()), |log| log.stall(what, &self.members, &self.ledger))
    }

    /// The stall of a run whose backlog did not drain in time.
    pub fn undrained(&self) -> Checked {
        self.stall(&format!("{} transactions were not final when `drain_timeout` ran out", self.unanswered()))
    }

    /// Whether every replica that is up has given its digests. If one has not and they are `overdue`, that is a stall.
    pub fn is_examined(&self, overdue: bool) -> Result<bool, Violation> {
        self.log.as_ref().map_or(Ok(true), |log| log.is_examined(&self.members, overdue))
    }

    /// The last checks, once the run has drained and the replicas are examined.
    pub fn judge(&self) -> Checked {
        self.log.iter().try_for_each(|log| log.judge(&self.members, &self.ledger))?;
        self.service.iter().try_for_each(|service| service.judge(self.ledger.totals.finalized))
    }

    /// Ends the run. The history may have more rows after this.
    pub fn conclude(&mut self, outcome: Checked) -> (Vec<ReplicaRow>, Conclusion) {
        self.ledger.abandon();
        let (totals, blocks) = (self.ledger.totals, self.log.as_ref().map(|log| log.logs.highest_commit()));
        let mean_tx_bytes = (totals.sealed > 0).then(|| totals.sealed_bytes as f64 / totals.sealed as f64);
        let spans = self.world.faults().enumerate().map(|(index, (fault, label))| FaultSpan {
            kind: fault.kind.clone(),
            label,
            start_s: fault.start.as_secs_f64(),
            end_s: if self.world.is_latent(index) { Some(fault.start) } else { fault.end }.map(|end| end.as_secs_f64()),
            ..FaultSpan::default()
        });
        let run = Outline {
            world: &self.world,
            threshold: Threshold::of(self.world.replicas, &self.brief.terms),
            mean_tx_bytes: mean_tx_bytes.unwrap_or_default(),
            block_fill: totals.sealed_bytes as f64 / (blocks.unwrap_or(0) as f64 * self.brief.terms.block_bytes as f64),
        };
        let limit = |steady: &Steady| if blocks.is_some() { steady.limit(&run) } else { steady.symptoms() };
        let mut conclusion = Conclusion {
            seed: self.world.seed,
            verdict: outcome.as_ref().map_or_else(|violation| violation.verdict, |()| Verdict::Pass),
            reason: outcome.err().map(|violation| violation.reason),
            mean_tx_bytes,
            judged_seconds: Some(self.brief.warmup.as_secs_f64().ceil() as u64..self.world.load_end.second()),
            stopped_at_ms: self.stopped.map(Time::as_millis_f64),
            likely_limits: self.strain.steady.iter().map(limit).collect(),
            levels: self.strain.levels.clone(),
            cpu_seconds: self.usage.map(|(_, usage)| usage.cpu.as_secs_f64()),
            peak_rss_bytes: self.peak_rss_bytes,
            conflict_pairs: self.load.pairs(),
            blocks,
            faults: spans.collect(),
            ..Conclusion::default()
        };
        conclusion.notes.extend(self.members.liars.notes(self.world.replicas, &self.brief.terms));
        self.ledger.recovery.conclude(&mut conclusion);
        self.strain.conclude(self.brief.runner.unwrap_or_default(), &mut conclusion);
        self.stalls.conclude(&mut conclusion);
        conclusion
            .notes
            .extend(self.service.as_ref().filter(|_| conclusion.verdict == Verdict::Pass).and_then(Service::doubt));
        if let late @ 1.. = self.ledger.seconds.late {
            conclusion.notes.push(format!("{late} answers were reported late, and count as given in a later second"));
        }
        (self.members.rows(), conclusion)
    }
}
