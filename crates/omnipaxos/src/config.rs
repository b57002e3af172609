//! The baseline's settings, which are its keys in a scenario, and its name.

use std::time::Duration;

use riftbench_core::keys::{Checked, Delay, Unit, within, within_as};
use riftbench_core::{Registration, Tunable};
use serde::{Deserialize, Serialize};

use crate::{MESSAGE_KINDS, OmniPaxos};

/// What can be set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Config {
    /// The leader proposes at most this often. By default that is as often as the other protocols do.
    #[serde(rename = "propose_timer", with = "Delay")]
    pub propose_interval: Duration,
    /// A round of heartbeats. A silent leader is replaced after two to three. By default that makes Raft's lease on
    /// average, and is never less than the 1.6 s in which gossip gives up a dead link.
    #[serde(with = "Delay")]
    pub round: Duration,
    /// Entries proposed and not decided, as far as they fit in a message. The default is Raft's.
    pub pipeline: usize,
    /// This replica's place in the seed's draw of priorities, if not its id. No two replicas should share one.
    #[serde(skip)]
    pub seat: Option<usize>,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            seat: None,
            propose_interval: Duration::from_millis(100),
            round: Duration::from_millis(800),
            pipeline: 256,
        }
    }
}

impl Tunable for Config {
    fn usual(percent: u32) -> Self {
        Self { propose_interval: Self::default().propose_interval * percent / 100, ..Self::default() }
    }

    fn check(&self) -> Checked {
        within_as::<Delay>("propose_timer", self.propose_interval, Self::TIMER)?;
        within_as::<Delay>("round", self.round, Self::TIMER)?;
        within("pipeline", self.pipeline, 1..=4096)
    }

    fn timers(&self) -> (Duration, Duration) {
        (self.propose_interval.max(self.round * 3), Duration::MAX)
    }
}

/// The baseline as `omnipaxos`.
pub fn registration() -> Registration {
    let registration = Registration::with_keys("omnipaxos", |launch, config: Config, host| {
        OmniPaxos::new(launch.setup, Config { seat: Some(launch.seat), ..config }, host)
    });
    registration.crash_tolerant().clock_tolerant().monotonic().led().message_kinds(MESSAGE_KINDS)
}
