//! A quorum of honest replicas whose members reach each other keeps finalising.

use std::time::Duration;

use riftbench_core::{ReplicaId, Terms, Time, spell_ids};

use crate::majority::{Majority, Threshold};
use crate::{Checked, stalled};

/// All times here are load time.
pub struct Liveness {
    patience: Duration,
    majority: Majority,
}

impl Liveness {
    /// `latencies` are the longest of any link outside faults and in them, and `held_back` the most that a message is.
    pub fn new(replicas: usize, terms: &Terms, latencies: [Duration; 2], held_back: Duration) -> Self {
        // The most that a timer has cause to grow to. A cap leaves room for the slowest network, and so is often far more.
        let warranted = Duration::from_secs(5) + latencies[0] * terms.hops * 10 + held_back * 5;
        let longest_timer = warranted.min(terms.timers.1).max(terms.timers.0);
        // Time for gossip to find its way, and for a few rounds at the longest timers.
        let patience = Duration::from_secs(15) + longest_timer * 6 + (latencies[1] + terms.batch_interval) * 40;
        Self { patience, majority: Majority::new(Threshold::of(replicas, terms)) }
    }

    /// Takes the sides on which progress is owed from `now` on.
    pub fn regroup(&mut self, now: Time, sides: &[Vec<ReplicaId>]) {
        self.majority.regroup(sides);
        self.majority.since = now;
    }

    /// Notes a final answer.
    pub fn on_final(&mut self, now: Time, origin: ReplicaId) {
        self.majority.on_final(now, origin);
    }

    /// `oldest` gives the time at which a replica's oldest unanswered transaction was scheduled.
    pub fn check(&self, now: Time, oldest: impl Fn(ReplicaId) -> Option<Time>) -> Checked {
        if self.majority.stalled_since(oldest).is_some_and(|since| now - since > self.patience) {
            let (ids, seconds) = (spell_ids(&self.majority.members), self.patience.as_secs());
            let quorum = self.majority.threshold.name;
            return stalled(
                &self.majority.members,
                format!("replicas {ids} are a connected {quorum}, but made nothing final for {seconds} s"),
            );
        }
        Ok(())
    }
}

/// Members of `side` whose messages all reach each other where none is relayed, in the side's order.
///
/// It is what is left after dropping, again and again, the member that the fewest hear. That may miss a larger circle,
/// and then too little is demanded, but never too much.
pub fn circle(side: &[ReplicaId], open: impl Fn(ReplicaId, ReplicaId) -> bool) -> Vec<ReplicaId> {
    let is_cut = |one, other| one != other && !(open(one, other) && open(other, one));
    let cuts_of = |one| side.iter().filter(|&&other| is_cut(one, other)).count();
    let mut members: Vec<_> = side.iter().map(|&member| (cuts_of(member), member)).collect();
    while let Some(&(1.., worst)) = members.iter().max() {
        members.retain(|&(_, member)| member != worst);
        members.iter_mut().for_each(|(cuts, member)| *cuts -= usize::from(is_cut(*member, worst)));
    }
    members.into_iter().map(|(_, member)| member).collect()
}
