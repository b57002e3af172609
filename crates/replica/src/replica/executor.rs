//! Running the application after the log: executing, undoing and finalising.
//!
//! The executor chases the log in short steps, so that a merge of a minute's work does not hold up votes or heartbeats.

use std::collections::VecDeque;
use std::sync::Arc;

use riftbench_core::observe::{Answer, Outcomes, Receipt};
use riftbench_core::{Application, Batch, BatchHeader, Cut, Flaw, Height, Outcome, ReplicaId, codec};
use riftbench_gossip::Batches;

use super::Effort;
use super::finality::{Finality, Snapshot};
use super::log::Log;
use super::optimism::Optimism;

/// The application, with the flaw that it has been given on purpose, if any.
pub(crate) struct Served {
    pub application: Box<dyn Application>,
    pub flaw: Option<Box<dyn Flaw>>,
}

impl Served {
    pub fn execute(&mut self, batch: &Batch, outcomes: &mut Vec<Outcome>) {
        match &mut self.flaw {
            Some(flaw) => flaw.execute(&mut *self.application, batch, outcomes),
            None => self.application.execute(batch, outcomes),
        }
    }

    pub fn undo(&mut self, batch: &Batch) {
        match &mut self.flaw {
            Some(flaw) => flaw.undo(&mut *self.application, batch),
            None => self.application.undo(batch),
        }
    }
}

/// So many batches are fetched into the cache together.
const WARM_BATCHES: usize = 16;

/// Touches the beginnings of the next batches. A backlog is in no cache, and here the waits for it overlap.
fn warm<'a>(batches: impl Iterator<Item = &'a Arc<Batch>>) {
    let bytes = batches.take(WARM_BATCHES).map(|batch| batch.encoded()[0] ^ batch.count() as u8);
    std::hint::black_box(bytes.fold(0, |sum, byte| sum ^ byte));
}

struct Executed {
    batch: Arc<Batch>,
    height: Height,
    outcomes: Outcomes,
}

pub(super) struct Executor {
    me: ReplicaId,
    speculative: bool,
    pub served: Served,
    pub optimism: Optimism,
    pub finality: Finality,
    /// Executed and not final, oldest first.
    executed: VecDeque<Executed>,
    /// The batches in the application, and those that have ever been in it, which clients may have seen.
    pub cut: Cut,
    pub seen: Cut,
    /// How many batches it has executed or undone.
    pub steps: u64,
    /// How many of `executed` are committed and answered ahead of the end of their entry, and their transactions.
    answered: (usize, u64),
    /// The entry being executed, and what is left of it.
    started: Height,
    remaining: VecDeque<Arc<Batch>>,
    /// The heights that the protocol committed, and whether finality stands at one. A snapshot must end in one, while
    /// answers need not wait for the end of a long commit.
    commits: VecDeque<Height>,
    pub at_commit: bool,
    scratch: Vec<Outcome>,
    pub answers: Vec<Answer>,
    pub effort: Effort,
}

impl Executor {
    pub fn new(me: ReplicaId, replicas: usize, speculative: bool, served: Served) -> Self {
        Self {
            me,
            speculative,
            served,
            optimism: Optimism::default(),
            finality: Finality::new(replicas),
            executed: VecDeque::new(),
            cut: Cut::empty(replicas),
            seen: Cut::empty(replicas),
            steps: 0,
            answered: (0, 0),
            started: 0,
            remaining: VecDeque::new(),
            commits: VecDeque::new(),
            at_commit: true,
            scratch: Vec::new(),
            answers: Vec::new(),
            effort: Effort::default(),
        }
    }

    pub fn on_truncate(&mut self, height: Height) {
        if height < self.started {
            self.started = height;
            self.remaining.clear();
        }
    }

    pub fn on_commit(&mut self, height: Height) {
        self.commits.push_back(height);
    }

    /// Whether committed entries are not final yet.
    pub fn owes_finality(&self) -> bool {
        !self.commits.is_empty()
    }

