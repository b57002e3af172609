//! Recorded Twitter activity, to replay in place of the generator.

mod error;
mod export;
mod inspection;

use std::path::Path;

pub use self::error::Error;
pub use self::export::export;
pub use self::inspection::Inspection;
use crate::{Kind, Settings};

/// The tweet that an event refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Parent {
    None,
    /// The one posted by the event at this index.
    Event(u32),
    /// One that is not in the file. These are numbered from 0.
    Absent(u32),
}

/// One record, in 32 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Event {
    /// Since the first event.
    pub micros: i64,
    /// A hash of the author's name.
    pub user: u32,
    pub parent: Parent,
    /// Where the mentions and the text start in [`Trace::contents`], if they were kept.
    content_at: u32,
    pub text_bytes: u16,
    pub mentions: u8,
    pub kind: Kind,
}

/// A trace file in memory: at least one record, in time order.
#[derive(Debug)]
pub struct Trace {
    events: Vec<Event>,
    contents: Vec<u8>,
    inspection: Inspection,
}

impl Trace {
    /// Reads a file of any supported format. Of `settings`, it uses `columns` and `date_order`.
    pub fn read(path: &Path, _settings: &Settings) -> Result<Self, Error> {
        Err(Error::Content { path: path.into(), reason: "its format is not recognised".into() })
    }

    /// What was skipped or repaired, in words.
    pub fn warnings(&self) -> &[String] {
        &self.inspection.warnings
    }

    /// What the file holds.
    pub fn inspection(&self) -> &Inspection {
        &self.inspection
    }

    pub(crate) fn events(&self) -> &[Event] {
        &self.events
    }

    pub(crate) fn has_times(&self) -> bool {
        self.inspection.first_time.is_some()
    }

    /// An event's packed mentions and its text, unless only their lengths were kept.
    pub(crate) fn content(&self, event: &Event) -> Option<(&[u8], &[u8])> {
        let (mentions, rest) =
            self.contents.get(event.content_at as usize..)?.split_at(4 * usize::from(event.mentions));
        Some((mentions, &rest[..event.text_bytes.into()]))
    }
}
