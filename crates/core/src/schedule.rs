//! When each transaction of an open-loop load is sent.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Time;
use crate::keys::{Seconds, Unit};

/// Areas under the rate are in millionths of a transaction, since times are in microseconds.
const WHOLE: i128 = 1_000_000;

/// A `[[load]]` table: a change of the rate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Step {
    /// When the rate begins to change.
    #[serde(with = "Seconds")]
    pub start: Duration,
    /// What it changes to, in transactions per second.
    pub rate: u64,
    /// How long it takes to get there, in a straight line.
    #[serde(default, with = "Seconds")]
    pub ramp: Duration,
}

/// A stretch in which the rate is a straight line. Times are in microseconds.
#[derive(Clone, Copy, Debug)]
struct Piece {
    start: u64,
    length: u64,
    from: u64,
    to: u64,
    area_before: i128,
}

impl Piece {
    /// The area under the rate, until `elapsed` into this piece.
    fn area(&self, elapsed: u64) -> i128 {
        let [from, to, elapsed, length] = [self.from, self.to, elapsed, self.length].map(i128::from);
        let slope = if from == to { 0 } else { ((to - from) * elapsed * elapsed).div_euclid(2 * length) };
        self.area_before + from * elapsed + slope
    }

    /// The last moment in this piece at which the area is at most `area`, which the piece's end exceeds.
    fn reaches(&self, area: i128) -> u64 {
        if self.from == self.to {
            return ((area - self.area_before) as u128 / u128::from(self.from)) as u64;
        }
        // Floating point finds the place, and whole numbers decide, so that every platform agrees.
        let (rest, from) = ((area - self.area_before + 1) as f64, self.from as f64);
        let slope = (self.to as f64 - from) / self.length as f64;
        let guess = 2.0 * rest / (from + (from * from + 2.0 * slope * rest).max(0.0).sqrt());
        let mut elapsed = (guess as u64).min(self.length);
        while self.area(elapsed) > area {
            elapsed -= 1;
        }
        while self.area(elapsed + 1) <= area {
            elapsed += 1;
        }
        elapsed
    }
}

/// Transactions that are numbered from 0, and spaced as evenly as the rate allows.
#[derive(Clone, Debug)]
pub struct Schedule(Arc<[Piece]>);

impl Schedule {
    /// Begins at `rate`, and follows `steps`, which must be in order and must not overlap.
    pub fn new(rate: u64, steps: &[Step], duration: Duration) -> Self {
        let changes = steps.iter().flat_map(|step| [(step.start, None), (step.start + step.ramp, Some(step.rate))]);
        let (mut pieces, mut start, mut from) = (Vec::<Piece>::new(), 0, rate);
        for (end, to) in changes.chain([(duration, None)]) {
            let (end, to) = (Time::from(end).as_micros().max(start), to.unwrap_or(from));
            let area_before = pieces.last().map_or(0, |last| last.area(last.length));
            pieces.extend((end > start).then_some(Piece { start, length: end - start, from, to, area_before }));
            (start, from) = (end, to);
        }
        Self(pieces.into())
    }

    /// When transaction `id` is sent. One that is beyond the load gets its end.
    #[inline]
    pub fn time(&self, id: u64) -> Time {
        let area = i128::from(id) * WHOLE;
        let Some(piece) = self.0[..self.0.partition_point(|piece| piece.area_before <= area)].last() else {
            return Time::ZERO;
        };
        Time::from_micros(
            piece.start + if area < piece.area(piece.length) { piece.reaches(area) } else { piece.length },
        )
    }

    /// How many are sent strictly before `time`.
    pub fn before(&self, time: Time) -> u64 {
        let piece = self.0[..self.0.partition_point(|piece| piece.start < time.as_micros())].last();
        let area = piece.map_or(0, |piece| piece.area(piece.length.min(time.as_micros() - piece.start)));
        ((area + WHOLE - 1) / WHOLE) as u64
    }

    /// How many there are.
    pub fn total(&self) -> u64 {
        self.before(Time::MAX)
    }

    /// The highest rate.
    pub fn peak(&self) -> u64 {
        self.0.iter().map(|piece| piece.from.max(piece.to)).max().unwrap_or(0)
    }

    /// Each stretch at one rate above 0, with that rate.
    pub fn levels(&self) -> impl Iterator<Item = (Range<Time>, u64)> {
        let stretches = self.0.chunk_by(|a, b| [a.to, b.from, b.to] == [a.from; 3]);
        stretches.filter(|pieces| pieces[0].from == pieces[0].to && pieces[0].to > 0).map(|pieces| {
            let (start, length) = (pieces[0].start, pieces.iter().map(|piece| piece.length).sum::<u64>());
            (Time::from_micros(start)..Time::from_micros(start + length), pieces[0].to)
        })
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::random;

    fn step(start: u64, rate: u64, ramp: u64) -> Step {
        Step { start: Duration::from_millis(start), rate, ramp: Duration::from_millis(ramp) }
    }

    #[test]
    fn the_count_is_the_area_under_the_rate_and_equal_rates_make_one_level() {
        let steps = [step(2000, 500, 4000), step(7000, 500, 0), step(8000, 0, 0), step(9000, 30, 0)];
        let schedule = Schedule::new(100, &steps, Duration::from_secs(10));
        let counts = [2, 4, 6, 8, 9, 10, 99].map(|second| schedule.before(Time::from_secs(second)));
        assert_eq!(counts, [200, 600, 1400, 2400, 2400, 2430, 2430]);
        let levels: Vec<_> =
            schedule.levels().map(|(span, rate)| (span.start.second(), span.end.second(), rate)).collect();
        assert_eq!(levels, [(0, 2, 100), (6, 8, 500), (9, 10, 30)]);
        assert_eq!((schedule.time(2400), schedule.peak()), (Time::from_secs(9), 500));
    }

    #[test]
    fn a_transaction_is_counted_from_just_after_its_time() {
        for seed in 0..300 {
            let mut random = random(seed, "schedule", 0);
            let mut rate = || [0, 1, 7, 1000, 10_000_000][random.random_range(0..5)];
            let (first, steps) =
                (rate().max(1), [step(0, rate(), seed * 7), step(3001, rate(), seed % 3 * 100_000_000)]);
            let schedule = Schedule::new(first, &steps, Duration::from_secs(7 * 24 * 3600));
            let total = schedule.total();
            for id in (0..20).chain((1..=20).map(|part| (total * part / 20).saturating_sub(1))).filter(|&id| id < total)
            {
                let time = schedule.time(id);
                assert!(schedule.before(time) <= id && id < schedule.before(time + Duration::from_micros(1)), "{seed}");
            }
        }
    }
}
