//! Watching someone else's program, of which only the answers are known. Its history is checked elsewhere.

use std::time::Duration;

use riftbench_core::{ReplicaId, Time};
use riftbench_replica::{Reply, Told};
use riftbench_report::{Conclusion, Second, Verdict};
use riftbench_scenario::limits;

use super::Monitor;
use crate::checks::{Checked, stalled};

/// A program that takes no write for so long after its last fault has not recovered.
const SILENCE: Duration = Duration::from_secs(15);

#[derive(Default)]
pub(super) struct Outside {
    last_write: Option<Time>,
}

/// The wait by which a second counts as still recovering. A client that gives up has waited too long, however briefly.
pub(super) fn longest_wait(second: &Second) -> Duration {
    if second.failed * 10 > second.submitted { limits::DURATION } else { second.final_latency.max() }
}

impl Monitor {
    /// Counts what a client of someone else's program was told.
    pub fn reply(&mut self, reply: &Reply) {
        if let Some(outside) = self.outside.as_mut().filter(|_| !matches!(reply.told, Told::Failed | Told::Unknown)) {
            outside.last_write = outside.last_write.max((reply.told == Told::Written).then_some(reply.time));
            self.watch_stalls(reply.time);
            self.stalls.on_final(reply.time, reply.origin);
        }
        self.ledger.on_reply(reply);
    }

    /// What a node was asked while it was cut off is lost, and is no work for the majority that it joins.
    pub(super) fn forget_given_up(&mut self, time: Time) {
        for id in ReplicaId::all(self.experiment.scenario.replicas).filter(|&id| !self.stalls.is_in_majority(id)) {
            self.ledger.forget_before(id, time);
        }
    }

    /// When the last fault was over.
    fn calm(&self) -> Time {
        self.experiment.plan.epochs().last().map_or(Time::ZERO, |epoch| epoch.start)
    }

    /// A program that does nothing has a linearizable history, and must not pass for that.
    pub(super) fn judge_outside(&self, outside: &Outside) -> Checked {
        match outside.last_write {
            _ if self.ledger.totals.finalized == 0 => stalled("no request was answered".into()),
            None => stalled("no write took effect".into()),
            Some(last) if self.experiment.load_end() - self.calm().max(last) >= SILENCE => {
                stalled(format!("no write took effect after {} s", last.second() + 1))
            }
            Some(_) => Ok(()),
        }
    }

    /// Says what is particular to nodes.
    pub(super) fn conclude_outside(&self, outside: &Outside, conclusion: &mut Conclusion) {
        conclusion.likely_limit = Some(self.strain.steady.limit_of_nodes());
        let left = self.experiment.load_end() - self.calm();
        if conclusion.verdict == Verdict::Pass && outside.last_write < Some(self.calm()) && !left.is_zero() {
            let problem = format!("no write took effect in the {left:?} after the last fault");
            conclusion.notes.push(format!("{problem}; it takes {SILENCE:?} to call that a stall, so raise `duration`"));
        }
    }
}
