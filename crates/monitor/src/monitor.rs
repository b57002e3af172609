//! The one way in for reports, and the one way out for rows.

mod outside;

use std::sync::Arc;

use riftbench_core::{ReplicaId, Time, spell_ids};
use riftbench_replica::{Answer, Experiment, LogEvent, News, Report, Status, Usage};
use riftbench_report::{Conclusion, FaultSpan, HistoryRow, HostSample, ReplicaRow, Requests, Second, Verdict};

use self::outside::Outside;
use crate::checks::{Checked, Liveness, Logs, Speculation, Violation, diverged, longest_timer, same_ends, stalled};
use crate::earshot;
use crate::ledger::Ledger;
use crate::members::{Member, Members};
use crate::merge::Merge;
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

/// What to record beside the answers, and what not to rely on.
#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// A row for each transaction.
    pub history: bool,
    /// The waits by the second in which the requests were made.
    pub requests: bool,
    /// How late the replicas' steps are, which means something only where work takes time.
    pub lateness: bool,
    /// Whether partitions may begin and end at other times than planned. Then no commit is known to lack a quorum.
    pub external_partitions: bool,
}

/// Watches one run. The times that it is given and gives are load time, but for those in a [`Report`].
pub struct Monitor {
    options: Options,
    experiment: Arc<Experiment>,
    /// Who is up, and how far.
    pub members: Members,
    ledger: Ledger,
    logs: Logs,
    speculation: Speculation,
    liveness: Liveness,
    stalls: Stalls,
    merge: Merge,
    strain: Strain,
    events: Vec<Event>,
    /// Whether gossip has joined up all replicas that are up.
    whole: bool,
    /// The latest sample, with its time.
    usage: Option<(Time, Usage)>,
    peak_rss_bytes: Option<u64>,
    /// If the replicas are someone else's program.
    outside: Option<Outside>,
}

impl Monitor {
    /// A monitor to which every replica is down.
    pub fn new(experiment: &Arc<Experiment>, options: Options) -> Self {
        let (scenario, latency) = (&experiment.scenario, experiment.plan.max_latency());
        let ledger = Ledger::new(experiment, options.history, options.requests);
        Self {
            options,
            merge: Merge::new(ledger.recovery.heal_times()),
            members: Members::new(scenario.replicas),
            ledger,
            logs: Logs::new(scenario.replicas),
            speculation: Speculation::new(scenario.replicas, latency),
            liveness: Liveness::new(
                scenario.replicas,
                longest_timer(experiment),
                latency + scenario.tuning.batch_interval,
            ),
            stalls: Stalls::new(scenario.replicas, experiment.plan.usual_latency()),
            strain: Strain::of(if scenario.node.is_some() { "the router" } else { "replicas" }),
            events: Vec::new(),
            whole: true,
            usage: None,
            peak_rss_bytes: None,
            outside: scenario.node.as_ref().map(|_| Outside::default()),
            experiment: experiment.clone(),
        }
    }

    /// Records an event.
    pub fn event(&mut self, time: Time, event: &'static str, detail: String) {
        self.events.push((time, event, detail));
    }

    /// Learns that a fault on links was aimed at `proposer` at `time`.
    pub fn on_aim(&mut self, time: Time, proposer: ReplicaId) {
        self.ledger.seconds.on_aim(time, proposer);
    }

    /// Learns which replicas the faults leave running from `time` on.
    pub fn regroup(&mut self, time: Time, running: &[ReplicaId]) {
        self.watch_stalls(time);
        if self.outside.is_some() {
            self.forget_given_up(time);
        }
        let epoch = self.experiment.aimed_plan().at(time);
        let sides = epoch.links.sides_among(running.iter().copied());
        self.ledger.recovery.regroup(time, running.iter().copied().filter(|&id| !self.stalls.is_in_majority(id)));
        self.stalls.regroup(time, &sides);
        if !self.options.external_partitions {
            self.ledger.quorum.regroup(time, &sides);
        }
        // Nothing is promised of a side whose messages are tampered with, nor progress of one whose links are degraded.
        let sides = if epoch.messages.is_empty() && self.outside.is_none() { &sides[..] } else { &[] };
        let degraded = epoch.links.network() != self.experiment.scenario.network || epoch.links.is_uneven();
        let scenario = &self.experiment.scenario;
        let circles: Vec<_> = sides.iter().map(|side| earshot::circle(scenario, &epoch.links, side)).collect();
        let keeps_order = self.experiment.is_speculative() && circles == sides;
        self.speculation.regroup(time, if keeps_order { sides } else { &[] });
        self.liveness.regroup(time, if degraded { &[] } else { &circles });
        // A partition that takes over an earlier aim has no aim of its own to report.
        let starting = (0..scenario.faults.len()).filter(|&fault| time == scenario.faults[fault].start.into());
        for proposer in starting.filter_map(|fault| self.experiment.aimed_at(scenario.aim_taken_by(fault)?)) {
            self.ledger.seconds.on_aim(time, proposer);
        }
    }

