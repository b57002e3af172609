//! Every transaction from its schedule to its last answer. All times here are load time.
//!
//! The ledger follows each replica's schedule by itself, so it notices a transaction that a replica never took, and it
//! outlives a crash.

mod single;

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::observe::{Outcomes, Receipt};
use riftbench_core::{Client, Load, Outcome, ReplicaId, Request, Time};
use riftbench_report::{Answer, HistoryRow, Second};
use riftbench_world::{Epoch, World};

use crate::Brief;
use crate::cohorts::Cohorts;
use crate::recovery::Recovery;
use crate::seconds::Seconds;
use riftbench_checks::{Checked, Conflicts, Positions, Quorum, Threshold, Violation, lost};

/// Longer than any run.
const FOREVER: Duration = Duration::from_secs(7 * 24 * 3600);

/// A batch that is not final.
struct Waiting {
    sequence: u32,
    /// Each with its index in the batch.
    requests: Vec<(u32, Request)>,
    soft: Option<(Time, Outcomes)>,
    /// Whether that answer was an interim one, and whether the batch has been executed in the order.
    interim: bool,
    ordered: bool,
}

struct Origin {
    /// What the replica has not taken yet.
    schedule: Box<dyn Client>,
    down_since: Option<Time>,
    /// If so, it is down for good as far as its clients go.
    has_lied: bool,
    waiting: VecDeque<Waiting>,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Totals {
    pub sealed: u64,
    pub sealed_bytes: u64,
    pub finalized: u64,
    pub failed: u64,
}

pub(crate) struct Ledger {
    origins: Vec<Origin>,
    kinds: &'static [&'static str],
    /// Whether clients give up by themselves, and report it. Otherwise they wait until their replica is down.
    gives_up: bool,
    /// After this, clients only wait for their time-outs.
    pub owed_until: Time,
    conflicts: Conflicts,
    pub positions: Positions,
    quorum: Option<Quorum>,
    pub seconds: Seconds,
    pub recovery: Recovery,
    pub totals: Totals,
    /// If they are wanted.
    pub cohorts: Option<Cohorts>,
    deadline: Duration,
    /// The rows that are not yet written, if a history is wanted.
    pub history: Option<Vec<HistoryRow>>,
}

fn answer(outcome: Outcome) -> Answer {
    match outcome {
        Outcome::Applied | Outcome::Read(_) => Answer::Applied,
        Outcome::Aborted => Answer::Aborted,
    }
}

