//! The mesh: what delivery costs, how it gets round faults, and what it makes of bad frames.

mod faults;
mod frames;
mod quality;

use std::time::Duration;

use crate::network::Arrival;

/// The delay within which this many per cent of `arrivals` came.
fn delay<'a>(arrivals: impl IntoIterator<Item = &'a Arrival>, percent: usize) -> Duration {
    let mut delays: Vec<_> = arrivals.into_iter().map(|arrival| arrival.delay).collect();
    delays.sort_unstable();
    delays[(delays.len() - 1) * percent / 100]
}

fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}
