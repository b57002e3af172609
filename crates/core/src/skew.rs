//! How wrong a replica's clock is.

use serde::{Deserialize, Serialize};

use crate::Time;

const MILLION: i128 = 1_000_000;

/// A clock that was `ahead` by so many microseconds at the true time `since`, and has run at one rate from then on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Skew {
    /// The true time from which it counts.
    pub since: Time,
    /// Negative if it was behind.
    pub ahead: i64,
    /// The microseconds that it counts in a true second. Never 0.
    pub rate: u32,
}

impl Skew {
    /// A clock that is right.
    pub const NONE: Self = Self { since: Time::ZERO, ahead: 0, rate: MILLION as u32 };

    /// The [`rate`](Self::rate) of a clock that runs `factor` times as fast as it should.
    pub fn rate_of(factor: f64) -> u32 {
        ((factor * MILLION as f64).round() as u32).max(1)
    }

    /// How many times as fast as it should it runs.
    pub fn factor(self) -> f64 {
        f64::from(self.rate) / MILLION as f64
    }

    /// By how many microseconds it is ahead at the true time `now`.
    pub fn ahead_at(self, now: Time) -> i64 {
        let elapsed = i128::from(now.as_micros()) - i128::from(self.since.as_micros());
        self.ahead + (elapsed * (i128::from(self.rate) - MILLION)).div_euclid(MILLION) as i64
    }

    /// What it reads at the true time `now`.
    #[inline]
    pub fn reading(self, now: Time) -> Time {
        if self == Self::NONE {
            now
        } else {
            Time::from_micros(now.as_micros().saturating_add_signed(self.ahead_at(now)))
        }
    }

    /// The first true time at which it shows this `reading`.
    #[inline]
    pub fn reaches(self, reading: Time) -> Time {
        if self == Self::NONE {
            return reading;
        }
        let since = i128::from(self.since.as_micros());
        let to_count = i128::from(reading.as_micros()) - since - i128::from(self.ahead);
        let time = since - (-to_count * MILLION).div_euclid(self.rate.into());
        Time::from_micros(time.clamp(0, u64::MAX.into()) as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_timer_is_due_exactly_when_the_clock_first_shows_its_time() {
        for (ahead, factor) in [(0, 1.5), (-3_000_000, 1.0), (7, 0.013), (30_000_000, 99.7)] {
            let skew = Skew { since: Time::from_secs(5), ahead, rate: Skew::rate_of(factor) };
            for reading in (40_000_000..40_000_300).map(Time::from_micros) {
                let due = skew.reaches(reading);
                assert!(skew.reading(due) >= reading && skew.reading(Time::from_micros(due.as_micros() - 1)) < reading);
            }
        }
        let fast = Skew { since: Time::from_secs(5), ahead: -2_000_000, rate: Skew::rate_of(1.5) };
        assert_eq!(fast.reading(Time::from_secs(7)), Time::from_secs(6));
    }
}
