//! Nothing is decided while no side has a quorum.
//!
//! A commit that was under way may land long after a cut, so its time proves nothing. A request does: if it was made
//! after the cut, and is final before any regrouping, then only its own side can have heard of it.

use std::collections::BTreeSet;
use std::time::Duration;

use riftbench_core::{ReplicaId, Time, spell_ids};

use crate::{Checked, Threshold, diverged};

/// All times here are load time.
pub struct Quorum {
    needed: usize,
    grace: Duration,
    /// The last stretch in which no side had a quorum: its start, its end once it has one, and its sides.
    without: Option<(Time, Option<Time>, Vec<Vec<ReplicaId>>)>,
}

impl Quorum {
    /// `grace` is how long a fault may take to strike.
    pub fn new(threshold: Threshold, grace: Duration) -> Self {
        Self { needed: threshold.size, grace, without: None }
    }

    /// Takes the sides of the running replicas from `now` on, and whether other links are cut than before. A request may
    /// leave its side over a link that works one way, and its answer come back once the other way does.
    ///
    /// The `liars` may be on every side at once.
    pub fn regroup(&mut self, now: Time, sides: &[Vec<ReplicaId>], liars: &[ReplicaId], is_recut: bool) {
        let with_liars = |side: &Vec<ReplicaId>| BTreeSet::from_iter(side.iter().chain(liars).copied());
        let sides: Vec<_> = sides.iter().map(|side| Vec::from_iter(with_liars(side))).collect();
        match &mut self.without {
            Some((_, None, before)) if *before == sides && !is_recut => {}
            _ if sides.iter().all(|side| side.len() < self.needed) => {
                self.without = Some((now, None, sides));
            }
            Some((_, end, _)) => _ = end.get_or_insert(now),
            None => {}
        }
    }

    /// Checks a final answer that `origin` gave at `now`, to a request that was `scheduled` then.
    pub fn on_final(&self, now: Time, origin: ReplicaId, scheduled: Time) -> Checked {
        let Some((start, end, sides)) = &self.without else { return Ok(()) };
        if scheduled < *start + self.grace || end.is_some_and(|end| end <= now) {
            return Ok(());
        }
        let side = sides.iter().find(|side| side.contains(&origin)).map_or(&[][..], Vec::as_slice);
        let (ids, needed, at) = (spell_ids(side), self.needed, scheduled.as_millis_f64() / 1e3);
        diverged(
            &[&[origin], side].concat(),
            format!(
                "replica {origin} made a request of {at:.1} s final without a quorum: since before then it has reached only \
             replicas {ids}, and a quorum is {needed}"
            ),
        )
    }
}
