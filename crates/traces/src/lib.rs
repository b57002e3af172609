//! Recorded Twitter activity, to replay in place of the generator.

mod code_page;
mod error;
mod event;
mod inspection;
mod kind;
mod options;
mod read;

use std::path::Path;

pub use self::code_page::CodePage;
pub use self::error::Error;
pub use self::event::{Event, Parent};
pub use self::inspection::Inspection;
pub use self::kind::{Kind, MAX_MENTIONS, MAX_TEXT_BYTES};
pub use self::options::{COLUMN_FIELDS, DateOrder, Options};

/// The `format` on the first line of a trace that riftbench wrote.
pub const FORMAT: &str = "riftbench-trace";
/// The `version` there.
pub const VERSION: u64 = 1;

/// A trace file in memory: at least one record, in time order.
#[derive(Debug)]
pub struct Trace {
    events: Vec<Event>,
    contents: Vec<u8>,
    inspection: Inspection,
}

impl Trace {
    /// Reads a file of any supported format, which it recognises by content.
    pub fn read(path: &Path, options: &Options) -> Result<Self, Error> {
        read::file(path, options, options.encoding.as_deref()).map_err(|failure| match failure {
            read::Failure::Io(cause) => Error::Read { path: path.into(), cause },
            read::Failure::Content(reason) => Error::Content { path: path.into(), reason },
        })
    }

    /// What was skipped or repaired, in words.
    pub fn warnings(&self) -> &[String] {
        &self.inspection.warnings
    }

    /// What the file holds.
    pub fn inspection(&self) -> &Inspection {
        &self.inspection
    }

    /// Its records, in time order.
    pub fn events(&self) -> &[Event] {
        &self.events
    }

    /// Whether the file says when they happened.
    pub fn has_times(&self) -> bool {
        self.inspection.first_time.is_some()
    }

    /// An event's packed mentions and its text, unless only their lengths were kept.
    pub fn content(&self, event: &Event) -> Option<(&[u8], &[u8])> {
        let (mentions, rest) =
            self.contents.get(event.content_at as usize..)?.split_at(4 * usize::from(event.mentions));
        Some((mentions, &rest[..event.text_bytes.into()]))
    }
}
