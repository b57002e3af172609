//! What a trace holds, for people and for scripts.

use std::collections::BTreeMap;
use std::fmt;

use serde::Serialize;

use crate::Kind;

/// What was found in a trace file. It serialises to what `riftbench trace inspect --json` prints.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct Inspection {
    /// `csv`, `tsv`, `json`, `api-v1`, `api-v2`, `archive`, `higgs` or `riftbench`.
    pub format: &'static str,
    /// The character encoding.
    pub encoding: &'static str,
    /// Whether the file is compressed.
    pub gzip: bool,
    /// The column chosen for each field: its name, its position in a table with no header, or its path in JSON.
    pub columns: BTreeMap<&'static str, String>,
    /// Distinct tweets or events read.
    pub records: u64,
    /// Records that could not be read.
    pub skipped: u64,
    /// Records left out because an earlier one has the same id.
    pub duplicates: u64,
    /// Distinct authors.
    pub users: u64,
    /// Records by kind. Edits and deletions appear only if there are any.
    pub kinds: BTreeMap<Kind, u64>,
    /// The time of the oldest record, in RFC 3339.
    pub first_time: Option<String>,
    /// The time of the newest record, in RFC 3339.
    pub last_time: Option<String>,
    /// The time from the one to the other.
    pub span_seconds: Option<f64>,
    /// Distinct tweets that are referred to and not in the file.
    pub created_parents: u64,
    /// How often each kind of damage was repaired.
    pub repaired: BTreeMap<&'static str, u64>,
    /// What was skipped or repaired, in words.
    pub warnings: Vec<String>,
}

impl fmt::Display for Inspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "format      {} ({}{})", self.format, self.encoding, if self.gzip { ", gzip" } else { "" })?;
        if !self.columns.is_empty() {
            let columns: Vec<_> = self.columns.iter().map(|(field, column)| format!("{field} = {column:?}")).collect();
            writeln!(f, "columns     {}", columns.join(", "))?;
        }
        writeln!(f, "records     {}", self.records)?;
        for (kind, count) in &self.kinds {
            writeln!(f, "  {:10}{count}", kind.name())?;
        }
        writeln!(f, "users       {}", self.users)?;
        match (&self.first_time, &self.last_time, self.span_seconds) {
            (Some(first), Some(last), Some(span)) => writeln!(f, "time        {first} to {last} ({span} s)")?,
            _ => writeln!(f, "time        not recorded")?,
        }
        writeln!(f, "parents     {} not in the file, and created", self.created_parents)?;
        writeln!(f, "duplicates  {}", self.duplicates)?;
        if !self.repaired.is_empty() {
            let repairs: Vec<_> = self.repaired.iter().map(|(repair, count)| format!("{repair} = {count}")).collect();
            writeln!(f, "repaired    {}", repairs.join(", "))?;
        }
        write!(f, "skipped     {}", self.skipped)?;
        self.warnings.iter().try_for_each(|warning| write!(f, "\nwarning     {warning}"))
    }
}
