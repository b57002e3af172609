//! The first final answer that the last heal made possible, at a replica that was cut off. Times are load time.
//!
//! An answer just after a heal may be a straggler's, to a commit from before it. So this goes by the place in the log.

use riftbench_core::{Height, Time};
use riftbench_replica::LogEvent;

use crate::checks::Logs;

pub(crate) struct Merge {
    heal: Option<Time>,
    /// The highest commit that any replica knew of before the heal.
    decided: Height,
    first_final: Option<Time>,
}

impl Merge {
    pub fn new(heal: Option<Time>) -> Self {
        Self { heal, decided: 0, first_final: None }
    }

    pub fn on_log(&mut self, time: Time, event: LogEvent) {
        if let LogEvent::Committed { height } = event
            && self.heal.is_some_and(|heal| time < heal)
        {
            self.decided = self.decided.max(height);
        }
    }

    /// Notes a final answer with this `position`. Its replica has reported all entries below that as final.
    pub fn on_final(&mut self, time: Time, position: u64, logs: &Logs) {
        let is_earliest =
            self.heal.is_some_and(|heal| heal <= time) && self.first_final.is_none_or(|first| time < first);
        if is_earliest && logs.final_by(self.decided).is_some_and(|earlier| earlier <= position) {
            self.first_final = Some(time);
        }
    }

    pub fn after_heal_ms(&self) -> Option<f64> {
        Some(Time::from(self.first_final? - self.heal?).as_millis_f64())
    }
}
