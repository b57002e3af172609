//! Settings and timing.

use std::time::Duration;

use crate::Pool;

/// Silence is counted in ticks, not read off the clock. A stalled replica misses its ticks, and so does not blame its
/// peers for its own stall.
pub(crate) const TICK: Duration = Duration::from_millis(100);

/// What may differ between deployments.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Config {
    /// The longest one-way delay to allow for. Timeouts grow with it.
    pub max_latency: Duration,
    /// How long a packet may wait for a busy machine. Only the time allowed for a dial grows with it.
    pub queueing: Duration,
    /// Lets the replicas of one process share a batch, once each has received and verified its own copy.
    pub pool: Option<Pool>,
}

impl Config {
    /// How long a dial may take. It is short because QUIC's back-off has no cap: a fresh dial finds a healed path
    /// sooner than an old one that is still retrying.
    pub fn dial_timeout(&self) -> Duration {
        Duration::from_secs(2) + (self.max_latency + self.queueing) * 4
    }

    /// A link is dead after this much silence: four heartbeats, and time for a retransmission.
    pub(crate) fn silence_ticks(&self) -> u32 {
        16 + ticks(self.max_latency * 4)
    }
}

pub(crate) fn ticks(duration: Duration) -> u32 {
    u32::try_from(duration.as_millis() / TICK.as_millis()).unwrap_or(u32::MAX / 2)
}
