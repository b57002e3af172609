//! Cuts JSON into values: one to a line, spread over lines, or in an array that may be assigned to a variable.

use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Deserializer, Value};

use super::collector::Collector;
use super::columns::Mapping;
use super::envelope::Envelopes;
use super::input::Input;
use super::mend::mend;
use super::objects::Objects;
use super::{Failure, MAX_RECORD_BYTES, PREAMBLE_LINES, check_size, first_line};

/// The deepest that `serde_json` goes. A retweet of a quote with media has about 10 levels.
const MAX_NESTING: usize = 127;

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

pub(super) fn read(input: &mut Input, mapping: &Mapping, collector: &mut Collector) -> Result<(), Failure> {
    let (mut objects, mut envelopes) = (Objects::new(mapping), Envelopes::default());
    // The latest line on which an array opened.
    let mut array_line = None;
    loop {
        let window = input.window()?;
        let (text, line) = (window.text, window.line);
        if text.is_empty() {
            envelopes.check(&objects)?;
            if envelopes.is_open() && !collector.notes.is_cut_off() {
                collector.notes.warn("it is cut off before the end of its last page".into());
            }
            return objects.finish(collector);
        }
        let mut bytes = gap(text);
        if let Some(bracket) = text[..bytes].rfind('[') {
            array_line = Some(line + text[..bracket].matches('\n').count() as u64);
        } else if bytes == 0 {
            let shares_line = array_line == Some(line);
            bytes = match envelopes.step(text, line, &mut objects, collector)? {
                Some(bytes) => bytes,
                None => match parse(text, shares_line) {
                    Ok((value, bytes)) => {
                        check_size(bytes, line)?;
                        if !envelopes.is_aside() {
                            objects.add(&value, envelopes.under(), line, collector)?;
                        }
                        bytes
                    }
                    Err(error) if error.is_eof() && envelopes.enter(text, line, &objects) => 1,
                    Err(error) => skip(text, line, shares_line, &error, collector)?,
                },
            };
        }
        input.consume(bytes);
    }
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

pub(super) fn first<T: DeserializeOwned>(text: &str) -> serde_json::Result<(T, usize)> {
    let mut values = Deserializer::from_str(text).into_iter();
    let value = values.next().unwrap_or_else(|| serde_json::from_str(""))?;
    Ok((value, values.byte_offset()))
}

/// The object at the start of `text`, and its length.
pub(super) fn parse(text: &str, shares_line: bool) -> serde_json::Result<(Value, usize)> {
    if !text.starts_with('{') {
        return Err(serde::de::Error::custom("expected an object"));
    }
    // One byte past the limit is enough to know that it was passed.
    let text = &text[..text.ceil_char_boundary(MAX_RECORD_BYTES + 1)];
    first(text).or_else(|error| {
        let bytes = first(text).map_or_else(|_| broken_length(text, shares_line), |(IgnoredAny, bytes)| bytes);
        first(&mend(&text[..bytes])).map_err(|_| error)
    })
}

/// Reports the broken record at the start of `text`, and returns its length.
fn skip(
    text: &str,
    line: u64,
    shares_line: bool,
    error: &serde_json::Error,
    collector: &mut Collector,
) -> Result<usize, Failure> {
    let message = error.to_string();
    // The place that it names is counted from the record, not from the top of the file.
    let cause = message.split(" at line ").next().unwrap_or_default();
    if cause.contains("recursion limit") {
        return Err(Failure::Content(format!(
            "the record on line {line} is nested deeper than the limit of {MAX_NESTING} levels"
        )));
    }
    let bytes = broken_length(text, shares_line);
    check_size(if error.is_eof() { text.len() } else { bytes }, line)?;
    let is_last = text[bytes..].trim_start().is_empty();
    if is_last && (error.is_eof() || !text.trim_end().ends_with(['}', ']', ';'])) && text.starts_with('{') {
        collector.notes.cut_off(line);
    } else {
        collector.notes.skip(line, &format!("it is not valid JSON: {cause}"));
    }
    Ok(bytes)
}

/// A broken record's brackets cannot be trusted, so its end is judged by the layout.
fn broken_length(text: &str, shares_line: bool) -> usize {
    let is_spread = text.strip_prefix('{').is_some_and(|rest| rest.trim_start_matches(' ').starts_with('\n'));
    if !is_spread {
        return if shares_line { next_sibling(text) } else { first_line(text).len() };
    }
    let opening = first_line(text);
    let indent = |line: &str| line.len() - line.trim_start().len();
    let mut lines = text[opening.len()..].split_inclusive('\n').peekable();
    let inside = lines.peek().map_or(0, |line| indent(line));
    let mut bytes = opening.len();
    for line in lines {
        match line.find('{') {
            Some(brace) if indent(line) < inside.max(1) => return bytes + brace,
            _ => bytes += line.len(),
        }
    }
    bytes
}

/// In an array on one line, the next record is the next object that starts with the same key.
fn next_sibling(text: &str) -> usize {
    let key = text.split_inclusive([':', '\n']).next().unwrap_or(text);
    let starts_record = |at: usize| {
        text[at..].starts_with(key) && text[..at].trim_end().strip_suffix(',').is_some_and(|it| it.ends_with('}'))
    };
    let end = text.match_indices(['{', '\n']).find(|&(at, mark)| at > 0 && (mark == "\n" || starts_record(at)));
    end.map_or(text.len(), |(at, _)| at)
}
