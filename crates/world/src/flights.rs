//! What is on its way, within a bound on the memory that it takes. Times are on the run clock.

use std::collections::BTreeMap;
use std::time::Duration;

/// A fast sender on a long link would otherwise fill the memory. It is two seconds of a gigabit.
const MOST_BYTES: usize = 256 << 20;

/// Messages or frames, by their arrival and then in the order of sending.
pub struct Flights<T> {
    /// Each with the bytes that it takes.
    queue: BTreeMap<(Duration, u64), (T, usize)>,
    sent: u64,
    bytes: usize,
}

impl<T> Default for Flights<T> {
    fn default() -> Self {
        Self { queue: BTreeMap::new(), sent: 0, bytes: 0 }
    }
}

impl<T> Flights<T> {
    /// Holds a `flight` that takes so many `bytes` until its `arrival`. `false` if there is no room for it.
    pub fn put(&mut self, arrival: Duration, bytes: usize, flight: T) -> bool {
        if self.bytes >= MOST_BYTES {
            return false;
        }
        (self.sent, self.bytes) = (self.sent + 1, self.bytes + bytes);
        self.queue.insert((arrival, self.sent), (flight, bytes));
        true
    }

    /// When the first arrives.
    pub fn next_arrival(&self) -> Option<Duration> {
        self.queue.first_key_value().map(|((arrival, _), _)| *arrival)
    }

    /// The next one that has arrived by `now`, and how long ago.
    pub fn arrived(&mut self, now: Duration) -> Option<(T, Duration)> {
        let ((arrival, _), (flight, bytes)) =
            self.queue.first_entry().filter(|first| first.key().0 <= now)?.remove_entry();
        self.bytes -= bytes;
        Some((flight, now - arrival))
    }
}
