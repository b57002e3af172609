//! Which uplinks and emulated processors had nothing to spare, and when.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use riftbench_core::{ReplicaId, spell_ids};
use riftbench_report::{Phase, Second};

/// From this share of its time on, a thing counts as saturated.
pub(crate) const SATURATED: f64 = 0.9;

/// One kind of thing that each replica has.
pub(crate) struct Saturation {
    what: &'static str,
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
    pub seconds: u64,
    first: Option<u64>,
    replicas: BTreeSet<ReplicaId>,
}

impl Saturation {
    pub fn new(what: &'static str) -> Self {
        Self { what, open: BTreeMap::new(), loaded: Spell::default(), draining: Spell::default(), exists: false }
    }

    pub fn observe(&mut self, second: u64, replica: ReplicaId, busy: Duration, span: Duration) {
        let sums = self.open.entry(second).or_default().entry(replica).or_default();
        (*sums, self.exists) = ((sums.0 + busy, sums.1 + span), true);
    }

    pub fn close(&mut self, second: &Second) {
        let later = self.open.split_off(&(second.second + 1));
        let watched = std::mem::replace(&mut self.open, later).remove(&second.second).unwrap_or_default();
        let is_full = |(busy, span): &(Duration, Duration)| span.as_millis() >= 500 && *busy >= span.mul_f64(SATURATED);
        let full: Vec<_> = watched.into_iter().filter(|(_, sums)| is_full(sums)).map(|(replica, _)| replica).collect();
        if !full.is_empty() {
            let spell = if matches!(second.phase, Phase::Recovery | Phase::Drain) {
                &mut self.draining
            } else {
                &mut self.loaded
            };
            spell.seconds += 1;
            spell.first.get_or_insert(second.second);
            spell.replicas.extend(full);
        }
    }

    /// Names the things of a spell, if it has any.
    pub fn describe(&self, spell: &Spell) -> Option<String> {
        let (what, first, seconds) = (self.what, spell.first?, spell.seconds);
        let ids = spell_ids(&spell.replicas.iter().copied().collect::<Vec<_>>());
        let whose = if spell.replicas.len() == 1 { "replica" } else { "replicas" };
        Some(format!("the {what} of {whose} {ids} was at least 90% busy for {seconds} s from {first} s"))
    }
}
