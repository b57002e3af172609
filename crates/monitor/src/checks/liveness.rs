//! A majority whose members reach each other keeps finalising.

use std::time::Duration;

use riftbench_core::{ReplicaId, Time, quorum, spell_ids};
use riftbench_replica::Experiment;

use super::{Checked, stalled};

/// The most that a timer has cause to grow to. The cap leaves room for the slowest network, and so is often far more.
pub(crate) fn longest_timer(experiment: &Experiment) -> Duration {
    let (scenario, plan) = (&experiment.scenario, &experiment.plan);
    // With two links, the mesh is a ring.
    let hops = if scenario.gossip.links == 2 { (scenario.replicas as u32 / 4).max(2) } else { 2 };
    let held_back = plan.epochs().iter().flat_map(|epoch| &epoch.messages).map(|mischief| mischief.reorder).max();
    let warranted = Duration::from_secs(5) + plan.usual_latency() * hops * 10 + held_back.unwrap_or_default() * 5;
    warranted.min(scenario.tuning.timer_cap).max(scenario.tuning.propose_timer).max(scenario.tuning.vote_timer)
}

/// All times here are load time.
pub(crate) struct Liveness {
    replicas: usize,
    patience: Duration,
    majority: Vec<ReplicaId>,
    /// When the majority formed, or last gave a final answer.
    since: Time,
}

impl Liveness {
    pub fn new(replicas: usize, longest_timer: Duration, max_latency: Duration) -> Self {
        // Time for gossip to find its way, and for a few rounds at the longest timers.
        let patience = Duration::from_secs(15) + longest_timer * 6 + max_latency * 40;
        Self { replicas, patience, majority: Vec::new(), since: Time::ZERO }
    }

    /// Takes the sides on which progress is owed from `now` on.
    pub fn regroup(&mut self, now: Time, sides: &[Vec<ReplicaId>]) {
        self.majority = sides.iter().find(|side| side.len() >= quorum(self.replicas)).cloned().unwrap_or_default();
        self.since = now;
    }

    pub fn on_final(&mut self, now: Time, origin: ReplicaId) {
        if self.majority.binary_search(&origin).is_ok() {
            self.since = self.since.max(now);
        }
    }

    /// `oldest` gives the time at which a replica's oldest unanswered transaction was scheduled.
    pub fn check(&self, now: Time, oldest: impl Fn(ReplicaId) -> Option<Time>) -> Checked {
        let overdue = |since: Time| now - since > self.patience;
        if overdue(self.since) && self.majority.iter().filter_map(|&member| oldest(member)).any(overdue) {
            let (ids, seconds) = (spell_ids(&self.majority), self.patience.as_secs());
            return stalled(format!("replicas {ids} are a connected majority, but made nothing final for {seconds} s"));
        }
        Ok(())
    }
}
