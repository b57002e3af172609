//! Which transactions are replaced by pairs of contradicting edits.

use std::collections::BTreeMap;

use rand::RngExt;
use riftbench_core::{Random, ReplicaId, Time};

use super::schedule::Schedule;

/// The place of one edit of a pair. Transaction `id` of them goes to origin `id mod replicas`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Slot {
    pub id: u64,
    pub pair: u32,
}

/// Places up to `pairs` pairs evenly over the schedule, and returns their slots in order.
pub(super) fn place(
    schedule: &Schedule,
    pairs: u64,
    replicas: usize,
    side: &dyn Fn(Time, ReplicaId) -> usize,
    random: &mut Random,
) -> Vec<Slot> {
    let (total, n) = (schedule.total, replicas as u64);
    let origin = |id: u64| ReplicaId::at((id % n) as usize);
    let mut slots = Vec::with_capacity(2 * pairs as usize);
    // Second edits that lie beyond the latest first edit.
    let mut ahead = BTreeMap::new();
    let (mut floor, mut pair) = (0, 0);
    for stripe in 0..pairs {
        // Starting in the first half of a stripe leaves room for the partner, also in the last stripe.
        let start = (u128::from(stripe) * u128::from(total) / u128::from(pairs)) as u64;
        let wanted = start + random.random_range(0..(total / pairs / 2).max(1));
        let mut free = (wanted.max(floor)..total).filter(|id| !ahead.contains_key(id));
        let Some(first) = free.next() else { break };
        let mut elsewhere = free.filter(|&id| n == 1 || origin(id) != origin(first)).peekable();
        let Some(&nearest) = elsewhere.peek() else { break };

        let now = schedule.time(first);
        let home = side(now, origin(first));
        let across = elsewhere.take(replicas).find(|&id| side(now, origin(id)) != home);
        ahead.extend([(first, pair), (across.unwrap_or(nearest), pair)]);
        slots.extend(ahead.extract_if(..=first, |_, _| true).map(|(id, pair)| Slot { id, pair }));
        (floor, pair) = (first + 1, pair + 1);
    }
    slots.extend(ahead.into_iter().map(|(id, pair)| Slot { id, pair }));
    slots
}
