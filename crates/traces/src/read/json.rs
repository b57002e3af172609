//! Cuts JSON into values: one to a line, spread over lines, or in an array that may be assigned to a variable.
//!
//! A page that is too large to be read whole, or is cut off, is entered, so that its records can be read one by one.

use std::io;

use serde::de::IgnoredAny;
use serde_json::Value;

use super::collector::Collector;
use super::columns::Mapping;
use super::input::Input;
use super::mend::{broken_length, first, parse};
use super::objects::{Objects, is_aside};
use super::paths::LISTS;
use super::{MAX_RECORD_BYTES, PREAMBLE_LINES, first_line, too_large};

/// The deepest that `serde_json` goes. A retweet of a quote with media has about 10 levels.
const MAX_NESTING: usize = 127;

/// How many pages within pages are entered. Each costs a pass over the window.
const MAX_PAGES: usize = 8;

/// Whether the first thing in the file is an object, alone or in an array.
pub(super) fn starts(head: &str) -> bool {
    let rest = &head[gap(head)..];
    let is_object = |inside: &str| inside.trim_start().starts_with(['"', '}']);
    rest.strip_prefix('{').is_some_and(is_object) || (rest.is_empty() && head.contains('['))
}

/// Whether an early line holds an object, as in a file that starts with a log message or in the middle of a record.
pub(super) fn starts_late(head: &str) -> bool {
    head.lines().take(PREAMBLE_LINES).any(|line| line.starts_with("{\""))
}

/// Whether the file is made of arrays of plain values, which would pass for a table with no header.
pub(super) fn is_nameless(head: &str) -> bool {
    let Some(inside) = head.trim_start().strip_prefix('[') else { return false };
    inside.trim_start().starts_with(['[', '"']) || serde_json::from_str::<IgnoredAny>(first_line(head)).is_ok()
}

pub(super) fn read(input: &mut Input, mapping: &Mapping, collector: &mut Collector) -> io::Result<()> {
    let mut reader =
        Reader { objects: Objects::new(mapping, collector), keys: Vec::new(), oversized: None, array_line: None };
    let mut bytes = 0;
    while let Some(text) = input.advance(bytes, reader.objects.collector)? {
        bytes = reader.step(text, reader.objects.collector.notes.line)?;
    }
    reader.check_oversized()?;
    let notes = &mut reader.objects.collector.notes;
    if !reader.keys.is_empty() && !notes.is_cut_off() {
        notes.warn("it is cut off before the end of its last page".into());
    }
    reader.objects.finish()
}

struct Reader<'r> {
    objects: Objects<'r>,
    /// For each page that has been entered and not left, the key of the member that is being read.
    keys: Vec<String>,
    /// If the outermost was entered for its size, its line and how many records came before it.
    oversized: Option<(u64, u64)>,
    /// The latest line on which an array opened.
    array_line: Option<u64>,
}

