//! Histories of a set that only grows, as the workloads `g-set` and `broadcast` have.
//!
//! A read may be stale. But in the end every node must have all that was acknowledged or seen, and nothing else.

mod check;
mod elements;

use serde::{Deserialize, Serialize};

pub use self::check::{Flaw, Tally, Waits};
pub use self::elements::Elements;

/// What the header of such a history may say.
pub const KINDS: [&str; 2] = ["g-set", "broadcast"];

/// One operation's line. Times are microseconds since the load began.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Record {
    /// When it was sent.
    pub start_us: u64,
    /// When it was answered, or given up.
    pub end_us: u64,
    /// Who asked.
    pub client: u64,
    /// Who was asked.
    pub node: u16,
    /// What was asked.
    #[serde(flatten)]
    pub call: Call,
    /// What came of it.
    pub outcome: Outcome,
    /// That of the error which answered it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub code: Option<i64>,
}

/// What a client asks of the set.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(tag = "f", rename_all = "kebab-case")]
pub enum Call {
    /// To add a number, which no other request adds.
    Add {
        /// That number.
        value: u32,
    },
    /// For all that it holds.
    Read(Found),
    /// The same after the load. A node's last answer to this is how it ends.
    FinalRead(Found),
}

/// What a read was told.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Found {
    /// The numbers.
    pub value: Elements,
    /// The first element that is no such number, as JSON.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub strange: Option<String>,
}

/// What a client learns.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Outcome {
    /// It was answered.
    Ok,
    /// It never takes effect.
    Failed,
    /// It may take effect, or not.
    Unknown,
}
