//! The clocks that all processes of one host share, in microseconds. An `Instant` cannot leave its process.

use std::time::{Duration, Instant, SystemTime};

use rustix::time::{ClockId, clock_gettime};

use riftbench_world::Clock;

pub(super) fn monotonic() -> i64 {
    let now = clock_gettime(ClockId::Monotonic);
    now.tv_sec * 1_000_000 + now.tv_nsec / 1000
}

/// Since 1970.
pub(super) fn wall() -> i64 {
    SystemTime::UNIX_EPOCH.elapsed().map_or(0, |since| since.as_micros() as i64)
}

/// The run clock that read zero when [`monotonic`] read `zero`.
pub(super) fn run_clock(zero: i64) -> Clock {
    // The process may lose the CPU between two readings, so the closest pair of several counts.
    let read = || (monotonic(), Instant::now(), monotonic());
    let closest = (0..8).map(|_| read()).min_by_key(|(before, _, after)| after - before);
    let (now, instant, _) = closest.unwrap_or_else(read);
    let elapsed = Duration::from_micros(now.saturating_sub(zero).max(0).unsigned_abs());
    Clock(instant.checked_sub(elapsed).unwrap_or(instant))
}
