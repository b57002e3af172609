//! Turns a file into a [`Trace`], in one pass.
//!
//! [`input`] decodes the bytes, one reader per family of formats cuts the text into [`record::Record`]s, the
//! [`collector`] keeps a few bytes of each, and [`link`] orders them and finds their parents.

mod collector;
mod columns;
mod dates;
mod input;
mod link;
mod names;
mod notes;
mod record;
mod rows;
mod table;

use std::io;
use std::path::Path;

use self::collector::Collector;
use self::input::Input;
use self::table::Table;
use super::Trace;
use crate::Settings;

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

pub(super) fn file(path: &Path, settings: &Settings) -> Result<Trace, Failure> {
    let mut input = Input::open(path)?;
    let mut collector = Collector::new(settings);
    let head = input.window()?.text;
    if head.trim().is_empty() {
        return Err(Failure::Content("it is empty".into()));
    }
    Table::find(head, &settings.columns).map_err(Failure::Content)?.read(&mut input, &mut collector)?;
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
