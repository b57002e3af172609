//! What a replica has to say while its disk is still syncing.
//!
//! The replica goes on working meanwhile, and the next sync covers all that it has written by then. Whatever it says
//! waits for the sync of all that was promised before, and so leaves in order.

use std::collections::VecDeque;
use std::time::Duration;

use riftbench_core::Time;
use riftbench_core::observe::News;
use riftbench_gossip::Command;

pub(super) enum Said {
    Command(Command),
    News(News),
}

pub(super) struct Outbox {
    /// How long a sync takes.
    delay: Duration,
    /// For a protocol that does not wait for its disk, the time between two syncs.
    interval: Option<Duration>,
    /// When each flush that is not yet durable will be.
    syncs: VecDeque<Time>,
    /// Each with the time at which it may leave.
    waiting: VecDeque<(Time, Said)>,
}

impl Outbox {
    pub fn new(delay: Duration, interval: Option<Duration>) -> Self {
        Self { delay, interval, syncs: VecDeque::new(), waiting: VecDeque::new() }
    }

    /// Whether a sync takes no time, and nothing waits.
    pub fn is_idle(&self) -> bool {
        self.delay.is_zero() && self.interval.is_none() && self.syncs.is_empty() && self.waiting.is_empty()
    }

    /// A disk that gets quicker also hurries the syncs that are under way.
    pub fn set_delay(&mut self, now: Time, delay: Duration) {
        self.delay = delay;
        let latest = now + (delay * 2 + self.interval.unwrap_or_default());
        let times = self.syncs.iter_mut().chain(self.waiting.iter_mut().map(|(time, _)| time));
        times.for_each(|time| *time = latest.min(*time));
    }

    /// Schedules the sync of what has just been flushed.
    pub fn on_flushed(&mut self, now: Time) {
        let last = self.syncs.back().map_or(now, |&last| last.max(now));
        let done = match self.interval {
            // The last sync has not begun, so it takes this too.
            _ if last - now > self.delay => last,
            None => last + self.delay,
            Some(interval) => now + interval + self.delay,
        };
        self.syncs.push_back(done.max(last));
    }

    /// How many flushes have become durable by `now`.
    pub fn take_synced(&mut self, now: Time) -> usize {
        self.syncs.drain(..self.syncs.partition_point(|&done| done <= now)).len()
    }

    pub fn push(&mut self, said: Said) {
        let due = self.syncs.back().filter(|_| self.interval.is_none());
        self.waiting.push_back((due.copied().unwrap_or_default(), said));
    }

    /// The next thing that may be said by `now`.
    pub fn pop(&mut self, now: Time) -> Option<Said> {
        self.waiting.pop_front_if(|(due, _)| *due <= now).map(|(_, said)| said)
    }

    pub fn deadline(&self) -> Option<Time> {
        self.waiting.front().map(|(due, _)| *due)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leaves(interval: Option<u64>) -> Vec<(u64, u64)> {
        let mut outbox = Outbox::new(Duration::from_secs(10), interval.map(Duration::from_secs));
        let flush = |second| {
            outbox.on_flushed(Time::from_secs(second));
            outbox.push(Said::News(News::Up));
            (outbox.waiting.back().unwrap().0.second(), outbox.syncs.back().unwrap().second())
        };
        [0, 1, 9, 11, 50].map(flush).into()
    }

    #[test]
    fn one_sync_runs_at_a_time_and_the_next_covers_all_that_came_meanwhile() {
        assert_eq!(leaves(None), [(10, 10), (20, 20), (20, 20), (30, 30), (60, 60)]);
    }

    #[test]
    fn a_protocol_that_syncs_now_and_then_does_not_wait() {
        assert_eq!(leaves(Some(5)), [(0, 15), (0, 15), (0, 24), (0, 24), (0, 65)]);
    }
}
