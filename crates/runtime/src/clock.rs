//! The run clock of the modes that run in real time.

use std::time::Instant;

use riftbench_core::Time;

/// The run clock in real time. It reads zero at this instant.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clock(pub Instant);

impl Clock {
    pub fn now(self) -> Time {
        self.0.elapsed().into()
    }

    pub fn instant(self, time: Time) -> Instant {
        self.0 + (time - Time::ZERO)
    }
}
