//! The baseline's name, and its keys in a scenario.

use std::time::Duration;

use riftbench_core::keys::{Checked, Delay, Unit, within_as};
use riftbench_core::{Registration, Tunable};
use serde::{Deserialize, Serialize};

use crate::{Config, MESSAGE_KINDS, OmniPaxos};

#[derive(Clone, Serialize, Deserialize)]
struct Keys {
    #[serde(with = "Delay")]
    propose_timer: Duration,
}

impl Tunable for Keys {
    fn usual(percent: u32) -> Self {
        Self { propose_timer: Config::default().propose_interval * percent / 100 }
    }

    fn check(&self) -> Checked {
        within_as::<Delay>("propose_timer", self.propose_timer, Self::TIMER)
    }

    fn timers(&self) -> (Duration, Duration) {
        (self.propose_timer, Duration::MAX)
    }
}

/// The baseline as `omnipaxos`.
pub fn registration() -> Registration {
    let registration = Registration::with_keys("omnipaxos", |launch, keys: Keys, host| {
        let config =
            Config { propose_interval: keys.propose_timer, seat: Some(launch.seat), max_latency: launch.max_latency };
        OmniPaxos::new(launch.setup, config, host)
    });
    registration.crash_tolerant().message_kinds(MESSAGE_KINDS)
}
