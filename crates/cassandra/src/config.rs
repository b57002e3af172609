//! What can be set.

use std::time::Duration;

use crate::Rules;

/// The protocol's settings, the same on every replica.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Config {
    /// How logs compare.
    pub rules: Rules,
    /// Whether a round without a quorum still extends the log.
    pub speculate: bool,
    /// Replaces the quorum of `n/2 + 1`. Anything smaller is unsafe, and serves to show that checks can fail.
    pub quorum: Option<usize>,
    /// Ranks are reshuffled every this many rounds.
    pub rank_period: u64,
    /// The shortest propose timer. It also bounds how often rounds run, and so what they cost.
    pub propose_timer: Duration,
    /// The shortest vote and prepare timers.
    pub vote_timer: Duration,
    /// No timer grows past this. With a cap of zero the timers stay at their shortest.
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
