//! Answering through a merge.
//!
//! After sides meet, a new batch waits behind the backlog: that must be fetched, and on a losing side the replica's
//! speculation must be undone and done again. Meanwhile the replica keeps a copy of the state that its clients last
//! saw, and executes their batches on that, as a side of one would. The copy is never read by the protocol, the log or
//! a final answer, and is dropped once the order has caught up.
//!
//! Only a merge brings these *interim* answers, and only for a bounded time. Any other stall stays an outage.

use std::collections::VecDeque;
use std::time::Duration;

use riftbench_core::observe::{Answer, Outcomes};
use riftbench_core::{Application, BatchHeader, Cut, ReplicaId, Setup, Time};
use riftbench_gossip::{Batches, Gossip};

use super::executor::Executor;
use super::log::Log;
use super::meeting::Meeting;

/// A batch is overdue after this many usual waits.
const OVERDUE: u32 = 2;
/// A merge is over after this many usual waits in which it made no headway.
const PATIENCE: u32 = 8;
/// The usual wait is a mean over about this many batches.
const MEMORY: u32 = 16;

pub(super) struct Interim {
    me: ReplicaId,
    /// The own batches that are not final, with the moment at which each was sealed.
    sealed: VecDeque<(u32, Time)>,
    /// From sealing a batch to executing it in the order. A replica that has never done so has no old state to keep.
    usual_wait: Option<Duration>,
    /// The newest own batches that have been executed in the order, and at all.
    ordered: u32,
    answered: u32,
    meeting: Meeting,
    /// The count of the executor's steps at the last review.
    steps: u64,
    /// The old state, and the batches in it.
    copy: Option<(Box<dyn Application>, Cut)>,
}

impl Interim {
    pub fn new(setup: Setup, now: Time) -> Self {
        Self {
            me: setup.id,
            sealed: VecDeque::new(),
            usual_wait: None,
            ordered: 0,
            answered: 0,
            meeting: Meeting::new(setup.replicas, now),
            steps: 0,
            copy: None,
        }
    }

    pub fn on_sealed(&mut self, now: Time, sequence: u32) {
        self.sealed.push_back((sequence, now));
    }

    /// The old state, while clients are answered from it.
    pub fn state(&self) -> Option<&dyn Application> {
        self.copy.as_ref().map(|(state, _)| &**state)
    }

    /// Makes, uses or drops the copy. This must come between a rollback of the log and the undoing that follows it.
    pub fn review(&mut self, now: Time, gossip: &Gossip, log: &Log, executor: &mut Executor) {
        self.time_waits(now, executor.cut.get(self.me));
        let settled = log.entry(executor.finality.height).cut.get(self.me);
        while self.sealed.pop_front_if(|(sequence, _)| *sequence <= settled).is_some() {}

        let usual = self.usual_wait.unwrap_or_default();
        self.meeting.watch(now, gossip.members(), usual * PATIENCE);
        let has_moved = std::mem::replace(&mut self.steps, executor.steps) != executor.steps;
        if !self.meeting.is_open(now) {
            self.copy = None;
            return;
        }
        let is_busy = gossip.is_catching_up() || gossip.is_merging() || executor.must_undo();
        if is_busy || (has_moved && self.copy.is_some()) {
            self.meeting.note_work(now, usual * PATIENCE);
        }
        let wait = self.beyond(executor.cut.get(self.me)).next().map_or(Duration::ZERO, |(_, sealed)| now - sealed);
        if executor.must_undo() || wait > usual * OVERDUE {
            self.keep_state(now, gossip.batches(), executor);
        }
        let Some((_, cut)) = &self.copy else { return };
        if !self.meeting.is_merging(now) || (!is_busy && wait <= usual && executor.cut.covers(&executor.seen)) {
            self.copy = None;
        } else if cut.get(self.me) < gossip.batches().held().get(self.me) {
            self.extend(cut.clone(), gossip.batches(), executor);
        }
    }

    /// Makes the copy, if this is a merge and there is none yet.
    pub fn keep_state(&mut self, now: Time, batches: &Batches, executor: &mut Executor) {
        if self.copy.is_none() && self.meeting.is_merging(now) {
            self.copy = executor.fork().map(|state| (state, executor.cut.clone()));
            // Waiting batches may refer to anything that their clients saw, even if it has been undone since.
            self.extend(executor.seen.clone(), batches, executor);
        }
    }

    fn beyond(&self, sequence: u32) -> impl Iterator<Item = (u32, Time)> {
        self.sealed.range(self.sealed.partition_point(|(sealed, _)| *sealed <= sequence)..).copied()
    }

    fn time_waits(&mut self, now: Time, executed: u32) {
        if executed > self.ordered && self.copy.is_none() {
            let waits = self.beyond(self.ordered).take_while(|(sequence, _)| *sequence <= executed);
            self.usual_wait = waits.fold(self.usual_wait, |usual, (_, sealed)| {
                Some(usual.map_or(now - sealed, |usual| (usual * (MEMORY - 1) + (now - sealed)) / MEMORY))
            });
        }
        (self.ordered, self.answered) = (self.ordered.max(executed), self.answered.max(executed));
    }

    /// Executes on the copy what it lacks of `target`, and all the own batches that it lacks.
    fn extend(&mut self, mut target: Cut, batches: &Batches, executor: &mut Executor) {
        // A snapshot can bring a twin own batches that its other copy has sealed.
        self.copy.take_if(|(_, cut)| cut.get(self.me) < batches.dropped().get(self.me));
        let Some((state, cut)) = &mut self.copy else { return };
        target.set(self.me, batches.held().get(self.me));
        let mut outcomes = Vec::new();
        for batch in batches.between(cut, &target) {
            outcomes.clear();
            state.execute(batch, &mut outcomes);
            state.finalize(batch);
            executor.effort.executed += u64::from(batch.count());
            executor.effort.finalized += u64::from(batch.count());
            let BatchHeader { origin, sequence, .. } = *batch.header();
            if origin == self.me && sequence > self.answered {
                self.answered = sequence;
                executor.answers.push(Answer::Interim { sequence, outcomes: Outcomes::new(&outcomes) });
            }
        }
        *cut = target;
    }
}