    /// Counts and checks a report.
    pub fn report(&mut self, Report { replica, time, news }: Report) -> Checked {
        let during_load = self.experiment.load_time(time);
        let time = during_load.unwrap_or_default();
        let member = self.members.get_mut(replica);
        match news {
            News::Up => {
                *member = Member { up: true, sent_bytes: member.sent_bytes, ..Member::default() };
                self.ledger.on_up(replica, time)?;
            }
            // Its clients time out by themselves.
            News::Down if self.outside.is_some() => member.up = false,
            News::Down => {
                member.up = false;
                self.ledger.on_down(replica, time)?;
            }
            News::Died(cause) => {
                member.up = false;
                return stalled(format!("replica {replica} {cause}"));
            }
            News::Sealed { sequence, requests, bytes } => self.ledger.on_sealed(replica, sequence, requests, bytes)?,
            News::Answer(Answer::Soft { sequence, outcomes }) => {
                self.ledger.on_soft(replica, time, sequence, outcomes, false)
            }
            News::Answer(Answer::Interim { sequence, outcomes }) => {
                self.ledger.on_soft(replica, time, sequence, outcomes, true)
            }
            News::Answer(Answer::RolledBack { sequence }) => self.ledger.on_rolled_back(replica, time, sequence),
            News::Answer(Answer::Final(receipt)) => {
                self.liveness.on_final(time, replica);
                self.watch_stalls(time);
                self.stalls.on_final(time, replica);
                let before = self.ledger.totals.finalized;
                self.ledger.on_final(replica, time, &receipt)?;
                // After a restart, a receipt may be for clients that have had an error instead.
                if self.ledger.totals.finalized > before
                    && let Some(heal) = self.ledger.recovery.let_back_in(replica, time)
                {
                    self.merge.on_final(heal, time, receipt.position, &self.logs);
                }
            }
            News::Log(event) => {
                if let LogEvent::Snapshot { height } = event {
                    self.event(time, "snapshot", format!("replica {replica} caught up to height {height}"));
                }
                self.merge.on_log(time, event);
                self.logs.observe(replica, event)?;
            }
            News::Status(status) => {
                member.progress = status.progress;
                during_load.into_iter().for_each(|time| self.count(time, replica, &status));
            }
            News::Broken(invariant) => {
                return diverged(format!("on replica {replica} at height {}, {invariant}", member.progress.committed));
            }
            News::Examined(examination) => member.examination = Some(examination),
        }
        Ok(())
    }

    fn count(&mut self, time: Time, replica: ReplicaId, status: &Status) {
        let links = &self.experiment.aimed_plan().at(time).links;
        let mut uplink = links.network();
        uplink.bandwidth = links.card_bandwidth(replica);
        self.strain.observe(time.second(), replica, status, &uplink);
        self.members.get_mut(replica).sent_bytes += status.net_bytes;
        let answered = self.unanswered() == 0;
        let second = self.ledger.seconds.at(time);
        second.net_bytes += status.net_bytes;
        second.protocol_messages += status.protocol_messages;
        second.payload_bytes += status.payload_bytes;
        // Computing the last digests holds everything up, but nothing is being measured by then.
        if self.options.lateness && !answered {
            let delay = status.lateness.as_secs_f64() * 1e3;
            second.scheduler_delay_ms = Some(second.scheduler_delay_ms.map_or(delay, |worst| worst.max(delay)));
        }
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
        if let Some(time) = self.experiment.load_time(sample.time.into()) {
            self.strain.hosts.observe(time, sample);
        }
    }

    /// Runs the checks that look at all replicas together.
    pub fn check(&mut self, time: Time) -> Checked {
        let up = self.members.up_count();
        let whole = self.members.connected(up) == up;
        if std::mem::replace(&mut self.whole, whole) != whole {
            let (event, verb) = if whole { ("reconnected", "joins") } else { ("disconnected", "no longer joins") };
            self.event(time, event, format!("gossip {verb} the {up} replicas that are up"));
        }
        for merge in self.speculation.check(time, &self.logs)? {
            self.event(time, "merge", merge);
        }
        self.watch_stalls(time);
        self.liveness.check(time, |replica| self.ledger.oldest(replica)).or_else(|stall| self.stall(&stall.reason))
    }

    fn watch_stalls(&mut self, time: Time) {
        // Once the load has ended, clients of nodes only wait for their timeouts.
        let time = if self.outside.is_some() { time.min(self.experiment.load_end()) } else { time };
        self.stalls.watch(time, |replica| self.ledger.oldest(replica));
    }

    /// Closes the next second if it ends by `time`.
    pub fn close(&mut self, time: Time) -> Result<Option<Closed>, Violation> {
        let first = self.ledger.seconds.first_open();
        let (start, end) = (Time::from_secs(first), Time::from_secs(first + 1));
        if time < end {
            return Ok(None);
        }
        ReplicaId::all(self.experiment.scenario.replicas).try_for_each(|id| self.ledger.refuse_before(id, end))?;
        let mut second = self.ledger.seconds.close();
        self.events.extend(self.ledger.recovery.events(start));
        let oldest = ReplicaId::all(self.experiment.scenario.replicas).filter_map(|id| self.ledger.oldest(id)).min();
        let wait = match self.outside {
            Some(_) => outside::longest_wait(&second),
            None => second.final_latency.max().max(end - oldest.unwrap_or(end)),
        };
        second.phase = self.ledger.recovery.phase(&self.experiment, start, wait);
        self.strain.add(&mut second, self.usage.map_or(1, |(_, usage)| usage.cores));
        Ok(Some(Closed { second, events: self.take_events(end) }))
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
        self.ledger.cohorts.as_mut()?.take(self.ledger.seconds.first_open(), over)
    }

