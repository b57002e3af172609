//! When each transaction of the cluster is sent: evenly, or when the record of its number was.

use std::sync::Arc;

use riftbench_core::{Demand, Time};
use riftbench_traces::{Event, Trace};

pub(super) struct Schedule {
    even: riftbench_core::Schedule,
    recorded: Option<Arc<Trace>>,
    speedup: f64,
    pub total: u64,
}

impl Schedule {
    pub fn new(demand: &Demand, recorded: Option<Arc<Trace>>, speedup: f64) -> Self {
        let schedule = Self { even: demand.schedule(), recorded, speedup, total: 0 };
        Self { total: schedule.before(demand.duration.into()), ..schedule }
    }

    /// When transaction `id`, which is below `total`, is sent.
    pub fn time(&self, id: u64) -> Time {
        self.recorded.as_ref().map_or_else(|| self.even.time(id), |trace| self.sped_up(&trace.events()[id as usize]))
    }

    pub fn before(&self, time: Time) -> u64 {
        match &self.recorded {
            Some(trace) => trace.events().partition_point(|event| self.sped_up(event) < time) as u64,
            None => self.even.before(time),
        }
    }

    fn sped_up(&self, event: &Event) -> Time {
        Time::from_micros((event.micros as f64 / self.speedup) as u64)
    }
}
