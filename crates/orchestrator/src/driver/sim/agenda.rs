//! What is going to happen, in order of time. Ties go in order of scheduling, so a run repeats exactly.

use std::cmp::Ordering;
use std::collections::BinaryHeap;
use std::collections::binary_heap::PeekMut;

use riftbench_core::Time;

struct Scheduled<T> {
    key: (Time, u64),
    what: T,
}

impl<T> Ord for Scheduled<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.key.cmp(&self.key)
    }
}

impl<T> PartialOrd for Scheduled<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Scheduled<T> {
    fn eq(&self, other: &Self) -> bool {
        self.key == other.key
    }
}

impl<T> Eq for Scheduled<T> {}

pub(super) struct Agenda<T> {
    heap: BinaryHeap<Scheduled<T>>,
    serial: u64,
}

impl<T> Agenda<T> {
    pub fn new() -> Self {
        Self { heap: BinaryHeap::new(), serial: 0 }
    }

    pub fn push(&mut self, time: Time, what: T) {
        self.serial += 1;
        self.heap.push(Scheduled { key: (time, self.serial), what });
    }

    pub fn pop_before(&mut self, end: Time) -> Option<(Time, T)> {
        let next = PeekMut::pop(self.heap.peek_mut().filter(|next| next.key.0 < end)?);
        Some((next.key.0, next.what))
    }
}
