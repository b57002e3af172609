//! CSV and its relatives.

use std::borrow::Cow;
use std::collections::BTreeMap;

use super::collector::Collector;
use super::columns::{Columns, Field, plain};
use super::dates::{Dates, Stamp};
use super::input::Input;
use super::notes::Repair;
use super::numbers::{bare_id, is_rounded};
use super::record::{Record, kind_named, retweeted_handle};
use super::rows::Row;
use super::{Failure, PREAMBLE_LINES, check_size, first_line};
use crate::Kind;

const DELIMITERS: [u8; 4] = *b",\t;|";

/// No header is longer, and a file that is one huge line should not be split four times over.
const MAX_HEADER_BYTES: usize = 256 << 10;

/// How R, pandas and databases write an empty cell.
const NULLS: &[&str] = &["", "NA", "N/A", "#N/A", "NaN", "NaT", "<NA>", "null", "None", "\\N", "[]"];

/// Spreadsheets translate `TRUE`.
const TRUTHS: &[&str] =
    &["true", "yes", "1", "1.0", "t", "y", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "ja", "oui"];

pub(super) struct Table {
    delimiter: u8,
    pub columns: Columns,
    /// Where the rows start.
    body: usize,
}

impl Table {
    /// Takes as the header whichever early line, split by whichever delimiter, names the most fields.
    pub fn find(head: &str, mapping: &BTreeMap<String, String>) -> Result<Self, String> {
        let mut best: Option<Self> = None;
        for delimiter in DELIMITERS {
            let (mut row, mut body) = (Row::new(delimiter), 0);
            for line in head.split_inclusive('\n').take(PREAMBLE_LINES) {
                body += line.len();
                row.read(&line[..line.floor_char_boundary(MAX_HEADER_BYTES)], usize::MAX);
                let columns = Columns::new((0..row.used()).map(|at| row.cell(at).to_owned()).collect(), mapping);
                let (new, old) = (columns.likelihood(), best.as_ref().map(|best| best.columns.likelihood()));
                // Width only lifts a row over a title, or else a message would list a row of data as the columns.
                let is_better = old.is_none_or(|old| new > old && (new.1 > old.1 || new.0 > old.0 || old.2 <= 1));
                if is_better {
                    best = Some(Self { delimiter, columns, body });
                }
            }
        }
        let table = best.ok_or("it is empty")?;
        table.columns.check()?;
        Ok(table)
    }

    pub fn read(&self, input: &mut Input, collector: &mut Collector) -> Result<(), Failure> {
        collector.inspection.format = if self.delimiter == b'\t' { "tsv" } else { "csv" };
        collector.inspection.columns = self.columns.describe();
        for (field, key) in [(Field::User, "user"), (Field::Time, "time"), (Field::Text, "text")] {
            if !self.columns.has(field) {
                collector.notes.warn(format!("no {key} column was found; `workload.columns.{key}` can name one"));
            }
        }

        input.consume(self.body);
        let (mut row, width) = (Row::new(self.delimiter), self.columns.names.len());
        loop {
            let window = input.window()?;
            if window.text.is_empty() {
                return Ok(());
            }
            row.read(window.text, width);
            check_size(row.bytes, window.line)?;
            let is_unfinished = row.bytes == window.text.len() && !window.text.ends_with('\n');
            let ends_in_quotes = row.stray_quote && ends_within_cell(window.text, &row, width);
            if ends_in_quotes || (is_unfinished && !is_blank(&row) && (window.truncated || row.len() < width)) {
                collector.notes.cut_off(window.line);
                return Ok(());
            }
            if self.is_header(&row) {
                collector.notes.repair(Repair::RepeatedHeader, window.line);
            } else if !is_blank(&row) {
                match self.record(&row, collector, window.line) {
                    Ok(record) => collector.add(&record, window.line)?,
                    Err(_) if is_unfinished => collector.notes.cut_off(window.line),
                    Err(reason) => collector.notes.skip(window.line, &reason),
                }
            }
            input.consume(row.bytes);
        }
    }

    /// Files that were joined end to end have a header each.
    fn is_header(&self, row: &Row) -> bool {
        let same =
            |(at, name): (usize, &String)| row.cell(at).len() == name.len() && plain(row.cell(at)) == plain(name);
        self.columns.names.iter().enumerate().all(same)
    }

