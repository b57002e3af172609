//! What can be set.

use std::time::Duration;

use riftbench_core::Tunable;
use riftbench_core::keys::{Checked, Delay, Seconds, Unit, check_timers, within};
use serde::{Deserialize, Serialize};

use crate::Rules;

/// The protocol's settings, the same on every replica. A scenario sets the last four, and a variant the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(default)]
pub struct Config {
    /// How logs compare.
    #[serde(skip)]
    pub rules: Rules,
    /// Whether a round without a quorum still extends the log.
    #[serde(skip)]
    pub speculate: bool,
    /// Replaces the quorum of `n/2 + 1`. Anything smaller is unsafe, and serves to show that checks can fail.
    #[serde(skip)]
    pub quorum: Option<usize>,
    /// Ranks are reshuffled every this many rounds.
    pub rank_period: u64,
    /// The shortest propose timer. It also bounds how often rounds run, and so what they cost.
    #[serde(with = "Delay")]
    pub propose_timer: Duration,
    /// The shortest vote and prepare timers.
    #[serde(with = "Delay")]
    pub vote_timer: Duration,
    /// No timer grows past this. With a cap of zero the timers stay at their shortest.
    #[serde(with = "Seconds")]
    pub timer_cap: Duration,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            rules: Rules::Safe,
            speculate: true,
            quorum: None,
            rank_period: 1,
            propose_timer: Duration::from_millis(100),
            vote_timer: Duration::from_millis(200),
            timer_cap: Duration::from_secs(60),
        }
    }
}

impl Tunable for Config {
    fn usual(percent: u32) -> Self {
        let usual = Self::default();
        Self {
            propose_timer: usual.propose_timer * percent / 100,
            vote_timer: usual.vote_timer * percent / 100,
            ..usual
        }
    }

    fn check(&self) -> Checked {
        within("rank_period", self.rank_period, 1..=1_000_000_000_000)?;
        check_timers(
            [("propose_timer", self.propose_timer), ("vote_timer", self.vote_timer)],
            self.timer_cap,
            Self::TIMER,
        )
    }

    fn timers(&self) -> (Duration, Duration) {
        (self.propose_timer.max(self.vote_timer), self.timer_cap)
    }
}