    fn unanswered(&self) -> u64 {
        self.experiment.load.total() - self.ledger.totals.finalized - self.ledger.totals.failed
    }

    /// Whether every transaction has its last answer, and every replica that is up has caught up.
    pub fn is_drained(&self) -> bool {
        // An answer may come ahead of the end of its entry, while every replica's last status still says level.
        let all_final = self.logs.final_height() >= self.logs.highest_commit();
        self.unanswered() == 0 && all_final && self.members.behind(&self.logs).is_empty()
    }

    /// A stall, with the stage that stopped.
    pub fn stall(&self, what: &str) -> Checked {
        if self.outside.is_some() {
            return stalled(what.into());
        }
        stalled(format!("{what}; {}", self.members.stuck_stage(self.ledger.totals.sealed, &self.logs)))
    }

    /// The stall of a run whose backlog did not drain in time.
    pub fn undrained(&self) -> Checked {
        self.stall(&format!("{} transactions were not final when `drain_timeout` ran out", self.unanswered()))
    }

    /// Whether every replica that is up has been examined. If one has not and they are `overdue`, that is a stall.
    pub fn is_examined(&self, overdue: bool) -> Result<bool, Violation> {
        match &self.members.unexamined()[..] {
            _ if self.outside.is_some() => Ok(true),
            silent @ [_, ..] if overdue => {
                stalled(format!("replicas {} did not report their digests", spell_ids(silent)))
            }
            silent => Ok(silent.is_empty()),
        }
    }

    /// The last checks, once the run has drained and the replicas are examined.
    pub fn judge(&self) -> Checked {
        if let Some(outside) = &self.outside {
            return self.judge_outside(outside);
        }
        same_ends(self.members.examinations(), self.logs.highest_commit())?;
        match self.members.examinations().next() {
            _ if self.ledger.totals.finalized == 0 => self.stall("nothing became final"),
            None => self.stall("no replica is left to examine"),
            Some((_, end)) => self.ledger.positions.close(end.final_transactions, self.ledger.totals.failed),
        }
    }

    /// Ends the run. The history may have more rows after this.
    pub fn conclude(&mut self, outcome: Checked) -> (Vec<ReplicaRow>, Conclusion) {
        self.ledger.abandon();
        let (totals, mut conclusion) = (self.ledger.totals, Conclusion::default());
        (conclusion.verdict, conclusion.reason) = match outcome {
            Ok(()) => (Verdict::Pass, None),
            Err(violation) => (violation.verdict, Some(violation.reason)),
        };
        conclusion.seed = self.experiment.seed;
        conclusion.mean_tx_bytes = (totals.sealed > 0).then(|| totals.sealed_bytes as f64 / totals.sealed as f64);
        (conclusion.first_final_after_heal_ms, conclusion.backlog_drained_ms) = self.ledger.recovery.figures();
        conclusion.merge_final_after_heal_ms =
            self.ledger.recovery.main_heal().and_then(|heal| self.merge.after_heal_ms(heal));
        let (warmup, load_end) = (self.experiment.scenario.warmup, self.experiment.load_end());
        conclusion.judged_seconds = Some(warmup.as_secs_f64().ceil() as u64..load_end.second());
        conclusion.cpu_seconds = self.usage.map(|(_, usage)| usage.cpu.as_secs_f64());
        conclusion.peak_rss_bytes = self.peak_rss_bytes;
        conclusion.conflict_pairs = Some(self.experiment.load.pairs());
        conclusion.blocks = Some(self.logs.highest_commit());
        for span in self.experiment.plan.spans() {
            let mut fault = FaultSpan::default();
            (fault.kind, fault.label) = (span.kind.into(), span.label);
            (fault.start_s, fault.end_s) = (span.start.as_secs_f64(), span.end.map(|end| end.as_secs_f64()));
            conclusion.faults.push(fault);
        }
        self.strain.conclude(&mut conclusion);
        self.stalls.conclude(&mut conclusion);
        let (scenario, size) = (&self.experiment.scenario, conclusion.mean_tx_bytes.unwrap_or_default());
        conclusion.likely_limit =
            Some(self.strain.steady.limit(scenario, self.members.up_count(), size, self.logs.highest_commit()));
        self.outside.iter().for_each(|outside| self.conclude_outside(outside, &mut conclusion));
        if let late @ 1.. = self.ledger.seconds.late {
            conclusion.notes.push(format!("{late} answers were reported late, and count as given in a later second"));
        }
        (self.members.rows(), conclusion)
    }
}
