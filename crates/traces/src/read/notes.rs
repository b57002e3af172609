//! The tally of what was skipped and repaired, and its wording.

use std::collections::BTreeMap;

use crate::{Inspection, MAX_MENTIONS, MAX_TEXT_BYTES};

/// How many bad records are named by line.
const NAMED: usize = 5;

/// A kind of damage. Warnings come in this order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Repair {
    NotUtf8,
    Undecodable,
    RoundedId,
    SharedId,
    RoundedParent,
    RoundedUser,
    RoundedTime,
    MissingUser,
    MissingTime,
    UnknownKind,
    StrayQuote,
    LongText,
    ManyMentions,
    Notice,
    RepeatedHeader,
    OutOfOrder,
}

impl Repair {
    /// Its key in [`Inspection::repaired`], and what to warn of. That is empty if the repair loses nothing.
    fn wording(self) -> (&'static str, String) {
        let (key, warning) = match self {
            Self::NotUtf8 => (
                "non_utf8_bytes",
                "bytes that are not UTF-8 were read as Windows-1252 (`workload.encoding` names another code page)",
            ),
            Self::Undecodable => {
                ("undecodable", "bytes that do not fit the encoding were replaced (see `workload.encoding`)")
            }
            Self::RoundedId => ("rounded_ids", "tweet ids that a spreadsheet has rounded were replaced by fresh ids"),
            Self::SharedId => ("shared_ids", "different tweets with one id were all kept"),
            Self::RoundedParent => ("rounded_parents", "rounded parent ids were replaced by created parents"),
            Self::RoundedUser => ("rounded_users", "user ids are rounded, so different users may count as one"),
            Self::RoundedTime => ("rounded_times", "times in scientific notation have lost their small gaps"),
            Self::MissingUser => {
                ("missing_users", "records with no author were given to one user, and so go to one replica")
            }
            Self::MissingTime => ("missing_times", "records with no time took that of their neighbour"),
            Self::UnknownKind => ("unknown_kinds", "unknown kinds were worked out from the other columns"),
            Self::StrayQuote => ("stray_quotes", "quotation marks that are never closed were read as text"),
            Self::LongText => ("cut_texts", &*format!("texts were cut to the limit of {MAX_TEXT_BYTES} bytes")),
            Self::ManyMentions => {
                ("cut_mentions", &*format!("lists of mentions were cut to the limit of {MAX_MENTIONS}"))
            }
            Self::Notice => ("api_notices", ""),
            Self::RepeatedHeader => ("repeated_headers", ""),
            Self::OutOfOrder => ("out_of_order", ""),
        };
        (key, warning.into())
    }
}

#[derive(Default)]
pub(super) struct Notes {
    /// The line on which the record in hand starts, from 1.
    pub line: u64,
    /// Whether the file is known to end too early.
    pub is_truncated: bool,
    /// How often, and the first line if one is known.
    repairs: BTreeMap<Repair, (u64, Option<u64>)>,
    bad: u64,
    first_bad: Vec<String>,
    cut_off: Option<u64>,
    warnings: Vec<String>,
}

impl Notes {
    pub fn new() -> Self {
        Self { line: 1, ..Self::default() }
    }

    pub fn repair(&mut self, repair: Repair) {
        self.repairs.entry(repair).or_insert((0, Some(self.line))).0 += 1;
    }

    pub fn repair_many(&mut self, repair: Repair, count: u64) {
        if count > 0 {
            self.repairs.entry(repair).or_default().0 += count;
        }
    }

    pub fn warn(&mut self, warning: String) {
        self.warnings.push(warning);
    }

    /// Counts a record that cannot be read.
    pub fn skip(&mut self, reason: &str) {
        self.bad += 1;
        if self.first_bad.len() < NAMED {
            self.first_bad.push(format!("line {}: {reason}", self.line));
            // An array on one line may have the same fault many times.
            self.first_bad.dedup();
        }
    }

    /// Counts the record in which the file ends.
    pub fn cut_off(&mut self) {
        self.cut_off = Some(self.line);
    }

    pub fn is_cut_off(&self) -> bool {
        self.cut_off.is_some()
    }

    /// Says why the file is unusable, if it is, given how many records were `readable`.
    pub fn check(&self, readable: u64) -> Result<(), String> {
        let (bad, all, first) = (self.bad, self.bad + readable, self.first_bad.join("; "));
        match self.cut_off {
            _ if bad > readable => Err(format!(
                "it is mostly unreadable, with {bad} bad records of {all} ({first}). If a field was missed or \
                 mistaken, `workload.columns` can name it"
            )),
            _ if readable > 0 => Ok(()),
            Some(line) => Err(format!("its only record, on line {line}, is cut off")),
            None => Err("it holds no records".into()),
        }
    }

    pub fn report(self, inspection: &mut Inspection) {
        let mut warnings = self.warnings;
        inspection.skipped = self.bad + u64::from(self.cut_off.is_some());
        if self.bad > 0 {
            let more = if self.bad > self.first_bad.len() as u64 { "; …" } else { "" };
            let first = self.first_bad.join("; ");
            warnings.push(format!("unreadable records were skipped: {} ({first}{more})", self.bad));
        }
        warnings
            .extend(self.cut_off.map(|line| format!("the last record, on line {line}, is cut off and was skipped")));
        for (repair, (count, line)) in self.repairs {
            let (key, warning) = repair.wording();
            inspection.repaired.insert(key, count);
            let first = line.map(|line| format!(", first on line {line}")).unwrap_or_default();
            warnings.extend((!warning.is_empty()).then(|| format!("{warning}: {count}{first}")));
        }
        inspection.warnings = warnings;
    }
}
