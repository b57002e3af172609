//! A link's heartbeats, and the round trips that they measure.

use std::time::Duration;

use riftbench_core::Time;

/// The round trip is the shortest of the last one or two such periods, which leaves out what waited in a queue.
const PERIOD: Duration = Duration::from_secs(5);

#[derive(Debug, Default)]
pub(crate) struct Pulse {
    pub opened: Time,
    /// When a frame last came, and the ticks since.
    pub last_heard: Time,
    pub ticks_silent: u32,
    pub owes_beat: bool,
    pub last_beat: Option<Time>,
    /// The peer's last beat: when it was sent by the peer's clock, and heard by ours.
    beat_heard: Option<(Time, Time)>,
    shortest: [Option<Duration>; 2],
    period_ends: Time,
    /// The mean of the latest round trips, queues and busy processors included.
    pub recent: Duration,
    /// How many have been measured.
    pub samples: u32,
    /// Until when a longer round trip replaces `recent`, rather than joins it.
    rising_until: Time,
}

impl Pulse {
    pub fn new(now: Time) -> Self {
        Self { opened: now, last_heard: now, period_ends: now + PERIOD, ..Self::default() }
    }

    pub fn round_trip(&self) -> Option<Duration> {
        self.shortest.into_iter().flatten().min()
    }

    /// Whether the peer's first write has come. On the mesh it says all that the peer holds, and may be overtaken.
    pub fn has_greeted(&self) -> bool {
        self.beat_heard.is_some()
    }

    /// Notes that the link has come back from a silence, in which its delay jumped. The first beats to come took only one
    /// of their two ways at the new speed.
    pub fn expect_rise(&mut self, now: Time) {
        self.rising_until = now + (now - self.last_heard) * 2;
    }

    /// Whether one is owed, or it has been this long since the last.
    pub fn beat_is_due(&self, now: Time, after: Duration) -> bool {
        self.owes_beat || self.last_beat.is_none_or(|last| now - last >= after)
    }

    /// Notes that a beat leaves, and returns its echo.
    pub fn give_beat(&mut self, now: Time) -> Option<Time> {
        (self.last_beat, self.owes_beat) = (Some(now), false);
        self.beat_heard.map(|(sent, heard)| sent + (now - heard))
    }

    pub fn take_beat(&mut self, now: Time, sent: Time, echo: Option<Time>) {
        self.beat_heard = Some((sent, now));
        let Some(round_trip) = echo.map(|echo| now - echo) else { return };
        if now >= self.period_ends {
            (self.shortest, self.period_ends) = ([None, self.shortest[0]], now + PERIOD);
        }
        self.shortest[0] = Some(self.shortest[0].map_or(round_trip, |least| least.min(round_trip)));
        let is_rising = now < self.rising_until && round_trip > self.recent;
        self.recent = if self.samples == 0 || is_rising { round_trip } else { (self.recent + round_trip) / 2 };
        self.samples = self.samples.saturating_add(1);
    }
}
