//! Which uplinks and emulated processors had nothing to spare, and when.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use riftbench_core::{ReplicaId, spell_ids};
use riftbench_report::{Phase, Second};

/// From this share of its time on, a thing counts as saturated.
pub(crate) const SATURATED: f64 = 0.9;

/// One kind of thing that each replica has.
#[derive(Default)]
pub(crate) struct Saturation {
    /// For each open second and replica: the time that was busy, and the time that was watched.
    open: BTreeMap<u64, BTreeMap<ReplicaId, (Duration, Duration)>>,
    /// Under the load, and while a backlog drained.
    pub loaded: Spell,
    pub draining: Spell,
    /// Whether the run has such things at all.
    pub exists: bool,
}

/// The seconds in which some were saturated.
#[derive(Default)]
pub(crate) struct Spell {
    pub seconds: BTreeSet<u64>,
    replicas: BTreeSet<ReplicaId>,
}

impl Saturation {
    pub fn observe(&mut self, second: u64, replica: ReplicaId, busy: Duration, span: Duration) {
        let sums = self.open.entry(second).or_default().entry(replica).or_default();
        (*sums, self.exists) = ((sums.0 + busy, sums.1 + span), true);
    }

    /// Says whether any was saturated in this second.
    pub fn close(&mut self, second: &Second) -> bool {
        let later = self.open.split_off(&(second.second + 1));
        let watched = std::mem::replace(&mut self.open, later).remove(&second.second).unwrap_or_default();
        let is_full = |(busy, span): &(Duration, Duration)| span.as_millis() >= 500 && *busy >= span.mul_f64(SATURATED);
        let draining = matches!(second.phase, Phase::Recovery | Phase::Drain);
        let spell = if draining { &mut self.draining } else { &mut self.loaded };
        for (replica, (_, span)) in watched.into_iter().filter(|(_, sums)| is_full(sums)) {
            // A replica in one long step reports on all of it at the end.
            spell.seconds.extend(second.second.saturating_sub(span.as_secs().max(1) - 1)..=second.second);
            spell.replicas.insert(replica);
        }
        spell.seconds.contains(&second.second)
    }
}

impl Spell {
    /// Names the things, each a `what`, if it has any.
    pub fn describe(&self, what: &str) -> Option<String> {
        let (first, seconds) = (self.seconds.first()?, self.seconds.len());
        let ids = spell_ids(&self.replicas.iter().copied().collect::<Vec<_>>());
        let whose = if self.replicas.len() == 1 { "replica" } else { "replicas" };
        Some(format!("the {what} of {whose} {ids} was at least 90% busy for {seconds} s from {first} s"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_long_step_counts_for_all_its_seconds_and_a_spare_fifth_for_none() {
        let (mut processors, mut second) = (Saturation::default(), Second::default());
        processors.observe(9, ReplicaId(4), Duration::from_secs(5), Duration::from_secs(5));
        processors.observe(9, ReplicaId(5), Duration::from_millis(800), Duration::from_secs(1));
        second.second = 9;
        processors.close(&second);
        let named = processors.loaded.describe("processor").unwrap();
        assert_eq!(named, "the processor of replica 4 was at least 90% busy for 5 s from 5 s");
    }
}
