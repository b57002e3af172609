//! When each transaction of the cluster is sent.

use std::sync::Arc;
use std::time::Duration;

use riftbench_core::Time;

use crate::trace::Trace;

#[derive(Debug)]
pub(super) enum Timing {
    /// Transaction `k` is sent at `k / rate`.
    Even { rate: u64 },
    /// Transaction `k` is sent when record `k` was.
    Recorded { trace: Arc<Trace>, speedup: f64 },
}

impl Timing {
    /// How many transactions an endless load schedules strictly before `time`.
    fn before(&self, time: Time) -> u64 {
        match self {
            Self::Even { rate } => {
                let count = (u128::from(time.as_micros()) * u128::from(*rate)).div_ceil(1_000_000);
                count.try_into().unwrap_or(u64::MAX)
            }
            Self::Recorded { trace, speedup } => {
                trace.events().partition_point(|event| sped_up(event.micros, *speedup) < time) as u64
            }
        }
    }
}

fn sped_up(micros: i64, speedup: f64) -> Time {
    Time::from_micros((micros as f64 / speedup) as u64)
}

#[derive(Debug)]
pub(super) struct Schedule {
    timing: Timing,
    pub total: u64,
}

impl Schedule {
    pub fn new(timing: Timing, duration: Duration) -> Self {
        Self { total: timing.before(duration.into()), timing }
    }

    /// When transaction `id`, which is below `total`, is sent.
    pub fn time(&self, id: u64) -> Time {
        match &self.timing {
            Timing::Even { rate } => Time::from_micros((u128::from(id) * 1_000_000 / u128::from(*rate)) as u64),
            Timing::Recorded { trace, speedup } => sped_up(trace.events()[id as usize].micros, *speedup),
        }
    }

    pub fn before(&self, time: Time) -> u64 {
        self.timing.before(time).min(self.total)
    }
}
