//! Cuts one row of a table into cells.

use std::ops::Range;

use csv_core::{ReadFieldResult, Reader, ReaderBuilder};

use super::first_line;

/// The cells of the latest row.
pub(super) struct Row {
    pub delimiter: u8,
    reader: Reader,
    unquoted: Vec<u8>,
    cells: Vec<Range<usize>>,
    /// How much of the text the row took.
    pub bytes: usize,
    /// Whether a quotation mark was never closed, so that the row is just the first line, split at every delimiter.
    pub stray_quote: bool,
}

impl Row {
    pub fn new(delimiter: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(delimiter).build();
        Self { delimiter, reader, unquoted: vec![0; 1024], cells: Vec::new(), bytes: 0, stray_quote: false }
    }

    /// Reads the row at the start of `text`. One that spans lines is believed only if it has at most `width` cells.
    pub fn read(&mut self, text: &str, width: usize) {
        self.cells.clear();
        self.stray_quote = false;
        let line = first_line(text);
        self.bytes = line.len();
        // The parser would pass over an empty line, and the row would seem to start on it.
        if !line.trim().is_empty() && self.read_quoted(text.as_bytes(), line.len(), width).is_none() {
            self.read_plain(line);
        }
    }

    /// Goes cell by cell, because the parser knows neither padding before a quotation mark nor a stray one.
    fn read_quoted(&mut self, text: &[u8], first_line: usize, width: usize) -> Option<()> {
        self.reader.reset();
        let (mut at, mut filled) = (0, 0);
        loop {
            at += text[at..].iter().take_while(|&&byte| byte == b' ').count();
            let (from, start) = (at, filled);
            let is_last = loop {
                let (result, read, written) = self.reader.read_field(&text[at..], &mut self.unquoted[filled..]);
                (at, filled) = (at + read, filled + written);
                match result {
                    ReadFieldResult::InputEmpty => {}
                    ReadFieldResult::OutputFull => self.unquoted.resize(2 * self.unquoted.len(), 0),
                    ReadFieldResult::Field { record_end } => break record_end,
                    ReadFieldResult::End => break true,
                }
            };
            self.cells.push(start..filled);

            let raw = &text[from..at];
            let reaches_far = at > first_line || at == text.len();
            if reaches_far && raw.starts_with(b"\"") {
                let raw = raw.strip_suffix(&[self.delimiter]).unwrap_or(raw).trim_ascii_end();
                let quotes = raw.iter().filter(|&&byte| byte == b'"').count();
                let is_closed = quotes.is_multiple_of(2) && (raw.ends_with(b"\"") || at <= first_line);
                is_closed.then_some(())?;
            }
            if at > first_line && self.cells.len() > width && start < filled {
                return None;
            }
            if is_last {
                self.bytes = at;
                return Some(());
            }
        }
    }

    fn read_plain(&mut self, line: &str) {
        self.stray_quote = true;
        self.cells.clear();
        self.unquoted.resize(self.unquoted.len().max(line.len()), 0);
        self.unquoted[..line.len()].copy_from_slice(line.as_bytes());
        let mut start = 0;
        for cell in line.split(char::from(self.delimiter)) {
            self.cells.push(start..start + cell.len());
            start += cell.len() + 1;
        }
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// A cell without its padding. One that the row lacks is empty.
    pub fn cell(&self, column: usize) -> &str {
        let bytes = self.cells.get(column).map_or(&[][..], |range| &self.unquoted[range.clone()]);
        // Only ASCII was taken out of valid text, so this never falls back.
        let cell = str::from_utf8(bytes).unwrap_or_default();
        cell.trim_matches(|character: char| character.is_whitespace() || matches!(character, '\0' | '\u{feff}'))
    }

    /// The fence of a table that was copied out of Markdown counts as blank.
    pub fn is_blank(&self) -> bool {
        self.used() == 0 || (self.len() == 1 && self.cell(0) == "```")
    }

    /// The number of cells up to the last that is not empty.
    pub fn used(&self) -> usize {
        (0..self.len()).rfind(|&column| !self.cell(column).is_empty()).map_or(0, |column| column + 1)
    }
}
