//! The messages that are kept in case the run fails.

use std::collections::VecDeque;
use std::time::Duration;

use riftbench_core::Time;

use super::Heard;

/// A message makes one note as it leaves, and one for each replica that it reaches.
const MOST_NOTES: usize = 200_000;
/// How long after an earlier moment its messages are waited for.
const AFTERMATH: Duration = Duration::from_secs(2);

#[derive(Default)]
pub(super) struct Recent {
    notes: VecDeque<Heard>,
    /// Whether new notes push old ones out.
    rolls: bool,
    /// When the notes so far are to be set aside, and those that have been.
    set_aside: Option<Time>,
    earlier: VecDeque<Heard>,
    /// Until when it has all that was said.
    pub until: Time,
}

impl Recent {
    pub fn latest(earlier: Option<Time>) -> Self {
        Self { rolls: true, set_aside: earlier.map(|time| time + AFTERMATH), ..Self::default() }
    }

    pub fn first() -> Self {
        Self::default()
    }

    pub fn wants(&mut self, now: Time) -> bool {
        let wants = self.rolls || self.notes.len() < MOST_NOTES;
        self.until = if wants { now } else { self.until };
        wants
    }

    pub fn hear(&mut self, heard: &Heard) {
        if self.set_aside.take_if(|time| *time < heard.time).is_some() {
            self.earlier = std::mem::take(&mut self.notes);
        }
        if self.rolls && self.notes.len() == MOST_NOTES {
            self.notes.pop_front();
        }
        self.notes.extend((self.notes.len() < MOST_NOTES).then(|| heard.clone()));
    }

    pub fn heard(&self) -> impl Iterator<Item = &Heard> + Clone {
        self.earlier.iter().chain(&self.notes)
    }
}
