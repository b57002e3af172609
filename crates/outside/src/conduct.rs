//! Telling a node that floods, or has stopped reading, from one that is only busy.

use std::time::Duration;

use riftbench_core::Time;

const WINDOW: Duration = Duration::from_secs(1);
/// So many windows in a row make a flood.
const WINDOWS: u32 = 2;
/// A node is loud from so many messages or bytes in a second.
const LOUD_MESSAGES: u64 = 20_000;
const LOUD_BYTES: u64 = 64 << 20;
/// Or from so many, if it writes faster than they are carried, as when a hundred nodes share the router.
const HELD_UP_MESSAGES: u64 = 1000;
/// No line that a node reads is shorter.
const MESSAGE_BYTES: u64 = 40;

/// What a node has done in the present window.
#[derive(Default)]
pub(crate) struct Counts {
    pub messages: u64,
    pub bytes: u64,
    pub stderr_bytes: u64,
    /// Its messages for which there was no room, or no receiver.
    pub spilt: u64,
    /// Reads of its output, and those that found the pipe at least half full.
    pub reads: u64,
    pub full_reads: u64,
    consumed_bytes: u64,
}

#[derive(Default)]
pub(crate) struct Conduct {
    pub counts: Counts,
    window_start: Time,
    flooded_windows: u32,
    consumed_bytes: u64,
    /// When it last had nothing to read, or read something.
    last_read: Time,
}

impl Conduct {
    /// Starts afresh, as after a pause.
    pub fn excuse(&mut self, now: Time) {
        *self = Self { window_start: now, last_read: now, consumed_bytes: self.consumed_bytes, ..Self::default() };
    }

    /// How long it has left input unread, given how much it has `consumed` in all.
    pub fn neglect(&mut self, now: Time, consumed_bytes: u64, has_input: bool) -> Duration {
        let progress = consumed_bytes.saturating_sub(std::mem::replace(&mut self.consumed_bytes, consumed_bytes));
        self.counts.consumed_bytes += progress;
        if progress > 0 || !has_input {
            self.last_read = now;
        }
        now - self.last_read
    }

    /// Describes its flood, if it has one. Being loud is none while it answers what it reads and is listened to.
    pub fn flood(&mut self, now: Time, replicas: usize) -> Option<String> {
        let span = now - self.window_start;
        if span < WINDOW {
            return None;
        }
        self.window_start = now;
        let counts = std::mem::take(&mut self.counts);
        let rate = |count: u64| (count as f64 / span.as_secs_f64()) as u64;
        let (messages, bytes) = (rate(counts.messages), rate(counts.bytes));
        let is_held_up = messages > HELD_UP_MESSAGES && 2 * counts.full_reads > counts.reads;
        let is_loud = messages > LOUD_MESSAGES + 100 * replicas as u64 || bytes > LOUD_BYTES || is_held_up;
        let is_unasked = counts.messages > 10 * replicas as u64 * (counts.consumed_bytes / MESSAGE_BYTES);
        let flood = if is_loud && (is_unasked || 2 * counts.spilt > counts.messages) {
            Some(format!("floods its standard output, with {messages} messages and {} MiB a second", bytes >> 20))
        } else {
            let bytes = rate(counts.stderr_bytes);
            (bytes > LOUD_BYTES).then(|| format!("floods its standard error, with {} MiB a second", bytes >> 20))
        };
        self.flooded_windows = if flood.is_some() { self.flooded_windows + 1 } else { 0 };
        flood.filter(|_| self.flooded_windows >= WINDOWS)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether three such seconds of one of five nodes are a flood.
    fn floods(messages: u64, read: u64, spilt: u64) -> bool {
        let mut conduct = Conduct::default();
        (1..=3).any(|second| {
            conduct.counts = Counts { messages, spilt, ..Counts::default() };
            conduct.neglect(Time::from_secs(second), second * read * 80, true);
            conduct.flood(Time::from_secs(second), 5).is_some()
        })
    }

    #[test]
    fn a_busy_node_and_a_lonely_leader_do_not_flood() {
        assert!(!floods(200_000, 50_000, 0));
        assert!(!floods(4000, 0, 4000));
        assert!(floods(200_000, 10, 0));
        assert!(floods(200_000, 50_000, 150_000));
    }
}
