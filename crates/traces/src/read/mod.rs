//! Turns a file into a [`Trace`], in one pass.
//!
//! [`input`] decodes the bytes, one reader per family of formats cuts the text into [`record::Record`]s, the
//! [`collector`] keeps a few bytes of each, and [`link`] orders them and finds their parents. Tables and JSON share
//! the names of their [`fields`], and what those are taken to [mean](meaning).

mod collector;
mod columns;
mod dates;
mod decode;
mod envelope;
mod fields;
mod higgs;
mod input;
mod json;
mod link;
mod meaning;
mod mend;
mod names;
mod notes;
mod numbers;
mod objects;
mod paths;
mod record;
mod rows;
mod shapes;
mod survey;
mod table;
mod zones;

use std::io;
use std::path::Path;

use self::collector::Collector;
use self::fields::Field;
use self::input::Input;
use self::table::Table;
use super::{CodePage, Trace};
use crate::Options;

/// The longest row, line or JSON value. A full page of API v2 with every expansion has a few megabytes.
const MAX_RECORD_BYTES: usize = 16 << 20;

/// As many as there are tweets to stand in for absent parents.
const MAX_RECORDS: usize = 1 << 26;

/// How many lines may come before the first record or the header.
const PREAMBLE_LINES: usize = 50;

/// An [`Error`](super::Error) that does not yet know its file.
#[derive(Debug)]
pub(super) enum Failure {
    Io(io::Error),
    Content(String),
}

enum Layout {
    Table(Box<Table>),
    Higgs { start: usize },
    Json,
}

impl Layout {
    fn of(head: &str, options: &Options) -> Result<Self, String> {
        if head.trim().is_empty() {
            return Err("it is empty".into());
        }
        if json::starts(head) {
            return Ok(Self::Json);
        }
        match (Table::find(head, &options.columns), higgs::find(head)) {
            // A header such as `userA,userB,time,type` says less than the Higgs rows below it do.
            (Ok(table), higgs) if higgs.is_none() || table.columns.has(Field::User) => Ok(Self::Table(table.into())),
            (_, Some(start)) => Ok(Self::Higgs { start }),
            _ if json::starts_late(head) => Ok(Self::Json),
            _ if json::is_nameless(head) => {
                Err("its JSON arrays hold no objects, so nothing names their values; export records, or CSV".into())
            }
            (table, None) => {
                let table = table.or_else(|refusal| Table::survey(head, &options.columns).unwrap_or(Err(refusal)))?;
                Ok(Self::Table(table.into()))
            }
        }
    }
}

pub(super) fn file(path: &Path, options: &Options, encoding: Option<&str>) -> Result<Trace, Failure> {
    let unknown = |name| Failure::Content(format!("`workload.encoding`: {} {}", excerpt(name), CodePage::UNKNOWN));
    let code_page = encoding.map(|name| CodePage::named(name).ok_or_else(|| unknown(name))).transpose()?;
    let mut input = Input::open(path, code_page)?;
    let mut collector = Collector::new(options);
    match Layout::of(input.window()?.text, options).map_err(Failure::Content)? {
        Layout::Table(table) => table.read(&options.columns, &mut input, &mut collector)?,
        Layout::Higgs { start } => higgs::read(start, &mut input, &mut collector)?,
        Layout::Json => json::read(&mut input, &options.columns, &mut collector)?,
    }
    if !options.columns.is_empty() && !collector.has_columns() {
        collector.notes.warn("`workload.columns` was ignored, because this format has fixed fields".into());
    }
    input.describe(&mut collector.inspection, &mut collector.notes);
    drop(input);
    collector.finish()
}

/// Refuses a record that is past the size limit.
fn check_size(bytes: usize, line: u64) -> Result<(), Failure> {
    if bytes <= MAX_RECORD_BYTES {
        return Ok(());
    }
    Err(Failure::Content(format!(
        "the record on line {line} is larger than the limit of {} MiB",
        MAX_RECORD_BYTES >> 20
    )))
}

/// The first line of `text`, with its line end if it has one.
fn first_line(text: &str) -> &str {
    text.find('\n').map_or(text, |end| &text[..=end])
}

/// The start of a value, fit for a message.
fn excerpt(value: &str) -> String {
    let end = value.floor_char_boundary(60);
    format!("{:?}{}", &value[..end], if end < value.len() { "…" } else { "" })
}

/// The first of some names, fit for a message.
fn listing(names: &[String]) -> String {
    const LISTED: usize = 20;
    let listed: Vec<_> = names.iter().take(LISTED).map(|name| excerpt(name)).collect();
    listed.join(", ") + if names.len() > LISTED { ", …" } else { "" }
}
