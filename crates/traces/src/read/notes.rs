//! The tally of what was skipped and repaired, and its wording.

use std::collections::BTreeMap;

use crate::Inspection;
use crate::{MAX_MENTIONS, MAX_TEXT_BYTES};

/// How many bad records are named by line.
const NAMED: usize = 5;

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
    /// Its key in [`Inspection::repaired`], and what to warn of unless it loses nothing.
    fn wording(self) -> (&'static str, Option<String>) {
        let (key, warning) = match self {
            Self::NotUtf8 => (
                "non_utf8_bytes",
                "bytes that are not UTF-8 were read as Windows-1252 (`workload.encoding` names another code page)"
                    .into(),
            ),
            Self::Undecodable => {
                ("undecodable", "bytes that do not fit the encoding were replaced (see `workload.encoding`)".into())
            }
            Self::RoundedId => {
                ("rounded_ids", "tweet ids that a spreadsheet has rounded were replaced by fresh ids".into())
            }
            Self::SharedId => ("shared_ids", "different tweets with one id were all kept".into()),
            Self::RoundedParent => ("rounded_parents", "rounded parent ids were replaced by created parents".into()),
            Self::RoundedUser => ("rounded_users", "user ids are rounded, so different users may count as one".into()),
            Self::RoundedTime => ("rounded_times", "times in scientific notation have lost their small gaps".into()),
            Self::MissingUser => {
                ("missing_users", "records with no author were given to one user, and so go to one replica".into())
            }
            Self::MissingTime => ("missing_times", "records with no time took that of their neighbour".into()),
            Self::UnknownKind => ("unknown_kinds", "unknown kinds were worked out from the other columns".into()),
            Self::StrayQuote => ("stray_quotes", "quotation marks that are never closed were read as text".into()),
            Self::LongText => ("cut_texts", format!("texts were cut to the limit of {MAX_TEXT_BYTES} bytes")),
            Self::ManyMentions => {
                ("cut_mentions", format!("lists of mentions were cut to the limit of {MAX_MENTIONS}"))
            }
            Self::Notice => return ("api_notices", None),
            Self::RepeatedHeader => return ("repeated_headers", None),
            Self::OutOfOrder => return ("out_of_order", None),
        };
        (key, Some(warning))
    }
}

#[derive(Debug, Default)]
pub(super) struct Notes {
    /// How often, and the first line if one is known.
    repairs: BTreeMap<Repair, (u64, Option<u64>)>,
    bad: u64,
    first_bad: Vec<String>,
    cut_off: Option<u64>,
    warnings: Vec<String>,
}

impl Notes {
    pub fn repair(&mut self, repair: Repair, line: u64) {
        self.repairs.entry(repair).or_insert((0, Some(line))).0 += 1;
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
    pub fn skip(&mut self, line: u64, reason: &str) {
        self.bad += 1;
        if self.first_bad.len() < NAMED {
            self.first_bad.push(format!("line {line}: {reason}"));
            // An array on one line may have the same fault many times.
            self.first_bad.dedup();
        }
    }

    /// Counts the record in which the file ends.
    pub fn cut_off(&mut self, line: u64) {
        self.cut_off = Some(line);
    }

    pub fn is_cut_off(&self) -> bool {
        self.cut_off.is_some()
    }

    /// Why the file is unusable, if it is, given how many records were `readable`.
    pub fn refusal(&self, readable: u64) -> Option<String> {
        if self.bad > readable {
            let (bad, all) = (self.bad, self.bad + readable);
            return Some(format!(
                "it is mostly unreadable, with {bad} bad records of {all} ({}). If a field was missed or \
                 mistaken, `workload.columns` can name it",
                self.first_bad.join("; ")
            ));
        }
        (readable == 0).then(|| match self.cut_off {
            Some(line) => format!("its only record, on line {line}, is cut off"),
            None => "it holds no records".into(),
        })
    }

    pub fn report(self, inspection: &mut Inspection) {
        let mut warnings = self.warnings;
        inspection.skipped = self.bad + u64::from(self.cut_off.is_some());
        if self.bad > 0 {
            let more = if self.bad > self.first_bad.len() as u64 { "; …" } else { "" };
            warnings.push(format!(
                "unreadable records were skipped: {} ({}{more})",
                self.bad,
                self.first_bad.join("; ")
            ));
        }
        warnings
            .extend(self.cut_off.map(|line| format!("the last record, on line {line}, is cut off and was skipped")));
        for (repair, (count, line)) in self.repairs {
            let (key, warning) = repair.wording();
            inspection.repaired.insert(key, count);
            let first = line.map(|line| format!(", first on line {line}")).unwrap_or_default();
            warnings.extend(warning.map(|warning| format!("{warning}: {count}{first}")));
        }
        inspection.warnings = warnings;
    }
}
