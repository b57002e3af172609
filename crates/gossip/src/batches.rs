//! The batches that a replica holds.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};
use std::sync::Arc;

use riftbench_core::{Batch, Cut, ReplicaId};

use crate::wire::Rest;

/// For each origin, a run of batches without gaps.
#[derive(Clone, Debug)]
pub struct Batches {
    runs: Vec<VecDeque<Arc<Batch>>>,
    dropped: Cut,
    held: Cut,
    clock: u64,
}

impl Batches {
    /// No batches, in a cluster of `replicas`.
    pub fn new(replicas: usize) -> Self {
        let none = Cut::empty(replicas);
        Self { runs: vec![VecDeque::new(); replicas], dropped: none.clone(), held: none, clock: 0 }
    }

    /// The batches that are held, or were dropped because they are final.
    pub fn held(&self) -> &Cut {
        &self.held
    }

    /// The batches that were dropped.
    pub fn dropped(&self) -> &Cut {
        &self.dropped
    }

    /// The highest logical clock seen.
    pub fn clock(&self) -> u64 {
        self.clock
    }

    /// Adds a batch if it is the next of its origin, and says whether it was.
    pub fn push(&mut self, batch: Arc<Batch>) -> bool {
        let header = *batch.header();
        let next = header.origin.index() < self.runs.len()
            && self.held.get(header.origin).checked_add(1) == Some(header.sequence);
        if next {
            self.held.set(header.origin, header.sequence);
            self.clock = self.clock.max(header.clock);
            self.runs[header.origin.index()].push_back(batch);
        }
        next
    }

    /// Puts another version of a batch in place of the one that is here, and returns that.
    pub fn replace(&mut self, batch: Arc<Batch>) -> Option<Arc<Batch>> {
        let (origin, sequence) = (batch.header().origin, batch.header().sequence);
        self.find(origin, sequence)?;
        let at = sequence - self.dropped.get(origin) - 1;
        Some(std::mem::replace(&mut self.runs[origin.index()][at as usize], batch))
    }

    /// The batch of that number, if it is here.
    pub fn find(&self, origin: ReplicaId, sequence: u32) -> Option<&Arc<Batch>> {
        self.runs.get(origin.index())?.get(sequence.checked_sub(self.dropped.get(origin) + 1)? as usize)
    }

    /// Drops the batches of `cut`. Those that were never held count as held from now on.
    pub fn drop_through(&mut self, cut: &Cut) {
        for (origin, highest) in cut.iter() {
            if let Some(count) = highest.checked_sub(self.dropped.get(origin)).filter(|&count| count > 0) {
                let run = &mut self.runs[origin.index()];
                run.drain(..run.len().min(count as usize));
                self.dropped.set(origin, highest);
                self.held.set(origin, self.held.get(origin).max(highest));
            }
        }
    }

    /// The batches in `to` but not in `from`, by logical clock and then origin: the order in which they execute.
    ///
    /// # Panics
    /// If one of them is not here.
    pub fn between<'a>(&'a self, from: &Cut, to: &'a Cut) -> impl Iterator<Item = &'a Arc<Batch>> + use<'a> {
        let head =
            |origin: ReplicaId, sequence: u32| Reverse((self.get(origin, sequence).header().clock, origin, sequence));
        let started = to.iter().filter(|&(origin, highest)| highest > from.get(origin));
        let mut heads: BinaryHeap<_> = started.map(|(origin, _)| head(origin, from.get(origin) + 1)).collect();
        std::iter::from_fn(move || {
            let mut first = heads.peek_mut()?;
            let Reverse((_, origin, sequence)) = *first;
            if sequence < to.get(origin) {
                *first = head(origin, sequence + 1);
            } else {
                PeekMut::pop(first);
            }
            Some(self.get(origin, sequence))
        })
    }

    /// The held batches of `origin` beyond `after`.
    pub fn of(&self, origin: ReplicaId, after: u32) -> impl ExactSizeIterator<Item = &Arc<Batch>> {
        self.runs[origin.index()].iter().skip(after.saturating_sub(self.dropped.get(origin)) as usize)
    }

    /// About `bytes` of those [`between`](Self::between), the logical clock of the next, and how that answer ends.
    pub(crate) fn answer<'a>(&'a self, from: &Cut, to: &'a Cut, bytes: u32) -> (Vec<&'a Arc<Batch>>, u64, Rest) {
        let (mut batches, mut room) = (Vec::new(), bytes as usize);
        if !from.covers(&self.dropped) {
            return (batches, 0, Rest::Unavailable);
        }
        for batch in self.between(from, to) {
            if room == 0 {
                return (batches, batch.header().clock, Rest::More);
            }
            room = room.saturating_sub(batch.encoded().len());
            batches.push(batch);
        }
        (batches, 0, Rest::Nothing)
    }

    /// # Panics
    /// If it is not here.
    pub(crate) fn get(&self, origin: ReplicaId, sequence: u32) -> &Arc<Batch> {
        let at = sequence.checked_sub(self.dropped.get(origin) + 1).expect("the batch is not dropped");
        &self.runs[origin.index()][at as usize]
    }
}
