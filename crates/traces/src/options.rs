//! What a user can say of a file that does not say it itself.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

/// The fields that [`Options::columns`] can map to the columns of a trace.
pub const COLUMN_FIELDS: &[&str] = &[
    "id",
    "user",
    "time",
    "text",
    "kind",
    "parent",
    "retweet_of",
    "quote_of",
    "reply_to",
    "reply_to_user",
    "clock",
    "zone",
];

/// How to read a trace. By default everything is worked out from the file.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// From one of [`COLUMN_FIELDS`] to the column that holds it: a name, a position from 1, or a dotted path into JSON.
    pub columns: BTreeMap<String, String>,
    /// How to read dates such as `01/02/2024`, where the file leaves it open.
    pub date_order: Option<DateOrder>,
    /// The [`CodePage`](crate::CodePage) of a file that is not in Unicode. A byte-order mark wins over it.
    pub encoding: Option<String>,
    /// Whether the times will be replayed. Then an open order of day and month is an error, and otherwise a warning.
    pub needs_times: bool,
}

/// What comes first in a date such as `01/02/2024`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DateOrder {
    /// The first of February.
    DayFirst,
    /// The second of January.
    MonthFirst,
}
