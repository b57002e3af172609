//! The requests of each second, from when they are made until the last of them is settled. Times are load time.

use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{Load, Time};
use riftbench_report::{Latencies, Requests};

struct Cohort {
    requests: Requests,
    /// How many have had no answer or error, and how many no final answer or error.
    unanswered: u64,
    unsettled: u64,
    /// Soft answers that were also the final one.
    kept: u64,
}

pub(crate) struct Cohorts {
    load: Arc<dyn Load>,
    load_end: Time,
    deadline: Duration,
    /// The oldest second that has not been taken.
    first: u64,
    open: VecDeque<Cohort>,
}

impl Cohorts {
    pub fn new(load: &Arc<dyn Load>, load_end: Time, deadline: Duration) -> Self {
        Self { load: load.clone(), load_end, deadline, first: 0, open: VecDeque::new() }
    }

    /// Notes the first answer to a request that was `scheduled` then, or with no `wait` an error in its place.
    pub fn on_first(&mut self, scheduled: Time, wait: Option<Duration>) {
        let (deadline, cohort) = (self.deadline, self.at(scheduled.second()));
        cohort.unanswered -= 1;
        if let Some(wait) = wait {
            cohort.requests.first_latency.record(wait);
            cohort.requests.timely += u64::from(wait <= deadline);
        }
    }

    /// Notes that a request would have had its first answer after `wait` if there were no interim ones.
    pub fn on_ordered(&mut self, scheduled: Time, wait: Duration) {
        let is_timely = wait <= self.deadline;
        self.at(scheduled.second()).requests.timely_ordered += u64::from(is_timely);
    }

    /// Notes a soft answer, which is also a first one.
    pub fn on_soft(&mut self, scheduled: Time, wait: Duration) {
        self.on_first(scheduled, Some(wait));
        self.at(scheduled.second()).requests.soft += 1;
    }

    /// Notes what became of a soft answer: whether it was `kept`, or else changed by an `injected` conflict.
    pub fn on_soft_settled(&mut self, scheduled: Time, kept: bool, injected: bool) {
        let cohort = self.at(scheduled.second());
        cohort.kept += u64::from(kept);
        cohort.requests.changed_injected += u64::from(!kept && injected);
    }

    /// Notes a final answer, or with no `wait` an error in its place.
    pub fn on_settled(&mut self, scheduled: Time, wait: Option<Duration>) {
        let cohort = self.at(scheduled.second());
        cohort.unsettled -= 1;
        wait.into_iter().for_each(|wait| cohort.requests.final_latency.record(wait));
    }

    /// Settles a liar's request by leaving it out. A soft answer that it `had_soft` before the lie stays a first answer,
    /// but is neither kept nor changed.
    pub fn leave_out(&mut self, scheduled: Time, had_soft: bool) {
        let cohort = self.at(scheduled.second());
        cohort.unsettled -= 1;
        if had_soft {
            cohort.requests.soft -= 1;
        } else {
            cohort.unanswered -= 1;
            cohort.requests.submitted -= 1;
        }
    }

    /// The next second of the load before `end`, once it is settled or the run is `over`.
    pub fn take(&mut self, end: u64, over: bool) -> Option<Requests> {
        let is_loaded = Time::from_secs(self.first) < self.load_end;
        if self.first >= end || !is_loaded || (self.at(self.first).unsettled > 0 && !over) {
            return None;
        }
        let Cohort { mut requests, unanswered, unsettled, kept } = self.open.pop_front()?;
        self.first += 1;
        requests.soft_kept = (unsettled == 0).then_some(kept);
        // Percentiles of only those that were answered would leave out the longest waits.
        for (latencies, left) in [(&mut requests.first_latency, unanswered), (&mut requests.final_latency, unsettled)] {
            if left > 0 {
                *latencies = Latencies::default();
            }
        }
        Some(requests)
    }

    fn at(&mut self, second: u64) -> &mut Cohort {
        while self.first + self.open.len() as u64 <= second {
            let (second, before) =
                (self.first + self.open.len() as u64, |second| self.load.scheduled_before(Time::from_secs(second)));
            let made = before(second + 1) - before(second);
            let requests = Requests { second, submitted: made, ..Requests::default() };
            self.open.push_back(Cohort { unanswered: made, unsettled: made, kept: 0, requests });
        }
        &mut self.open[(second - self.first) as usize]
    }
}
