//! What is going to happen, moment by moment. Within a moment the order is that of scheduling, so a run repeats exactly.

use std::collections::BTreeMap;

use riftbench_core::Time;

/// Virtual time moves in steps of this many microseconds, which lets many replicas act at once.
const RESOLUTION: u64 = 100;

pub(super) struct Agenda<T>(BTreeMap<Time, Vec<T>>);

impl<T> Agenda<T> {
    pub fn new() -> Self {
        Self(BTreeMap::new())
    }

    /// Returns the moment at which it will happen: `time`, rounded up.
    pub fn push(&mut self, time: Time, what: T) -> Time {
        let moment = Time::from_micros(time.as_micros().next_multiple_of(RESOLUTION));
        self.0.entry(moment).or_default().push(what);
        moment
    }

    pub fn pop_before(&mut self, end: Time) -> Option<(Time, Vec<T>)> {
        self.0.first_entry().filter(|first| *first.key() < end).map(|first| first.remove_entry())
    }
}
