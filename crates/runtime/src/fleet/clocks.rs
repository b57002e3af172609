//! How a host's clock stands to ours, measured as NTP does: the reading in a pong is taken to lie halfway through its
//! round trip, so the quickest round trip gives the best estimate.

use std::collections::VecDeque;

use riftbench_core::Time;
use riftbench_report::HostRow;

use crate::control::Pong;

/// How many round trips an estimate is the best of.
const ROUND_TRIPS: usize = 16;

/// In microseconds.
#[derive(Clone, Copy, Debug)]
struct Estimate {
    round_trip: i64,
    /// What the host's monotonic and wall clocks read when the run clock read zero.
    zero: i64,
    wall_zero: i64,
}

#[derive(Default)]
pub(super) struct Clocks {
    recent: VecDeque<Estimate>,
    /// The one that the host's replicas go by.
    fixed: Option<Estimate>,
}

impl Clocks {
    pub fn add(&mut self, pong: Pong, arrival: Time) {
        let round_trip = (arrival - pong.ping).as_micros() as i64;
        let halfway = pong.ping.as_micros() as i64 + round_trip / 2;
        if self.recent.len() == ROUND_TRIPS {
            self.recent.pop_front();
        }
        self.recent.push_back(Estimate { round_trip, zero: pong.monotonic - halfway, wall_zero: pong.wall - halfway });
    }

    pub fn is_measured(&self) -> bool {
        self.recent.len() == ROUND_TRIPS
    }

    fn best(&self) -> Option<Estimate> {
        self.recent.iter().copied().min_by_key(|estimate| estimate.round_trip)
    }

    /// Settles the zero of the run clock on the host's monotonic one.
    pub fn fix(&mut self) -> Option<i64> {
        self.fixed = self.best();
        self.fixed.map(|estimate| estimate.zero)
    }

    /// `wall_zero` is our own wall clock at the zero of the run clock.
    pub fn record(&self, wall_zero: i64, row: &mut HostRow) {
        let Some((first, last)) = self.fixed.zip(self.best()) else { return };
        let ms = |micros: i64| Some(micros as f64 / 1e3);
        row.clock_offset_ms = ms(first.wall_zero - wall_zero);
        row.clock_error_ms = ms(first.round_trip / 2);
        row.clock_drift_ms = ms(last.zero - first.zero);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quickest_round_trip_counts_and_drift_shows() {
        let mut clocks = Clocks::default();
        let exchange = |clocks: &mut Clocks, sent: u64, out: u64, back: u64, ahead: i64| {
            let read = (sent + out) as i64 + ahead;
            let pong = Pong { ping: Time::from_micros(sent), monotonic: read, wall: read + 1_000_000 };
            clocks.add(pong, Time::from_micros(sent + out + back));
        };
        exchange(&mut clocks, 0, 9000, 100, 70_000);
        exchange(&mut clocks, 10_000, 200, 200, 70_000);
        exchange(&mut clocks, 20_000, 100, 5000, 70_000);
        assert_eq!(clocks.fix(), Some(70_000));
        (0..ROUND_TRIPS).for_each(|_| exchange(&mut clocks, 900_000, 300, 300, 73_000));
        let mut row = HostRow::default();
        clocks.record(1_020_000, &mut row);
        assert_eq!((row.clock_offset_ms, row.clock_error_ms, row.clock_drift_ms), (Some(50.0), Some(0.2), Some(3.0)));
    }
}
