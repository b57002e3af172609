//! Turns a file into a [`Trace`], in one pass.
//!
//! [`input`] decodes the bytes, [`table`], [`json`] or [`higgs`] cuts the text into [`record::Record`]s, the
//! [`collector`] keeps a few bytes of each, and [`link`] orders them and finds their parents. Tables and JSON share
//! the names of their [`fields`], and what those are taken to [mean](meaning).
//!
//! An `io::Error` that is not the system's says why the content is refused.

mod collector;
mod columns;
mod dates;
mod fields;
mod higgs;
mod input;
mod json;
mod link;
mod meaning;
mod mend;
mod notes;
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
use crate::{Options, Trace};

/// The longest row, line or JSON value. A full page of API v2 with every expansion has a few megabytes.
const MAX_RECORD_BYTES: usize = 16 << 20;

/// How many lines may come before the first record or the header.
const PREAMBLE_LINES: usize = 50;

pub(super) fn file(path: &Path, options: &Options) -> io::Result<Trace> {
    let mut input = Input::open(path, options.encoding.as_deref())?;
    let mut collector = Collector::new(options);
    records(&mut input, options, &mut collector)?;
    if !options.columns.is_empty() && !collector.has_columns() {
        collector.notes.warn("`workload.columns` was ignored, because this format has fixed fields".into());
    }
    input.finish(&mut collector);
    collector.finish(options).map_err(io::Error::other)
}

/// Recognises the format by the start of the file, and reads all of it.
fn records(input: &mut Input, options: &Options, collector: &mut Collector) -> io::Result<()> {
    let (head, mapping) = (input.advance(0, collector)?.unwrap_or_default(), &options.columns);
    if head.trim().is_empty() {
        return Err(io::Error::other("it is empty"));
    }
    if json::starts(head) {
        return json::read(input, mapping, collector);
    }
    let table = match (Table::find(head, mapping), higgs::find(head)) {
        // A header such as `userA,userB,time,type` says less than the Higgs rows below it do.
        (Ok(table), higgs) if higgs.is_none() || table.columns.has(Field::User) => Ok(table),
        (_, Some(start)) => return higgs::read(start, input, collector),
        _ if json::starts_late(head) => return json::read(input, mapping, collector),
        _ if json::is_nameless(head) => {
            Err("its JSON arrays hold no objects, so nothing names their values; export records, or CSV".into())
        }
        (unnamed, None) => Table::survey(head, mapping).unwrap_or(unnamed),
    };
    table.map_err(io::Error::other)?.read(input, mapping, collector)
}

fn too_large(line: u64) -> io::Error {
    io::Error::other(format!("the record on line {line} is larger than the limit of {} MiB", MAX_RECORD_BYTES >> 20))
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