fn history_row(
    kinds: &[&'static str],
    origin: ReplicaId,
    request: &Request,
    soft: Option<(Time, Outcome)>,
) -> HistoryRow {
    HistoryRow {
        id: request.id,
        origin: origin.0,
        kind: kinds.get(usize::from(request.label.kind)).copied().unwrap_or_default(),
        submitted_us: request.scheduled.as_micros(),
        soft_us: soft.map(|(time, _)| time.as_micros()),
        soft_outcome: soft.map(|(_, outcome)| answer(outcome)),
        key: request.label.key,
        soft_value: soft.and_then(|(_, outcome)| outcome.value()),
        ..HistoryRow::default()
    }
}

impl Waiting {
    /// Counts the answers that would have been the first if there were no interim ones.
    fn count_ordered(&mut self, time: Time, deadline: Duration, seconds: &mut Seconds, cohorts: &mut Option<Cohorts>) {
        if !std::mem::replace(&mut self.ordered, true) {
            let time = seconds.admit(time, 0);
            for (_, Request { scheduled, .. }) in &self.requests {
                *seconds.at(time).timely_ordered.get_or_insert(0) += u64::from(time - *scheduled <= deadline);
                cohorts.iter_mut().for_each(|cohorts| cohorts.on_ordered(*scheduled, time - *scheduled));
            }
        }
    }

    fn soft_answer(&self, index: u32) -> Option<(Time, Outcome)> {
        self.soft.as_ref().map(|(time, outcomes)| (*time, outcomes.get(index)))
    }
}

impl Ledger {
    pub fn new(world: &World, load: &Arc<dyn Load>, brief: &Brief) -> Self {
        let origin = |id| Origin {
            schedule: load.clone().client(id),
            down_since: None,
            has_lied: false,
            waiting: VecDeque::new(),
        };
        Self {
            origins: ReplicaId::all(world.replicas).map(origin).collect(),
            kinds: load.kinds(),
            gives_up: brief.shows.history,
            owed_until: if brief.shows.history { world.load_end } else { Time::MAX },
            conflicts: Conflicts::default(),
            positions: Positions::default(),
            quorum: brief.terms.strike.map(|grace| Quorum::new(Threshold::of(world.replicas, &brief.terms), grace)),
            seconds: Seconds::new(world, load),
            recovery: Recovery::new(world, &**load),
            totals: Totals::default(),
            cohorts: brief.requests.then(|| Cohorts::new(load, world.load_end, brief.deadline)),
            deadline: brief.deadline,
            history: brief.history.then(Vec::new),
        }
    }

    /// Takes the replicas that are `running` from `time` on, and those that were `cut_off` from a majority until then.
    pub fn regroup(&mut self, time: Time, epoch: &Epoch, running: &[ReplicaId], cut_off: &[ReplicaId]) {
        if let Some(quorum) = &mut self.quorum {
            let liars = ReplicaId::all(self.origins.len()).filter(|id| self.origins[id.index()].has_lied);
            // Liars need not relay, but they may.
            let sides = match epoch.links.twins_may_join_sides() {
                true => vec![running.to_vec()],
                false => epoch.links.sides_among(running.iter().copied()),
            };
            quorum.regroup(time, &sides, &Vec::from_iter(liars), epoch.is_recut);
        }
        // What they were asked has been given up, and is no work for the majority that they join.
        for id in cut_off.iter().filter(|_| self.gives_up) {
            self.origins[id.index()].schedule.skip_before(time);
        }
    }

    /// Takes the second that `end`s then, with the longest that any transaction was waiting in it.
    pub fn close(&mut self, end: Time) -> Result<(Second, Duration), Violation> {
        let origins = ReplicaId::all(self.origins.len());
        origins.clone().try_for_each(|id| self.refuse_before(id, end))?;
        let second = self.seconds.close(end);
        let still_waiting = match self.gives_up {
            false => end - origins.filter_map(|id| self.oldest(id)).min().unwrap_or(end),
            // A client that gives up has waited too long, however briefly.
            true if second.failed * 10 > second.submitted => FOREVER,
            true => Duration::ZERO,
        };
        let wait = second.final_latency.max().max(still_waiting);
        Ok((second, wait))
    }

    /// When the oldest transaction of `origin` that has no last answer was scheduled, which may be in the future.
    pub fn oldest(&self, origin: ReplicaId) -> Option<Time> {
        let origin = &self.origins[origin.index()];
        let sealed = origin.waiting.iter().flat_map(|batch| &batch.requests).next();
        sealed.map(|(_, request)| request.scheduled).or(origin.schedule.due())
    }

    pub fn on_sealed(&mut self, id: ReplicaId, sequence: u32, requests: Vec<Request>, bytes: u64) -> Checked {
        self.totals.sealed += requests.len() as u64;
        self.totals.sealed_bytes += bytes;
        let origin = &mut self.origins[id.index()];
        let mut batch = Waiting {
            sequence,
            requests: Vec::with_capacity(requests.len()),
            soft: None,
            interim: false,
            ordered: false,
        };
        for (index, request) in (0..).zip(requests) {
            match origin.schedule.next_id() {
                Some(next) if next < request.id => {
                    return lost(&[id], format!("replica {id} never took transaction {next}"));
                }
                Some(next) if next == request.id => {
                    origin.schedule.skip();
                    batch.requests.push((index, request));
                }
                // It was given up on while the replica was slow to report its restart.
                _ => {}
            }
        }
        origin.waiting.push_back(batch);
        Ok(())
    }

    pub fn on_soft(&mut self, id: ReplicaId, time: Time, sequence: u32, outcomes: Outcomes, interim: bool) {
        let Some(batch) = self.origins[id.index()].find(sequence) else { return };
        if !interim {
            batch.count_ordered(time, self.deadline, &mut self.seconds, &mut self.cohorts);
        }
        if batch.soft.is_some() {
            return;
        }
        let count = batch.requests.len() as u64;
        let time = self.seconds.admit(time, count);
        (batch.soft, batch.interim) = (Some((time, outcomes)), interim);
        self.seconds.side_at(time, id).into_iter().for_each(|side| side.soft += count);
        let second = self.seconds.at(time);
        second.soft += count;
        second.interim += if interim { count } else { 0 };
        for (_, request) in &batch.requests {
            let wait = time - request.scheduled;
            second.soft_latency.record(wait);
            *second.timely.get_or_insert(0) += u64::from(wait <= self.deadline);
            self.cohorts.iter_mut().for_each(|cohorts| cohorts.on_soft(request.scheduled, wait));
        }
    }

    pub fn on_rolled_back(&mut self, id: ReplicaId, time: Time, sequence: u32) {
        if let Some(batch) = self.origins[id.index()].find(sequence).filter(|batch| batch.soft.is_some()) {
            self.seconds.at(time).rolled_back += batch.requests.len() as u64;
        }
    }

    pub fn on_final(&mut self, id: ReplicaId, time: Time, receipt: &Receipt) -> Checked {
        // A restart or a snapshot repeats old receipts.
        let waiting = &mut self.origins[id.index()].waiting;
        let Some(mut batch) = waiting.pop_front_if(|oldest| oldest.sequence <= receipt.sequence) else { return Ok(()) };
        if batch.sequence < receipt.sequence {
            return lost(
                &[id],
                format!("replica {id} made its batch {} final without batch {}", receipt.sequence, batch.sequence),
            );
        }
        let Some(&(first, _)) = batch.requests.first() else { return Ok(()) };
        let (count, given) = (batch.requests.len() as u64, time);
        let time = self.seconds.admit(time, count);
        batch.count_ordered(time, self.deadline, &mut self.seconds, &mut self.cohorts);
        self.totals.finalized += count;
        self.recovery.on_final(time, id);
        self.seconds.side_at(time, id).into_iter().for_each(|side| side.finalized += count);
        for (index, request) in &batch.requests {
            let (soft, last) = (batch.soft_answer(*index), receipt.outcomes.get(*index));
            let second = self.seconds.at(time);
            second.finalized += 1;
            second.aborted += u64::from(last == Outcome::Aborted);
            if soft.is_some_and(|(_, soft)| soft != last) {
                second.changed += 1;
                second.changed_interim += u64::from(batch.interim);
                second.changed_injected += u64::from(request.pair.is_some());
            }
            second.final_latency.record(time - request.scheduled);
            *second.timely.get_or_insert(0) += u64::from(soft.is_none() && time - request.scheduled <= self.deadline);
            self.settle(id, request, soft, time, Some((last, receipt.position + u64::from(*index))))?;
        }
        self.positions.claim(id, receipt.position + u64::from(first), count)?;
        let newest = self.quorum.as_ref().zip(batch.requests.last());
        newest.map_or(Ok(()), |(quorum, (_, newest))| quorum.on_final(given, id, newest.scheduled))
    }

    pub fn on_down(&mut self, id: ReplicaId, time: Time) -> Checked {
        let origin = &mut self.origins[id.index()];
        origin.down_since = origin.down_since.or((!self.gives_up).then_some(time));
        for batch in std::mem::take(&mut origin.waiting) {
            batch
                .requests
                .iter()
                .try_for_each(|(index, request)| self.fail(id, request, batch.soft_answer(*index), time))?;
        }
        Ok(())
    }

    pub fn on_up(&mut self, id: ReplicaId, time: Time) -> Checked {
        self.refuse_before(id, time)?;
        self.origins[id.index()].down_since = None;
        Ok(())
    }

    pub fn on_liar(&mut self, id: ReplicaId, time: Time) -> Checked {
        self.refuse_before(id, time)?;
        self.origins[id.index()].has_lied = true;
        self.on_down(id, time)
    }

    /// Fails what was scheduled before `time`, if the replica is down.
    fn refuse_before(&mut self, id: ReplicaId, time: Time) -> Checked {
        while let Origin { schedule, down_since: Some(since), .. } = &mut self.origins[id.index()]
            && schedule.due().is_some_and(|due| due < time)
        {
            let (request, since) = (schedule.next(None, &mut Vec::new()), *since);
            self.fail(id, &request, None, request.scheduled.max(since))?;
        }
        Ok(())
    }

    /// Adds to the history the transactions that were taken and never answered.
    pub fn abandon(&mut self) {
        let Some(history) = &mut self.history else { return };
        for (id, origin) in ReplicaId::all(self.origins.len()).zip(&self.origins) {
            for batch in &origin.waiting {
                history.extend(
                    batch
                        .requests
                        .iter()
                        .map(|(index, request)| history_row(self.kinds, id, request, batch.soft_answer(*index))),
                );
            }
        }
    }

    fn fail(&mut self, id: ReplicaId, request: &Request, soft: Option<(Time, Outcome)>, time: Time) -> Checked {
        let time = self.seconds.admit(time, 0);
        self.seconds.at(time).failed += 1;
        self.totals.failed += 1;
        self.settle(id, request, soft, time, None)
    }

    /// `placed` is the final outcome with its position, or `None` for an error.
    fn settle(
        &mut self,
        id: ReplicaId,
        request: &Request,
        soft: Option<(Time, Outcome)>,
        time: Time,
        placed: Option<(Outcome, u64)>,
    ) -> Checked {
        let (last, position) = placed.unzip();
        let is_kept = soft.map(|(_, soft)| Some(soft) == last);
        if self.origins[id.index()].has_lied {
            self.recovery.leave_out(request.id);
            self.cohorts.iter_mut().for_each(|cohorts| cohorts.leave_out(request.scheduled, soft.is_some()));
        } else {
            self.recovery.on_settled(request.id, id, time, last.is_none());
            if let Some(cohorts) = &mut self.cohorts {
                let wait = last.map(|_| time - request.scheduled);
                let is_injected = request.pair.is_some() && wait.is_some();
                match is_kept {
                    None => cohorts.on_first(request.scheduled, wait),
                    Some(kept) => cohorts.on_soft_settled(request.scheduled, kept, is_injected),
                }
                cohorts.on_settled(request.scheduled, wait);
            }
        }
        if let Some(history) = &mut self.history {
            let mut row = history_row(self.kinds, id, request, soft);
            (row.final_us, row.position) = (Some(time.as_micros()), position);
            (row.final_outcome, row.final_value) =
                (Some(last.map_or(Answer::Failed, answer)), last.and_then(Outcome::value));
            if is_kept == Some(false) && row.soft_outcome == row.final_outcome {
                row.soft_outcome = Some(Answer::Changed);
            }
            history.push(row);
        }
        request.pair.map_or(Ok(()), |pair| self.conflicts.answer(pair, id, last))
    }
}

impl Origin {
    fn find(&mut self, sequence: u32) -> Option<&mut Waiting> {
        let at = self.waiting.binary_search_by_key(&sequence, |batch| batch.sequence).ok()?;
        self.waiting.get_mut(at)
    }
}
