//! What can be set, and the timers that follow from it.

use std::time::Duration;

use riftbench_core::keys::{Checked, Delay, Seconds, Unit, check_timers};
use riftbench_core::{Host, Protocol, Registration, Setup, Signer, Tunable, codec};
use serde::{Deserialize, Serialize};

/// The keys that both protocols read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Config {
    /// How long a leader gathers batches before it proposes. It bounds how often rounds run, and so what they cost.
    #[serde(with = "Delay")]
    pub propose_timer: Duration,
    /// The shortest wait for a round trip of proposals or votes, which is twice the [`delta`](Self::delta).
    #[serde(with = "Delay")]
    pub vote_timer: Duration,
    /// The delta does not grow past this.
    #[serde(with = "Seconds")]
    pub timer_cap: Duration,
}

impl Config {
    /// The papers' δ: the time allowed for one message, before any round has failed. It is at least twice the measured
    /// way to a majority, since a strong quorum is farther, and a lost packet is sent again.
    pub fn delta(&self, host: &dyn Host) -> Duration {
        (self.vote_timer / 2).max(host.transit().unwrap_or_default() * 2).min(self.timer_cap)
    }
}

impl Default for Config {
    fn default() -> Self {
        Self::usual(100)
    }
}

impl Tunable for Config {
    fn usual(percent: u32) -> Self {
        Self {
            propose_timer: Duration::from_millis(1) * percent,
            vote_timer: Duration::from_millis(2) * percent,
            timer_cap: Duration::from_secs(60),
        }
    }

    fn check(&self) -> Checked {
        check_timers(
            [("propose_timer", self.propose_timer), ("vote_timer", self.vote_timer)],
            self.timer_cap,
            Self::TIMER,
        )
    }

    fn timers(&self) -> (Duration, Duration) {
        (self.propose_timer + self.vote_timer, self.propose_timer + self.timer_cap * 2)
    }
}

/// Registers a protocol that tolerates lies, crashes and wrong clocks, and reads a [`Config`].
pub fn registration<P: Protocol + 'static>(
    name: &str,
    start: impl Fn(Setup, Config, Signer, &mut dyn Host) -> Result<P, codec::Error> + Send + Sync + 'static,
) -> Registration {
    let registration = Registration::with_keys(name, move |launch, config, host| {
        let signer = host.signer().cloned().ok_or_else(|| codec::Error::new("the host has no keys"))?;
        start(launch.setup, config, signer, host)
    });
    registration.lie_tolerant().crash_tolerant().clock_tolerant().monotonic()
}
