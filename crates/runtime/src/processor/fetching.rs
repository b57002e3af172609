//! Which of a core's replicas may fetch a backlog.
//!
//! After an even split, one replica that holds the other side's work completes a quorum. If fifty fetched at once, it
//! would finish with the last of them. So until something commits they go one after the other, and more join in only
//! while the core has time to spare. From then on all fetch together: long passes waste the least on small writes.

use std::collections::VecDeque;
use std::time::Duration;

/// So many may always fetch: one has data to handle while the other waits for its neighbours.
pub(super) const AT_ONCE: usize = 2;
/// One more may for each so much sleep.
const SLEEP: Duration = Duration::from_millis(10);
/// Nobody waits for longer, as there may be no commit to come.
const LONGEST_WAIT: Duration = Duration::from_secs(4);

#[derive(Default)]
pub(super) struct Fetching {
    admitted: Vec<usize>,
    waiting: VecDeque<usize>,
    /// From when all are admitted. `None` while nobody has a backlog.
    opens: Option<Duration>,
    /// Since a replica was last admitted.
    slept: Duration,
}

impl Fetching {
    pub fn admits(&self, at: usize) -> bool {
        self.admitted.contains(&at)
    }

    pub fn has_queue(&self) -> bool {
        !self.waiting.is_empty()
    }

    /// Notes whether the replica at this place has a backlog to fetch.
    pub fn note(&mut self, now: Duration, at: usize, has_backlog: bool) {
        if !has_backlog {
            self.admitted.retain(|admitted| *admitted != at);
            self.waiting.retain(|waiting| *waiting != at);
            self.opens.take_if(|_| self.admitted.is_empty() && self.waiting.is_empty());
        } else if !self.admits(at) && !self.waiting.contains(&at) {
            self.waiting.push_back(at);
            self.opens.get_or_insert(now + LONGEST_WAIT);
        }
    }

    pub fn note_commit(&mut self) {
        self.opens = self.opens.map(|_| Duration::ZERO);
    }

    pub fn note_sleep(&mut self, sleep: Duration) {
        self.slept = if self.waiting.is_empty() { Duration::ZERO } else { self.slept + sleep };
    }

    /// The next replica whose wait is over.
    pub fn admit(&mut self, now: Duration) -> Option<usize> {
        let at = *self.waiting.front()?;
        if self.admitted.len() >= AT_ONCE && self.opens.is_some_and(|opens| now < opens) {
            self.slept = self.slept.checked_sub(SLEEP)?;
        }
        self.admitted.extend(self.waiting.pop_front());
        Some(at)
    }
}
