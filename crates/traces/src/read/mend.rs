//! Parses one JSON value, mends it if it is only nearly JSON, and finds its end if it is broken.

use serde::de::{DeserializeOwned, IgnoredAny};
use serde_json::{Deserializer, Value};

use super::{MAX_RECORD_BYTES, first_line};

/// Python writes the first two for a missing number. An empty array is as good as a null here, and short enough.
const NON_NUMBERS: [(&str, &str); 3] = [("NaN", "[] "), ("Infinity", "null    "), ("-Infinity", "null     ")];

/// The value at the start of `text`, and its length.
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

/// A broken record's brackets cannot be trusted, so its end is judged by the layout.
pub(super) fn broken_length(text: &str, shares_line: bool) -> usize {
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

/// JSON of the same length, so that offsets still hold.
///
/// Mends trailing commas, non-numbers, raw tabs in strings, and the half of an emoji that a cut text may end in.
fn mend(json: &str) -> String {
    let (mut mended, mut rest, mut in_string) = (String::with_capacity(json.len()), json, false);
    while let Some(first) = rest.chars().next() {
        let unchanged = &rest[..first.len_utf8()];
        let piece = match (first, in_string) {
            ('"', _) => {
                in_string = !in_string;
                unchanged
            }
            ('\\', true) => escape(rest),
            ('\t', true) => " ",
            (',', false) if rest[1..].trim_start().starts_with(['}', ']']) => " ",
            (_, false) => NON_NUMBERS.iter().find(|(word, _)| rest.starts_with(word)).map_or(unchanged, |it| it.1),
            (_, true) => unchanged,
        };
        mended.push_str(piece);
        rest = &rest[piece.len()..];
    }
    mended
}

/// The escape at the start of `text`, or a replacement if it is half of a surrogate pair.
fn escape(text: &str) -> &str {
    let unit = |text: &str| u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok();
    match (unit(text), text.get(6..).and_then(unit)) {
        (Some(0xd800..0xdc00), Some(0xdc00..0xe000)) => &text[..12],
        (Some(0xd800..0xe000), _) => "\\ufffd",
        _ => &text[..text.ceil_char_boundary(2)],
    }
}
