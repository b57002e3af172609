//! A majority whose members reach each other keeps finalising.

use std::time::Duration;

use riftbench_core::{ReplicaId, Time, spell_ids};
use riftbench_replica::Experiment;

use super::{Checked, stalled};
use crate::majority::Majority;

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
    patience: Duration,
    majority: Majority,
}

impl Liveness {
    pub fn new(replicas: usize, longest_timer: Duration, max_latency: Duration) -> Self {
        // Time for gossip to find its way, and for a few rounds at the longest timers.
        let patience = Duration::from_secs(15) + longest_timer * 6 + max_latency * 40;
        Self { patience, majority: Majority::new(replicas) }
    }

    /// Takes the sides on which progress is owed from `now` on.
    pub fn regroup(&mut self, now: Time, sides: &[Vec<ReplicaId>]) {
        self.majority.regroup(sides);
        self.majority.since = now;
    }

    pub fn on_final(&mut self, now: Time, origin: ReplicaId) {
        self.majority.on_final(now, origin);
    }

    /// `oldest` gives the time at which a replica's oldest unanswered transaction was scheduled.
    pub fn check(&self, now: Time, oldest: impl Fn(ReplicaId) -> Option<Time>) -> Checked {
        if self.majority.stalled_since(oldest).is_some_and(|since| now - since > self.patience) {
            let (ids, seconds) = (spell_ids(&self.majority.members), self.patience.as_secs());
            return stalled(format!("replicas {ids} are a connected majority, but made nothing final for {seconds} s"));
        }
        Ok(())
    }
}
