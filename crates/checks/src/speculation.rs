//! Each side's speculative order stands until the merge, and one side's stands after it.
//!
//! The newest entries of a log may still lose to a late proposal, and just after a cut a side is in pieces. So a side's
//! order is what all its members have held for a while, and have built on since.

use std::time::Duration;

use riftbench_core::{Height, ReplicaId, Time, spell_ids};

use crate::{Checked, Logs, Violation, diverged};

/// How long a side is left alone after it forms: links to the other sides die within this, on a fast network.
const FORMING: Duration = Duration::from_secs(2);
const HOLDING: Duration = Duration::from_secs(1);
const BUILT_ON: u64 = 2;

/// A log up to some height.
#[derive(Clone, Copy, Debug)]
struct Prefix {
    height: Height,
    chain: u64,
}

struct Candidate {
    prefix: Prefix,
    since: Time,
    /// How many entries each member had appended then.
    appended: Vec<u64>,
}

struct Side {
    members: Vec<ReplicaId>,
    candidate: Option<Candidate>,
    settled: Option<Prefix>,
}

/// The orders of the sides that are apart, and of those whose merge is not committed yet.
pub struct Speculation {
    replicas: usize,
    slack: Duration,
    formed: Time,
    sides: Vec<Side>,
    /// For each merge that is not yet committed, every side with its order.
    merges: Vec<Vec<(String, Prefix)>>,
}

impl Speculation {
    /// `max_latency` is the longest of any link.
    pub fn new(replicas: usize, max_latency: Duration) -> Self {
        Self { replicas, slack: max_latency * 10, formed: Time::ZERO, sides: Vec::new(), merges: Vec::new() }
    }

    /// Takes the sides that stay apart from `now` on.
    pub fn regroup(&mut self, now: Time, sides: &[Vec<ReplicaId>]) {
        let fresh = sides.iter().map(|members| Side { members: members.clone(), candidate: None, settled: None });
        let old = std::mem::replace(&mut self.sides, fresh.collect());
        self.formed = now;
        // The log of a replica that was down could win too.
        let all_there = old.iter().map(|side| side.members.len()).sum::<usize>() == self.replicas;
        if all_there && old.len() > 1 {
            let orders = old.iter().map(|side| Some((spell_ids(&side.members), side.settled?)));
            self.merges.extend(orders.collect::<Option<Vec<_>>>());
        }
    }

    /// Checks the logs as they stand, and describes each merge that has come to its end.
    pub fn check(&mut self, now: Time, logs: &Logs) -> Result<Vec<String>, Violation> {
        if now - self.formed >= FORMING + self.slack {
            self.sides.iter_mut().try_for_each(|side| side.check(now, HOLDING + self.slack, logs))?;
        }
        let mut ended = Vec::new();
        for merge in std::mem::take(&mut self.merges) {
            let committed = |prefix: &Prefix| logs.committed_chain(prefix.height);
            if let Some((side, prefix)) = merge.iter().find(|(_, prefix)| committed(prefix) == Some(prefix.chain)) {
                ended.push(format!("the order of replicas {side} stands through height {}", prefix.height));
            } else if merge.iter().all(|(_, prefix)| committed(prefix).is_some()) {
                let sides = merge.iter().map(|(side, prefix)| format!("replicas {side} at height {}", prefix.height));
                let sides = sides.collect::<Vec<_>>().join(", ");
                return diverged(&[], format!("the merge kept no side's speculative order: not that of {sides}"));
            } else {
                self.merges.push(merge);
            }
        }
        Ok(ended)
    }
}

impl Side {
    fn check(&mut self, now: Time, holding: Duration, logs: &Logs) -> Checked {
        if let Some(settled) = self.settled
            && let Some(member) = self.lacking(settled, logs)
        {
            let (side, height) = (spell_ids(&self.members), settled.height);
            return diverged(
                &[member],
                format!(
                    "replica {member} rolled back height {height}, which all of its side ({side}) held, before any merge"
                ),
            );
        }
        self.candidate = match self.candidate.take().filter(|held| self.lacking(held.prefix, logs).is_none()) {
            None => self.common(logs).map(|prefix| Candidate {
                prefix,
                since: now,
                appended: self.members.iter().map(|&member| logs.appended(member)).collect(),
            }),
            Some(held) => {
                let built_on = |(&member, before): (&ReplicaId, &u64)| logs.appended(member) >= before + BUILT_ON;
                if now - held.since >= holding && self.members.iter().zip(&held.appended).all(built_on) {
                    self.settled = Some(held.prefix);
                    None
                } else {
                    Some(held)
                }
            }
        };
        Ok(())
    }

    fn lacking(&self, prefix: Prefix, logs: &Logs) -> Option<ReplicaId> {
        self.members.iter().copied().find(|&member| {
            // A commit that is too old to be remembered has been checked already.
            logs.tip(member) < prefix.height || logs.chain(member, prefix.height).is_some_and(|has| has != prefix.chain)
        })
    }

    fn common(&self, logs: &Logs) -> Option<Prefix> {
        let lowest_tip = self.members.iter().map(|&member| logs.tip(member)).min()?;
        let mut prefixes = (0..=lowest_tip)
            .rev()
            .map_while(|height| Some(Prefix { height, chain: logs.chain(self.members[0], height)? }));
        prefixes.find(|&prefix| self.lacking(prefix, logs).is_none())
    }
}