    fn record<'a>(&self, row: &'a Row, collector: &mut Collector, line: u64) -> Result<Record<'a>, String> {
        let width = self.columns.names.len();
        if row.used() > width || row.len() < self.columns.needed() {
            let cause = if row.stray_quote { "a quotation mark is never closed, and " } else { "" };
            return Err(format!("{cause}the header has {width} cells, but this row has {}", row.len()));
        }
        let cell = |field| self.columns.get(field).map(|at| row.cell(at));
        let value = |field| cell(field).filter(|cell| !is_any(cell, NULLS));
        let reference = |field| value(field).filter(|id| !matches!(bare_id(id), "" | "0" | "-1"));
        let flag = |field| cell(field).is_some_and(|cell| is_any(cell, TRUTHS));
        let time = time(value(Field::Time), value(Field::Clock), &mut collector.dates, line)?;

        let text = cell(Field::Text);
        let retweeted = text.and_then(retweeted_handle);
        let named = value(Field::Kind).and_then(kind_named);
        // Where a column tells retweets apart, `RT @` was typed by hand, and the tweet is its author's own.
        let is_marked = self.columns.has(Field::RetweetOf) || self.columns.has(Field::IsRetweet);
        // A tweet that merely starts with a handle has an addressee too, so the parent's id is the better sign.
        let replied = if self.columns.has(Field::ReplyTo) { Field::ReplyTo } else { Field::ReplyToUser };
        let kind = named.unwrap_or_else(|| {
            if reference(Field::RetweetOf).is_some() || flag(Field::IsRetweet) || (!is_marked && retweeted.is_some()) {
                Kind::Retweet
            } else if reference(Field::QuoteOf).is_some() || flag(Field::IsQuote) {
                Kind::Quote
            } else if reference(replied).or(reference(Field::Parent)).is_some() || flag(Field::IsReply) {
                Kind::Reply
            } else {
                Kind::Tweet
            }
        });
        let (parent, parent_user) = match kind {
            Kind::Retweet => (reference(Field::RetweetOf), retweeted),
            Kind::Quote => (reference(Field::QuoteOf), None),
            Kind::Reply => (reference(Field::ReplyTo), reference(Field::ReplyToUser)),
            _ => (None, None),
        };

        let user = value(Field::User).filter(|user| !is_rounded(user)).or(value(Field::Handle));
        // Someone may well be called `None`.
        let user = user.or(cell(Field::User)).filter(|user| !user.is_empty());
        let id = value(Field::Id);
        if id.is_none() && user.is_none() && time.is_none() && text.is_none_or(str::is_empty) {
            return Err("it has no id, user, time or text".into());
        }
        if named.is_none() && value(Field::Kind).is_some() {
            collector.notes.repair(Repair::UnknownKind, line);
        }
        if row.stray_quote {
            collector.notes.repair(Repair::StrayQuote, line);
        }
        Ok(Record {
            kind,
            id: id.map(Cow::from),
            user: user.map(Cow::from),
            time,
            parent: parent.or(reference(Field::Parent)).map(Cow::from),
            parent_user: parent_user.map(Cow::from),
            text,
            mentions: None,
        })
    }
}

/// The fence of a table that was copied out of Markdown counts as blank.
fn is_blank(row: &Row) -> bool {
    row.used() == 0 || (row.len() == 1 && row.cell(0) == "```")
}

fn is_any(cell: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(cell))
}

fn time(date: Option<&str>, clock: Option<&str>, dates: &mut Dates, line: u64) -> Result<Option<Stamp>, String> {
    let Some(date) = date else { return Ok(None) };
    let joined = clock.and_then(|clock| dates.parse(&format!("{date} {clock}"), line).ok());
    joined.map_or_else(|| dates.parse(date, line), Ok).map(Some)
}

/// Whether the file ends inside the quoted cell that `row` leaves open, rather than going on with further rows.
fn ends_within_cell(text: &str, row: &Row, width: usize) -> bool {
    // Several times the longest tweet; it also keeps this from reading far ahead.
    const CELL_BYTES: usize = 4096;
    let rest = &text[first_line(text).len()..];
    if rest.is_empty() {
        return !text.ends_with('\n') || row.len() != width;
    }
    let looks_like_row = |line: &str| line.split(char::from(row.delimiter)).count() >= width;
    rest.len() < CELL_BYTES && !rest.lines().any(looks_like_row)
}
