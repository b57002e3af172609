//! What can be set.

use std::time::Duration;

/// The baseline's settings, the same on every replica.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    /// The shortest time between two proposals. The default equals Cassandra's shortest round.
    pub propose_interval: Duration,
    /// A one-way delay of one link to allow for, whatever the host measures. Election timeouts grow with it. The default
    /// is zero.
    pub max_latency: Duration,
    /// Which of the seed's lots this replica draws in an election, if not that of its id. Unlike the other settings it
    /// differs for each replica, and is below their number.
    pub seat: Option<usize>,
}

impl Default for Config {
    fn default() -> Self {
        Self { propose_interval: Duration::from_millis(100), max_latency: Duration::ZERO, seat: None }
    }
}
