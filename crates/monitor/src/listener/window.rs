//! The messages of a stretch that was asked for.

use std::collections::HashSet;
use std::ops::Range;
use std::time::Duration;

use riftbench_core::observe::Note;
use riftbench_core::{ReplicaId, Time};
use riftbench_report::Message;
use riftbench_world::World;

use super::{Heard, seconds};

/// A broadcast counts once for each receiver.
pub(super) const MOST_MESSAGES: usize = 200_000;
/// The notes that are kept from each side of the stretch.
const MOST_BESIDE: usize = 2 * MOST_MESSAGES;
/// So long before and after it, all is kept. That tells equal messages apart, and covers reports that are out of order.
const MARGIN: Duration = Duration::from_secs(2);

pub(super) struct Window {
    asked: Range<Time>,
    /// Sooner than was asked, once there are too many messages.
    end: Time,
    receivers: usize,
    messages: usize,
    /// How many notes are from before it, and from after.
    beside: [usize; 2],
    /// The messages that were sent in it.
    wanted: HashSet<(ReplicaId, u64)>,
    /// A fault may hold a message up for as long as it lasts. They are waited for so long after the last one.
    patience: Duration,
    last_fault: Time,
    pub heard: Vec<Heard>,
}

impl Window {
    pub fn new(asked: Range<Time>, world: &World) -> Self {
        let patience = Duration::from_secs(15) + world.max_latency() * 20 + world.max_reorder();
        let (messages, beside, wanted, last_fault, heard) = Default::default();
        Self {
            end: asked.end,
            asked,
            receivers: world.replicas - 1,
            messages,
            beside,
            wanted,
            patience,
            last_fault,
            heard,
        }
    }

    pub fn wants(&mut self, now: Time, world: &World) -> bool {
        let wants = now + MARGIN >= self.asked.start && now <= self.end.max(self.last_fault) + self.patience;
        self.last_fault = if wants && world.at(now).faulty { now } else { self.last_fault };
        wants
    }

    pub fn hear(&mut self, heard: &Heard) {
        let (message, receivers) = match heard.note {
            Note::Sent { id, to, .. } => (Some((heard.replica, id)), to.map_or(self.receivers, |_| 1)),
            Note::Got { id, from, .. } | Note::Dropped { id, from } => (Some((from, id)), 0),
            Note::Committed { .. } => (None, 0),
        };
        if (self.asked.start..self.end).contains(&heard.time) {
            self.wanted.extend(message);
            self.messages += receivers;
            self.end = if self.messages > MOST_MESSAGES { heard.time } else { self.end };
        } else {
            let is_near = heard.time + MARGIN >= self.asked.start && heard.time <= self.end + MARGIN;
            let (count, is_wanted) = (
                &mut self.beside[usize::from(heard.time >= self.end)],
                message.is_some_and(|message| self.wanted.contains(&message)),
            );
            let room = if is_wanted { 2 * MOST_BESIDE } else { MOST_BESIDE * usize::from(is_near) };
            if *count >= room {
                return;
            }
            *count += 1;
        }
        self.heard.push(heard.clone());
    }

    /// Those of `all` that belong in it, the span that they cover, and why that is less than was asked. The run ended `now`.
    pub fn select(&self, all: impl Iterator<Item = Message>, now: Time) -> (Vec<Message>, Range<Time>, Option<String>) {
        let span = self.asked.start..self.end.min(now).max(self.asked.start);
        let within = self.asked.start.as_millis_f64()..self.end.as_millis_f64();
        let messages = all.filter(|message| within.contains(&message.sent_ms)).take(MOST_MESSAGES).collect();
        let note = if now < self.asked.start {
            Some(format!("messages.csv is empty, as the run ended at {}", seconds(now)))
        } else {
            let limit =
                || format!("messages.csv ends at {}, as it holds at most {MOST_MESSAGES} messages", seconds(self.end));
            (self.end < self.asked.end).then(limit)
        };
        (messages, span, note)
    }
}
