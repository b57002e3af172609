//! Putting old batches back into the order of the logical clock.
//!
//! A backlog comes from several neighbours at once, and some are quicker. If a batch were held as it came, a block
//! could name a reply without the tweet that it answers. So the replica sets a *goal*, which is all that its neighbours
//! hold, and holds a batch only when nothing that it lacks of the goal can be older. Its neighbours did the same, so
//! whatever the batch depends on is in the goal.
//!
//! Two things are left out of this order, as waiting for them could take for ever: the fresh batches of origins that
//! flow, and a goal's batches that no link is left to bring.

use std::collections::VecDeque;
use std::sync::Arc;

use riftbench_core::{Batch, BatchHeader, Cut, ReplicaId, Time};

/// A replica counts as behind for this long after an answer that left something out.
const BEHIND_TICKS: u64 = 5;

#[derive(Debug, Default)]
pub(super) struct Backlog {
    /// With the moment at which it was set.
    pub goal: Option<(Cut, Time)>,
    /// By origin: what has come and is not yet held.
    waiting: Vec<VecDeque<Arc<Batch>>>,
    pub waiting_bytes: usize,
    /// By origin: the batch that comes next has no logical clock below this.
    floors: Vec<u64>,
    /// By origin: whether the last batch that waited here was old, or the next is known to be.
    pub far_behind: Vec<bool>,
    /// The latest ticks at which there was anything to pull, and more than one answer could hold.
    pub last_busy: u64,
    pub last_long: Option<u64>,
    /// Whether anything has happened that may let it go on.
    pub stirred: bool,
    /// Whether long pulls are put off, as other replicas need the processor.
    pub waits: bool,
}

impl Backlog {
    pub fn new(replicas: usize) -> Self {
        Self {
            waiting: vec![VecDeque::new(); replicas],

            floors: vec![0; replicas],
            far_behind: vec![false; replicas],
            ..Self::default()
        }
    }

    pub fn is_long(&self, tick: u64) -> bool {
        self.last_long.is_some_and(|last| tick <= last + BEHIND_TICKS)
    }

    /// The highest batch of `origin` that has come, given the highest that is `held`.
    pub fn received(&self, origin: ReplicaId, held: u32) -> u32 {
        held + self.waiting[origin.index()].len() as u32
    }

    /// Notes that nothing of `origin` with a clock below this is still to come.
    pub fn note_arrival(&mut self, origin: ReplicaId, clock: u64) {
        let floor = &mut self.floors[origin.index()];
        *floor = clock.max(*floor);
        self.stirred |= self.goal.is_some();
    }

    /// Takes the next batch of its origin.
    pub fn keep(&mut self, batch: Arc<Batch>) {
        self.waiting_bytes += batch.encoded().len();
        self.waiting[batch.header().origin.index()].push_back(batch);
        self.stirred = true;
    }

    /// Whether nothing of `origin` with a logical clock below `old_below` is waiting, or known to be still to come.
    pub fn is_level(&self, origin: ReplicaId, old_below: u64) -> bool {
        let oldest = self.waiting[origin.index()].front();
        !self.far_behind[origin.index()] && oldest.is_none_or(|batch| batch.header().clock >= old_below)
    }

    /// Gives up all that waits of `origin`.
    pub fn take(&mut self, origin: ReplicaId) -> impl Iterator<Item = Arc<Batch>> {
        self.waiting[origin.index()].drain(..).inspect(|batch| self.waiting_bytes -= batch.encoded().len())
    }

    /// Forgets what a snapshot has made needless.
    pub fn skip_to(&mut self, held: &Cut) {
        for (origin, highest) in held.iter() {
            while let Some(batch) =
                self.waiting[origin.index()].pop_front_if(|batch| batch.header().sequence <= highest)
            {
                self.waiting_bytes -= batch.encoded().len();
            }
        }
        self.stirred = true;
    }

    /// Gives up the batches that may be held now, in their order, and says whether they complete the goal.
    pub fn release(&mut self, held: &Cut) -> (Vec<Arc<Batch>>, bool) {
        let Some((goal, _)) = &self.goal else { return (Vec::new(), false) };
        let lacking = goal.iter().filter(|&(origin, highest)| self.received(origin, held.get(origin)) < highest);
        let horizon = lacking.map(|(origin, _)| self.floors[origin.index()]).min();
        let mut released = Vec::new();
        for (waiting, (_, highest)) in self.waiting.iter_mut().zip(goal.iter()) {
            let is_ready = |batch: &mut Arc<Batch>| {
                batch.header().sequence <= highest && horizon.is_none_or(|horizon| batch.header().clock <= horizon)
            };
            while let Some(batch) = waiting.pop_front_if(is_ready) {
                self.waiting_bytes -= batch.encoded().len();
                released.push(batch);
            }
        }
        (in_clock_order(released), horizon.is_none())
    }
}

/// Merges runs of batches, each of one origin.
pub(super) fn in_clock_order(runs: Vec<Arc<Batch>>) -> Vec<Arc<Batch>> {
    // An origin's clock rises. Were a peer to say otherwise, its batches would still keep their own order.
    let (mut keyed, mut last) = (Vec::with_capacity(runs.len()), None);
    for batch in runs {
        let BatchHeader { origin, clock, .. } = *batch.header();
        let before = last.filter(|&(before, _)| before == origin).map_or(0, |(_, clock)| clock);
        keyed.push((last.insert((origin, clock.max(before))).1, batch));
    }
    keyed.sort_by_key(|(clock, _)| *clock);
    keyed.into_iter().map(|(_, batch)| batch).collect()
}
