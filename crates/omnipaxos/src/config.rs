//! The baseline's settings, which are its keys in a scenario, and its name.

use std::time::Duration;

use riftbench_core::keys::{Checked, Delay, Unit, within_as};
use riftbench_core::{Registration, Tunable};
use serde::{Deserialize, Serialize};

use crate::{MESSAGE_KINDS, OmniPaxos};

/// What can be set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Config {
    /// The leader proposes at most this often. By default that is as often as the other protocols do.
    #[serde(rename = "propose_timer", with = "Delay")]
    pub propose_interval: Duration,
    /// This replica's place in the seed's draw of priorities, if not its id. No two replicas should share one.
    #[serde(skip)]
    pub seat: Option<usize>,
}

impl Default for Config {
    fn default() -> Self {
        Self { seat: None, propose_interval: Duration::from_millis(100) }
    }
}

impl Tunable for Config {
    fn usual(percent: u32) -> Self {
        Self { propose_interval: Self::default().propose_interval * percent / 100, seat: None }
    }

    fn check(&self) -> Checked {
        within_as::<Delay>("propose_timer", self.propose_interval, Self::TIMER)
    }

    fn timers(&self) -> (Duration, Duration) {
        (self.propose_interval, Duration::MAX)
    }
}

/// The baseline as `omnipaxos`.
pub fn registration() -> Registration {
    let registration = Registration::with_keys("omnipaxos", |launch, config: Config, host| {
        OmniPaxos::new(launch.setup, Config { seat: Some(launch.seat), ..config }, host)
    });
    registration.crash_tolerant().message_kinds(MESSAGE_KINDS)
}
