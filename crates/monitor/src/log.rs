//! Watching the logs of a system that shows them. Times are load time.

use riftbench_checks::{Checked, Liveness, Logs, Speculation, Threshold, Violation, circle, same_ends, stalled};
use riftbench_core::{ReplicaId, Terms, Time, spell_ids};
use riftbench_world::World;

use crate::ledger::Ledger;
use crate::members::Members;

pub(crate) struct LogWatch {
    terms: Terms,
    threshold: Threshold,
    pub logs: Logs,
    pub speculation: Speculation,
    pub liveness: Liveness,
}

impl LogWatch {
    pub fn new(world: &World, terms: Terms) -> Self {
        let latencies = [world.calm().links.max_latency(), world.max_latency()];
        Self {
            terms,
            threshold: Threshold::of(world.replicas, &terms),
            logs: Logs::new(world.replicas),
            speculation: Speculation::new(world.replicas, world.max_latency()),
            liveness: Liveness::new(world.replicas, &terms, latencies, world.max_reorder()),
        }
    }

    /// A liar can unsettle any side's order, and sway a merge that is under way.
    pub fn on_liar(&mut self, world: &World) {
        (self.terms.speculative, self.speculation) = (false, Speculation::new(world.replicas, world.max_latency()));
    }

    /// Nothing is promised of a side whose messages are tampered with, nor progress of one whose links are degraded.
    /// Replicas whose timers are `upset` owe no progress, and can unsettle a side's order.
    pub fn regroup(&mut self, world: &World, time: Time, sides: &[Vec<ReplicaId>], upset: &[ReplicaId]) {
        let epoch = world.at(time);
        let sides = if epoch.tampers() { &[] } else { sides };
        let degraded = epoch.links.network != world.network() || epoch.links.is_uneven();
        let in_earshot = |side: &Vec<ReplicaId>| {
            let sound = Vec::from_iter(side.iter().copied().filter(|id| !upset.contains(id)));
            if self.terms.relays { sound } else { circle(&sound, |from, to| epoch.links.open(from, to)) }
        };
        let circles: Vec<_> = sides.iter().map(in_earshot).collect();
        self.speculation.regroup(time, if self.terms.speculative && circles == sides { sides } else { &[] });
        self.liveness.regroup(time, if degraded { &[] } else { &circles });
    }

    /// Whether every replica that is up has made final all that any has committed.
    pub fn is_level(&self, members: &Members) -> bool {
        // An answer may come ahead of the end of its entry, while every replica's last status still says level.
        self.logs.final_height() >= self.logs.highest_commit() && members.are_level(&self.logs)
    }

    /// A stall, with the stage that stopped.
    pub fn stall(&self, what: &str, members: &Members, ledger: &Ledger) -> Checked {
        stalled(&[], format!("{what}; {}", members.stuck_stage(ledger.totals.sealed, &self.logs, self.threshold)))
    }

    pub fn is_examined(&self, members: &Members, overdue: bool) -> Result<bool, Violation> {
        match &members.unexamined()[..] {
            silent @ [_, ..] if overdue => {
                stalled(silent, format!("replicas {} did not report their digests", spell_ids(silent)))
            }
            silent => Ok(silent.is_empty()),
        }
    }

    pub fn judge(&self, members: &Members, ledger: &Ledger) -> Checked {
        same_ends(members.examinations(), self.logs.highest_commit())?;
        match members.examinations().next() {
            _ if ledger.totals.finalized == 0 => self.stall("nothing became final", members, ledger),
            None => self.stall("no replica is left to examine", members, ledger),
            // A liar may submit what no client asked for.
            Some((_, end)) if members.liars.any() => ledger.positions.close(end.final_transactions, u64::MAX),
            Some((_, end)) => ledger.positions.close(end.final_transactions, ledger.totals.failed),
        }
    }
}