    pub fn batches_owed(&self, log: &Log) -> u64 {
        let to_undo = self.executed.len() - self.executed.partition_point(|executed| executed.height <= self.started);
        let (committed, settled) = (&log.entry(log.committed()).cut, &log.entry(self.finality.height).cut);
        let owed = committed.iter().map(|(origin, highest)| {
            u64::from(highest - settled.get(origin)) + u64::from(highest.saturating_sub(self.cut.get(origin)))
        });
        to_undo as u64 + owed.sum::<u64>()
    }

    pub fn is_behind(&self, log: &Log) -> bool {
        self.must_undo() || !self.remaining.is_empty() || self.started < self.target(log) || !self.commits.is_empty()
    }

    /// Works through about `budget` transactions, or until an entry is final. Then it returns the bytes made final.
    pub fn work(&mut self, log: &Log, batches: &Batches, budget: &mut u32) -> Option<usize> {
        self.lift();
        while *budget > 0 {
            let executed_through = self.started - Height::from(!self.remaining.is_empty());
            let transactions = if !self.commits.is_empty() && self.finality.height < executed_through {
                return Some(self.finalize(budget));
            } else if self.must_undo() {
                self.undo()
            } else if let Some(batch) = self.remaining.pop_front() {
                if self.remaining.len().is_multiple_of(WARM_BATCHES) {
                    warm(self.remaining.iter());
                }
                let committed = self.started <= log.committed();
                let transactions = self.execute(batch, !committed);
                if committed {
                    self.answer_executed();
                }
                transactions
            } else if self.started < self.target(log) {
                self.started += 1;
                let (from, to) = (log.entry(self.started - 1), log.entry(self.started));
                self.remaining.extend(batches.between(&from.cut, &to.cut).cloned());
                0
            } else {
                break;
            };
            self.steps += u64::from(transactions > 0);
            *budget = budget.saturating_sub(transactions);
        }
        None
    }

    /// Lets clients see the own batches that are not executed yet.
    pub fn show_pending(&mut self, batches: &Batches) {
        let pending = batches.of(self.me, self.cut.get(self.me));
        self.optimism.cover(pending, &mut self.served, self.steps, &mut self.effort);
    }

    /// Answers the next own batch softly. Those before it must be [shown](Self::show_pending).
    pub fn answer_at_once(&mut self, batch: &Arc<Batch>) {
        let outcomes = self.optimism.execute(batch, &mut self.served, &mut self.effort);
        self.answers.push(Answer::Soft { sequence: batch.header().sequence, outcomes });
    }

    fn lift(&mut self) {
        self.optimism.lift(&mut self.served, self.steps, &mut self.effort);
    }

    /// A copy of the application as it stands.
    pub fn fork(&mut self) -> Option<Box<dyn Application>> {
        let (copy, bytes) = self.served.application.fork()?;
        self.effort.snapshot_bytes += bytes as u64;
        Some(copy)
    }

    /// Looks at the application with only the final transactions applied.
    pub fn at_final<T>(&mut self, look: impl FnOnce(&dyn Application) -> T) -> T {
        self.lift();
        self.executed.iter().rev().for_each(|executed| self.served.undo(&executed.batch));
        let seen = look(&*self.served.application);
        for executed in &self.executed {
            self.scratch.clear();
            self.served.execute(&executed.batch, &mut self.scratch);
            self.effort.undone += u64::from(executed.batch.count());
            self.effort.executed += u64::from(executed.batch.count());
        }
        seen
    }

    pub fn snapshot(&mut self, log: &Log) -> Vec<u8> {
        let (height, application) = (self.finality.height, self.at_final(|state| state.snapshot()));
        self.effort.snapshot_bytes += application.len() as u64;
        let (entry, chain) = (log.entry(height).clone(), log.chain(height));
        Snapshot { entry, chain, finality: self.finality.clone(), application: &application }.encode()
    }