impl Reader<'_> {
    /// Reads what `text` starts with, and returns how far it got.
    fn step(&mut self, text: &str, line: u64) -> io::Result<usize> {
        let between = &text[..gap(text)];
        if let Some(bracket) = between.rfind('[') {
            self.array_line = Some(line + text[..bracket].matches('\n').count() as u64);
        }
        if !between.is_empty() {
            return Ok(between.floor_char_boundary(MAX_RECORD_BYTES));
        }
        if text.starts_with('}') && self.keys.pop().is_some() {
            return if self.keys.is_empty() { self.check_oversized().map(|()| 1) } else { Ok(1) };
        }
        if let Some(bytes) = self.member(text, line)? {
            return Ok(bytes);
        }
        match parse(text, self.array_line == Some(line)) {
            Ok((_, bytes)) if self.is_aside() => Ok(bytes),
            Ok((value, bytes)) => self.objects.add(&value, self.keys.last().map_or("", String::as_str)).map(|()| bytes),
            Err(error) if error.is_eof() && self.enter(text, line) => Ok(1),
            Err(error) => self.skip(text, line, &error),
        }
    }

    /// Whether what is being read only explains the records.
    fn is_aside(&self) -> bool {
        self.keys.iter().any(|key| is_aside(key))
    }

    /// Enters the object that `text` starts with and does not finish, if that may save records.
    fn enter(&mut self, text: &str, line: u64) -> bool {
        let is_oversized = text.len() > MAX_RECORD_BYTES;
        let start = &text[..text.floor_char_boundary(4096)];
        let value = |key: &&str| after_colon(start.split_once(&format!("\"{key}\""))?.1);
        let has_list = LISTS.iter().filter_map(value).any(|value| value.starts_with('['));
        let enters = self.keys.len() < MAX_PAGES && (is_oversized || has_list);
        if enters {
            self.keys.push(String::new());
            self.oversized = self.oversized.or(is_oversized.then_some((line, self.objects.count())));
        }
        enters
    }

    /// Refuses an object that was past the limit and has turned out to be no page.
    fn check_oversized(&mut self) -> io::Result<()> {
        let barren = self.oversized.take().filter(|&(_, before)| self.objects.count() == before);
        barren.map_or(Ok(()), |(line, _)| Err(too_large(line)))
    }

    /// Reads the member of a page at the start of `text`, if there is one, and returns how far it got. It stops in
    /// front of a list or an object that it cannot read whole.
    fn member(&mut self, text: &str, line: u64) -> io::Result<Option<usize>> {
        let Some(current) = self.keys.last_mut().filter(|_| text.starts_with('"')) else { return Ok(None) };
        let within = &text[..text.floor_char_boundary(MAX_RECORD_BYTES)];
        let Ok((key, bytes)) = first::<String>(within) else { return Ok(None) };
        let Some(value) = after_colon(&within[bytes..]) else { return Ok(None) };
        current.clone_from(&key);
        let start = within.len() - value.len();
        match if value.starts_with('{') { parse(value, true) } else { first::<Value>(value) } {
            Ok((value, bytes)) => {
                if !self.is_aside() {
                    self.objects.add_member(&key, &value);
                }
                Ok(Some(start + bytes))
            }
            Err(_) if value.starts_with(['[', '{']) => Ok(Some(start)),
            Err(error) if error.is_eof() && within.len() < text.len() => Err(too_large(line)),
            Err(_) => Ok(None),
        }
    }

    /// Reports the broken record at the start of `text`, and returns its length.
    fn skip(&mut self, text: &str, line: u64, error: &serde_json::Error) -> io::Result<usize> {
        let message = error.to_string();
        // The place that it names is counted from the record, not from the top of the file.
        let cause = message.split(" at line ").next().unwrap_or_default();
        if cause.contains("recursion limit") {
            let problem = format!("the record on line {line} is nested deeper than the limit of {MAX_NESTING} levels");
            return Err(io::Error::other(problem));
        }
        if error.is_eof() && text.len() > MAX_RECORD_BYTES {
            return Err(too_large(line));
        }
        let bytes = broken_length(text, self.array_line == Some(line));
        let is_last = text[bytes..].trim_start().is_empty();
        if is_last && (error.is_eof() || !text.trim_end().ends_with(['}', ']', ';'])) && text.starts_with('{') {
            self.objects.collector.notes.cut_off();
        } else {
            self.objects.collector.notes.skip(&format!("it is not valid JSON: {cause}"));
        }
        Ok(bytes)
    }
}

fn after_colon(text: &str) -> Option<&str> {
    text.trim_start().strip_prefix(':').map(str::trim_start)
}

/// The length of what may stand between records.
fn gap(text: &str) -> usize {
    let mut rest = text;
    loop {
        rest = rest
            .trim_start_matches(|character: char| character.is_whitespace() || "[],;\0\u{feff}".contains(character));
        rest = if ["//", "#", "```"].iter().any(|comment| rest.starts_with(comment)) {
            &rest[first_line(rest).len()..]
        } else if let Some(value) = assigned(rest) {
            value
        } else {
            return text.len() - rest.len();
        };
    }
}

/// The array in `window.YTD.tweets.part0 = [`.
fn assigned(text: &str) -> Option<&str> {
    let is_name = |character: char| character.is_ascii_alphanumeric() || "._$ ".contains(character);
    let value = text.trim_start_matches(is_name).strip_prefix('=')?.trim_start();
    value.starts_with('[').then_some(value)
}
