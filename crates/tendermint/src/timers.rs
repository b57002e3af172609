//! The timers of one round.
//!
//! Each is kept as the time of its start, and its length follows the latest delta. So one that began on a slow network
//! does not outlast it.

use std::time::Duration;

use malachitebft_core_types::TimeoutKind;
use riftbench_bft::Config;
use riftbench_core::{Host, Time};
use serde::{Deserialize, Serialize};

/// In so many rounds, the time allowed for a message grows by one delta. Malachite's defaults lie between 2 and 6.
const ROUNDS_PER_DELTA: u32 = 4;
/// A shorter wait between rebroadcasts doubles with each, up to this. On a link that is far slower than delta says, they
/// would otherwise crowd out the probes that correct it.
const CALM: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Timer {
    Propose,
    Prevote,
    Precommit,
    Rebroadcast,
}

impl Timer {
    const ALL: [Self; 4] = [Self::Propose, Self::Prevote, Self::Precommit, Self::Rebroadcast];

    pub fn of(kind: TimeoutKind) -> Option<Self> {
        Self::ALL.into_iter().find(|timer| timer.kind() == kind)
    }

    pub fn kind(self) -> TimeoutKind {
        match self {
            Self::Propose => TimeoutKind::Propose,
            Self::Prevote => TimeoutKind::Prevote,
            Self::Precommit => TimeoutKind::Precommit,
            Self::Rebroadcast => TimeoutKind::Rebroadcast,
        }
    }
}

pub(crate) struct Timers {
    config: Config,
    now: Time,
    delta: Duration,
    round: u32,
    /// The rebroadcasts in this round.
    repeats: u32,
    /// When each [`Timer`] began, and when it ends.
    running: [Option<(Time, Time)>; 4],
    /// When this replica is to propose.
    turn: Option<Time>,
}

impl Timers {
    pub fn new(config: Config, host: &dyn Host) -> Self {
        Self {
            config,
            now: host.now(),
            delta: config.delta(host),
            round: 0,
            repeats: 0,
            running: [None; 4],
            turn: None,
        }
    }

    /// Reads the clock and the delta.
    pub fn read(&mut self, host: &dyn Host) {
        self.now = host.now();
        let delta = self.config.delta(host);
        if delta != std::mem::replace(&mut self.delta, delta) {
            for timer in Timer::ALL {
                self.running[timer as usize] = self.running[timer as usize].map(|(start, _)| self.span(timer, start));
            }
        }
    }

    /// The time of the last [reading](Self::read).
    pub fn now(&self) -> Time {
        self.now
    }

    /// How long to wait for the answer to a fetch.
    pub fn patience(&self) -> Duration {
        self.delta * 2
    }

    /// Malachite gives no timer to a proposer that has a valid block. If its proposal came to nothing, it would never
    /// vote, so every replica gets one.
    pub fn start_round(&mut self, round: u32) {
        (self.round, self.repeats, self.running, self.turn) = (round, 0, [None; 4], None);
        self.start(Timer::Propose, round);
        self.start(Timer::Rebroadcast, round);
    }

    pub fn start(&mut self, timer: Timer, round: u32) {
        if round == self.round {
            self.running[timer as usize] = Some(self.span(timer, self.now));
        }
    }

    /// A rebroadcast always stays pending: after a loss, nothing else may be left to end the round.
    pub fn cancel(&mut self, timer: Timer, round: u32) {
        if round == self.round && timer != Timer::Rebroadcast {
            self.running[timer as usize] = None;
        }
    }

    /// Stops and names a timer that has run out.
    pub fn take_due(&mut self) -> Option<Timer> {
        let is_due = |&timer: &Timer| self.running[timer as usize].is_some_and(|(_, end)| end <= self.now);
        let timer = Timer::ALL.into_iter().find(is_due)?;
        self.running[timer as usize] = None;
        self.repeats += u32::from(timer == Timer::Rebroadcast);
        Some(timer)
    }

    /// Only the first round of a height waits for batches to gather.
    pub fn start_turn(&mut self, round: u32) {
        if round == self.round {
            self.turn = Some(if round == 0 { self.now + self.config.propose_timer } else { self.now });
        }
    }

    /// Whether it is time to propose. It says so once.
    pub fn take_turn(&mut self) -> bool {
        self.turn.take_if(|turn| *turn <= self.now).is_some()
    }

    /// A turn that is overdue waits for the parent block, not for the clock.
    pub fn deadline(&self) -> Option<Time> {
        self.running.iter().flatten().map(|&(_, end)| end).chain(self.turn.filter(|&turn| turn > self.now)).min()
    }

    fn span(&self, timer: Timer, start: Time) -> (Time, Time) {
        let grown = (self.delta + self.delta * self.round / ROUNDS_PER_DELTA).min(self.config.timer_cap);
        let length = match timer {
            Timer::Propose => self.config.propose_timer + grown * 2,
            Timer::Prevote | Timer::Precommit => grown,
            // To repeat a vote early ends no round early, so this need not grow with the rounds.
            Timer::Rebroadcast => {
                let first = self.config.propose_timer + self.delta * 4;
                first.saturating_mul(2u32.saturating_pow(self.repeats)).min(CALM).max(first)
            }
        };
        (start, start + length)
    }
}
