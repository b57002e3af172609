//! How δ follows the rounds that fail.

use std::time::Duration;

use riftbench_bft::Config;
use riftbench_core::Host;

/// Failed rounds say nothing of how much longer δ must be, so they add no more than this, and than δ itself.
const MOST_ADDED: Duration = Duration::from_secs(1);

pub(crate) struct Pace {
    pub config: Config,
    /// Each adds a quarter, so a wait in vain lasts about a quarter of the outage so far.
    stretches: u32,
}

impl Pace {
    pub fn new(config: Config) -> Self {
        Self { config, stretches: 0 }
    }

    pub fn delta(&self, host: &dyn Host) -> Duration {
        let least = self.config.delta(host);
        (0..self.stretches).fold(least, |delta, _| (delta + delta / 4).min(self.limit(least)))
    }

    pub fn stretch(&mut self, host: &dyn Host) {
        self.stretches += u32::from(self.delta(host) < self.limit(self.config.delta(host)));
    }

    pub fn ease(&mut self) {
        self.stretches = self.stretches.saturating_sub(1);
    }

    fn limit(&self, least: Duration) -> Duration {
        (least * 2 + MOST_ADDED).min(self.config.timer_cap)
    }
}
