//! The run clock, as the instants that QUIC and the system speak in.

use std::time::{Duration, Instant};

use riftbench_core::Time;

/// The run clock reads zero at this instant.
#[derive(Clone, Copy, Debug)]
pub struct Clock(pub Instant);

impl Clock {
    /// What it reads in real time.
    pub fn now(self) -> Time {
        self.0.elapsed().into()
    }

    /// What it reads at `instant`.
    pub fn reading(self, instant: Instant) -> Duration {
        instant.saturating_duration_since(self.0)
    }
}
