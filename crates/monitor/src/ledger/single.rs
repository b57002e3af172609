//! Requests that are answered one by one, with no batch and no place in an order that could be checked.

use std::time::Duration;

use riftbench_core::observe::Told;
use riftbench_core::{ReplicaId, Time};

use super::Ledger;

impl Ledger {
    pub fn on_reply(&mut self, origin: ReplicaId, time: Time, id: u64, scheduled: Time, told: Told) {
        let wait = (!matches!(told, Told::Failed | Told::Unknown)).then(|| time - scheduled);
        let second = self.seconds.at(time);
        if let Some(wait) = wait {
            second.finalized += 1;
            second.aborted += u64::from(told == Told::Aborted);
            second.final_latency.record(wait);
            *second.timely.get_or_insert(0) += u64::from(wait <= self.deadline);
            self.seconds.side_at(time, origin).into_iter().for_each(|side| side.finalized += 1);
            self.totals.finalized += 1;
            self.recovery.on_final(time, origin);
            // A stall goes on however many clients give up, so the oldest request is the first since an answered one.
            self.origins[origin.index()].schedule.skip_before(scheduled + Duration::from_micros(1));
        } else {
            second.failed += 1;
            second.unknown += u64::from(told == Told::Unknown);
            self.totals.failed += 1;
        }
        self.recovery.on_settled(id, origin, time, wait.is_none());
        if let Some(cohorts) = &mut self.cohorts {
            cohorts.on_first(scheduled, wait);
            cohorts.on_settled(scheduled, wait);
        }
    }
}
