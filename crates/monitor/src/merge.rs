//! The first final answer that each heal made possible, at a replica that was cut off. Times are load time.
//!
//! An answer just after a heal may be a straggler's, to a commit from before it. So this goes by the place in the log.

use riftbench_core::{Height, Time};
use riftbench_replica::LogEvent;

use crate::checks::Logs;

struct Heal {
    time: Time,
    /// The highest commit that any replica reported between the previous heal and this one.
    decided: Height,
    first_final: Option<Time>,
}

pub(crate) struct Merge(Vec<Heal>);

impl Merge {
    pub fn new(heals: Vec<Time>) -> Self {
        Self(heals.into_iter().map(|time| Heal { time, decided: 0, first_final: None }).collect())
    }

    pub fn on_log(&mut self, time: Time, event: LogEvent) {
        let next = self.0.partition_point(|heal| heal.time <= time);
        if let (LogEvent::Committed { height }, Some(heal)) = (event, self.0.get_mut(next)) {
            heal.decided = heal.decided.max(height);
        }
    }

    /// Notes a final answer with this `position` after `heal`. Its replica has reported all entries below that as final.
    pub fn on_final(&mut self, heal: usize, time: Time, position: u64, logs: &Logs) {
        let decided = || self.0[..=heal].iter().map(|heal| heal.decided).max().unwrap_or(0);
        let is_earliest = self.0[heal].first_final.is_none_or(|first| time < first);
        if is_earliest && logs.final_by(decided()).is_some_and(|earlier| earlier <= position) {
            self.0[heal].first_final = Some(time);
        }
    }

    pub fn after_heal_ms(&self, heal: usize) -> Option<f64> {
        Some(Time::from(self.0[heal].first_final? - self.0[heal].time).as_millis_f64())
    }
}