    pub fn install(&mut self, snapshot: &Snapshot) -> Result<(), codec::Error> {
        self.lift();
        self.served.application.restore(snapshot.application)?;
        self.effort.snapshot_bytes += snapshot.application.len() as u64;
        let own = self.executed.drain(..).filter(|executed| executed.batch.header().origin == self.me);
        self.answers.extend(own.map(|executed| Answer::RolledBack { sequence: executed.batch.header().sequence }));
        self.finality = snapshot.finality.clone();
        self.cut = snapshot.entry.cut.clone();
        self.cut.iter().for_each(|(origin, sequence)| self.seen.set(origin, sequence.max(self.seen.get(origin))));
        self.answered = (0, 0);
        self.started = self.finality.height;
        self.remaining.clear();
        self.commits.clear();
        self.at_commit = true;
        self.answers.extend(self.finality.receipts(self.me.index()).cloned().map(Answer::Final));
        Ok(())
    }

    fn target(&self, log: &Log) -> Height {
        if self.speculative { log.tip() } else { log.committed() }
    }

    pub fn must_undo(&self) -> bool {
        self.executed.back().is_some_and(|newest| newest.height > self.started)
    }

    fn undo(&mut self) -> u32 {
        if self.executed.len().is_multiple_of(WARM_BATCHES) {
            warm(self.executed.iter().rev().map(|executed| &executed.batch));
        }
        let Some(Executed { batch, .. }) = self.executed.pop_back() else { return 0 };
        self.served.undo(&batch);
        self.cut.set(batch.header().origin, batch.header().sequence - 1);
        self.effort.undone += u64::from(batch.count());
        if batch.header().origin == self.me {
            self.answers.push(Answer::RolledBack { sequence: batch.header().sequence });
        }
        batch.count()
    }

    fn execute(&mut self, batch: Arc<Batch>, soft: bool) -> u32 {
        self.scratch.clear();
        self.served.execute(&batch, &mut self.scratch);
        let (count, outcomes) = (batch.count(), Outcomes::new(&self.scratch));
        self.effort.executed += u64::from(count);
        let BatchHeader { origin, sequence, .. } = *batch.header();
        self.cut.set(origin, sequence);
        self.seen.set(origin, sequence.max(self.seen.get(origin)));
        if soft && origin == self.me {
            self.answers.push(Answer::Soft { sequence, outcomes: outcomes.clone() });
        }
        self.executed.push_back(Executed { batch, height: self.started, outcomes });
        count
    }

    /// Gives the final answers to all that is executed, which must be committed. If they waited for the end of a long
    /// entry they would come in lumps, and a window would count more than a processor can do in it.
    fn answer_executed(&mut self) {
        let (batches, transactions) = &mut self.answered;
        for Executed { batch, outcomes, .. } in self.executed.range(*batches..) {
            let (header, position) = (batch.header(), self.finality.transactions + *transactions);
            if header.origin == self.me {
                self.answers.push(Answer::Final(Receipt {
                    sequence: header.sequence,
                    position,
                    outcomes: outcomes.clone(),
                }));
            }
            *transactions += u64::from(batch.count());
        }
        *batches = self.executed.len();
    }

    fn finalize(&mut self, budget: &mut u32) -> usize {
        let (height, mut bytes, mut checksums) = (self.finality.height + 1, 0, Vec::new());
        while let Some(Executed { batch, outcomes, .. }) = self.executed.pop_front_if(|oldest| oldest.height <= height)
        {
            self.served.application.finalize(&batch);
            self.effort.finalized += u64::from(batch.count());
            bytes += batch.encoded().len();
            checksums.extend(batch.checksum().to_le_bytes());
            // Finalising costs about a quarter of executing.
            *budget = budget.saturating_sub(batch.count().div_ceil(4));
            let receipt = self.finality.add(&batch, outcomes);
            if let (batches @ 1.., transactions) = self.answered {
                self.answered = (batches - 1, transactions - u64::from(batch.count()));
            } else if batch.header().origin == self.me {
                self.answers.push(Answer::Final(receipt.clone()));
            }
        }
        self.finality.close_entry(&checksums);
        self.at_commit = self.commits.pop_front_if(|commit| *commit == height).is_some();
        bytes
    }
}
