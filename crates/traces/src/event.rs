//! A trace's records as they are held in memory.

use crate::Kind;

/// The tweet that an event refers to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parent {
    /// The event is a plain tweet.
    None,
    /// The one posted by the event at this index.
    Event(u32),
    /// One that is not in the file. These are numbered from 0.
    Absent(u32),
}

impl Parent {
    const ABSENT: u32 = 1 << 31;

    pub(super) fn pack(self) -> u32 {
        match self {
            Self::None => u32::MAX,
            Self::Event(at) => at,
            Self::Absent(number) => Self::ABSENT | number,
        }
    }
}

/// One record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    /// Since the first event.
    pub micros: i64,
    /// A hash of the author's name.
    pub user: u32,
    /// A packed [`Parent`].
    pub(super) parent: u32,
    /// Where the mentions and the text start in the trace's contents, or `u32::MAX` if they were not kept.
    pub(super) content_at: u32,
    /// The length of its text, at most [`MAX_TEXT_BYTES`](crate::MAX_TEXT_BYTES).
    pub text_bytes: u16,
    /// How many users it mentions, at most [`MAX_MENTIONS`](crate::MAX_MENTIONS).
    pub mentions: u8,
    /// What it does.
    pub kind: Kind,
}

// A line of the Higgs list has about 28 bytes, and a trace must not take more memory than its file.
const _: () = assert!(size_of::<Event>() == 24);

impl Event {
    /// The tweet that it refers to, likes, edits or deletes.
    pub fn parent(&self) -> Parent {
        match self.parent {
            u32::MAX => Parent::None,
            at if at < Parent::ABSENT => Parent::Event(at),
            number => Parent::Absent(number - Parent::ABSENT),
        }
    }
}
