//! One emulated core: a processor that works, and sleeps until a timer or a packet.

use std::time::Duration;

use riftbench_scenario::Cost;

use super::surroundings::{Datagram, Emulated};
use crate::processor::{Processor, Surroundings, Work};

pub(super) struct Core {
    pub processor: Processor,
    pub around: Emulated,
    /// While it sleeps, when it wakes unless a packet or an order comes first.
    alarm: Option<Duration>,
}

impl Core {
    pub fn new(processor: Processor, around: Emulated) -> Self {
        Self { processor, around, alarm: Some(Duration::MAX) }
    }

    /// When it next does something.
    pub fn next(&self) -> Duration {
        self.alarm.unwrap_or(self.around.clock)
    }

    pub fn wake_by(&mut self, time: Duration) {
        self.alarm = self.alarm.map(|alarm| alarm.min(time));
    }

    /// Takes every step that begins before `end`. `inbox` has all that arrives by then and is not yet expected.
    pub fn run_until(&mut self, end: Duration, inbox: impl Iterator<Item = Datagram>) {
        for datagram in inbox {
            self.wake_by(datagram.arrival);
            self.around.expect(datagram);
        }
        while self.next() < end {
            if let Some(alarm) = self.alarm.take() {
                self.around.clock = self.around.clock.max(alarm);
                self.around.spend(&Work::one(Cost::Wake), 100);
                continue;
            }
            self.around.land();
            if !self.processor.step(&mut self.around) && !self.processor.begin_pass(&self.around) {
                // The system's sleep lasts whole milliseconds.
                let now = self.around.clock;
                let whole = |due: Duration| Duration::from_millis((due - now).as_nanos().div_ceil(1_000_000) as u64);
                let timer = self.processor.deadline().map(|due| now + whole(due));
                self.alarm = Some(timer.into_iter().chain(self.around.next_arrival()).min().unwrap_or(Duration::MAX));
            }
        }
    }
}
