//! The protocol's keys in a scenario, and its variants by name.

use std::time::Duration;

use riftbench_core::keys::{Checked, Delay, Seconds, Unit, ensure, within, within_as};
use riftbench_core::{Registration, Tunable};
use serde::{Deserialize, Serialize};

use crate::{Cassandra, Config, MESSAGE_KINDS, Rules};

/// Those fields of [`Config`] that a scenario can set.
#[derive(Clone, Serialize, Deserialize)]
struct Keys {
    rank_period: u64,
    #[serde(with = "Delay")]
    propose_timer: Duration,
    #[serde(with = "Delay")]
    vote_timer: Duration,
    #[serde(with = "Seconds")]
    timer_cap: Duration,
}

impl Tunable for Keys {
    fn usual(percent: u32) -> Self {
        let Config { rank_period, propose_timer, vote_timer, timer_cap, .. } = Config::default();
        Self {
            rank_period,
            propose_timer: propose_timer * percent / 100,
            vote_timer: vote_timer * percent / 100,
            timer_cap,
        }
    }

    fn check(&self) -> Checked {
        within("rank_period", self.rank_period, 1..=1_000_000_000_000)?;
        within_as::<Delay>("timer_cap", self.timer_cap, Self::TIMER)?;
        for (key, floor) in [("propose_timer", self.propose_timer), ("vote_timer", self.vote_timer)] {
            within_as::<Delay>(key, floor, Self::TIMER)?;
            let (from, cap) = (Delay::spell(&floor), Delay::spell(&self.timer_cap));
            ensure(
                floor <= self.timer_cap,
                key,
                format!("{from} is above `timer_cap`, which is {cap}; lower it, or raise the cap"),
            )?;
        }
        Ok(())
    }

    fn timers(&self) -> (Duration, Duration) {
        (self.propose_timer.max(self.vote_timer), self.timer_cap)
    }
}

/// The protocol, the same without speculation, and two variants that are known to be unsafe.
pub fn registrations() -> [Registration; 4] {
    [
        variant("cassandra", |_, _| {}).speculative(),
        variant("cassandra-nospec", |config, _| config.speculate = false),
        variant("cassandra-paper-rules", |config, _| config.rules = Rules::Paper).speculative().simulator_only(),
        variant("cassandra-half-quorum", |config, n| config.quorum = Some(n / 2)).speculative().simulator_only(),
    ]
}

fn variant(name: &str, adjust: fn(&mut Config, usize)) -> Registration {
    let registration = Registration::with_keys(name, move |launch, keys: Keys, host| {
        let Keys { rank_period, propose_timer, vote_timer, timer_cap } = keys;
        let mut config = Config { rank_period, propose_timer, vote_timer, timer_cap, ..Config::default() };
        adjust(&mut config, launch.setup.replicas);
        Cassandra::new(launch.setup, config, host)
    });
    registration.crash_tolerant().message_kinds(MESSAGE_KINDS)
}
