//! The baseline's settings, which are its keys in a scenario, and its name.

use std::time::Duration;

use riftbench_core::keys::{Checked, Delay, Unit, within_as};
use riftbench_core::{Registration, Tunable};
use serde::{Deserialize, Serialize};

use crate::{MESSAGE_KINDS, Raft};

/// The baseline's settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Config {
    /// The shortest time between two proposals. The default equals Cassandra's shortest round.
    #[serde(rename = "propose_timer", with = "Delay")]
    pub propose_interval: Duration,
    /// Which of the seed's lots this replica draws in an election, if not that of its id. It differs for each replica,
    /// and is below their number.
    #[serde(skip)]
    pub seat: Option<usize>,
}

impl Default for Config {
    fn default() -> Self {
        Self { propose_interval: Duration::from_millis(100), seat: None }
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

/// The baseline as `raft`.
pub fn registration() -> Registration {
    let registration = Registration::with_keys("raft", |launch, config: Config, host| {
        Raft::new(launch.setup, Config { seat: Some(launch.seat), ..config }, host)
    });
    registration.crash_tolerant().message_kinds(MESSAGE_KINDS)
}
