//! Reads exports of Twitter activity, as people have saved them.
//!
//! [`Trace::read`] recognises a table, JSON or the Higgs list by its content, and streams through it once. It gives
//! [`Event`]s in time order, each linked to its [`Parent`], and an [`Inspection`] of what it guessed, repaired and
//! skipped. [`Options`] settle what a file leaves open.
//!
//! ```
//! use riftbench_traces::{Kind, Options, Parent, Trace};
//!
//! let file = tempfile::NamedTempFile::new()?;
//! std::fs::write(&file, "user,time,text\nbob,2020-05-01 10:01,RT @ada: tea?\nada,2020-05-01 10:00,tea?\n")?;
//!
//! let trace = Trace::read(file.path(), &Options::default())?;
//! let retweet = trace.events()[1];
//! assert_eq!((retweet.kind, retweet.parent(), retweet.micros), (Kind::Retweet, Parent::Event(0), 60_000_000));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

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
        read::file(path, options).map_err(|cause| match cause.raw_os_error() {
            Some(_) => Error::Read { path: path.into(), cause },
            None => Error::Content { path: path.into(), reason: cause.to_string() },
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

    /// The mentions and the text of one of this trace's events, unless only their lengths were kept.
    ///
    /// A mention is a hash like [`Event::user`], in four little-endian bytes. The text is UTF-8.
    pub fn content(&self, event: &Event) -> Option<(&[u8], &[u8])> {
        let (mentions, rest) =
            self.contents.get(event.content_at as usize..)?.split_at(4 * usize::from(event.mentions));
        Some((mentions, &rest[..event.text_bytes.into()]))
    }
}
