//! Cuts one row of a table into cells.
//!
//! The `csv` crate would not do: it knows neither padding before a quotation mark, nor one that is never closed.

use std::borrow::Cow;

use super::first_line;

pub(super) const DELIMITERS: [u8; 4] = *b",\t;|";

pub(super) struct Row<'a> {
    pub cells: Vec<Cow<'a, str>>,
    /// How much of the text the row took.
    pub bytes: usize,
    /// Whether a quotation mark was never closed, so that the row is just the first line, split at every delimiter.
    pub stray_quote: bool,
}

impl<'a> Row<'a> {
    /// The row at the start of `text`. One that spans lines is believed only if it has at most `width` cells.
    pub fn read(text: &'a str, delimiter: u8, width: usize) -> Self {
        let line = first_line(text);
        if line.trim().is_empty() {
            return Self { cells: Vec::new(), bytes: line.len(), stray_quote: false };
        }
        Self::quoted(text, line.len(), delimiter, width).unwrap_or_else(|| {
            let cells = line.split(char::from(delimiter)).map(Cow::from).collect();
            Self { cells, bytes: line.len(), stray_quote: true }
        })
    }

    fn quoted(text: &'a str, first_line: usize, delimiter: u8, width: usize) -> Option<Self> {
        let (mut cells, mut bytes) = (Vec::new(), 0);
        loop {
            let start = text[bytes..].trim_start_matches([' ', '\u{feff}']);
            let (inside, rest) = start.strip_prefix('"').map_or(Some(("", start)), up_to_closing_quote)?;
            let end = rest.bytes().position(|byte| byte == delimiter || byte == b'\n');
            let (outside, rest) = rest.split_at(end.unwrap_or(rest.len()));
            bytes = text.len() - rest.len().saturating_sub(1);

            // A mark that closes on a later line, or at the end of the file, must do so cleanly.
            let is_clean = || {
                outside.matches('"').count().is_multiple_of(2)
                    && (bytes <= first_line || outside.trim_ascii_end().bytes().last().is_none_or(|last| last == b'"'))
            };
            if start.starts_with('"') && (bytes > first_line || bytes == text.len()) && !is_clean() {
                return None;
            }
            let mut cell = if inside.contains('"') { inside.replace("\"\"", "\"").into() } else { Cow::from(inside) };
            cell += outside;
            if bytes > first_line && cells.len() >= width && !cell.is_empty() {
                return None;
            }
            cells.push(cell);
            if !rest.starts_with(char::from(delimiter)) {
                return Some(Self { cells, bytes, stray_quote: false });
            }
        }
    }

    /// A cell without its padding. One that the row lacks is empty.
    pub fn cell(&self, column: usize) -> &str {
        let is_padding = |character: char| character.is_whitespace() || matches!(character, '\0' | '\u{feff}');
        self.cells.get(column).map_or("", |cell| cell.trim_matches(is_padding))
    }

    /// The fence of a table that was copied out of Markdown counts as blank.
    pub fn is_blank(&self) -> bool {
        self.used() == 0 || (self.cells.len() == 1 && self.cell(0) == "```")
    }

    /// The number of cells up to the last that is not empty.
    pub fn used(&self) -> usize {
        (0..self.cells.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |column| column + 1)
    }
}

/// What comes before the first quotation mark that is not doubled, and what comes after it.
fn up_to_closing_quote(text: &str) -> Option<(&str, &str)> {
    let mut at = text.find('"')?;
    while text[at + 1..].starts_with('"') {
        at += 2 + text[at + 2..].find('"')?;
    }
    Some((&text[..at], &text[at + 1..]))
}
