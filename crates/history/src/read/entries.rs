//! Cutting EDN or JSON into its entries, which follow one another or stand in one vector, list or array.
//!
//! They are parsed one at a time, since the tree of a whole history is many times its text.

use std::io::BufRead;

use super::{lines, nesting};
use crate::{Error, Limits};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Wrapper {
    #[default]
    NotYetKnown,
    None,
    Until(u8),
    Closed,
}

#[derive(Default)]
struct Entries {
    wrapper: Wrapper,
    /// What earlier lines had of the present entry, and where it began.
    pending: String,
    first_line: Option<u64>,
    depth: usize,
    in_string: bool,
}

/// Calls `each` with the first line and the text of every entry. `respell` appends a line to its buffer.
pub(super) fn for_each(
    text: impl BufRead,
    limits: &Limits,
    mut respell: impl FnMut(&str, &mut String),
    mut each: impl FnMut(u64, &str) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut entries, mut respelt, mut last) = (Entries::default(), String::new(), 1);
    // A whole history may be on one line.
    lines::for_each(text, limits.memory_bytes / 4, |number, line| {
        respelt.clear();
        respell(line, &mut respelt);
        last = number;
        entries.feed(number, &respelt, &mut each)
    })?;
    match (entries.first_line, entries.wrapper) {
        (Some(line), _) => {
            nesting::check(&entries.pending, line).and(Err(Error::at(line, "the file ends within this entry")))
        }
        (_, Wrapper::Until(_)) => Err(Error::at(last, "the file ends before the history does")),
        _ => Ok(()),
    }
}

impl Entries {
    fn feed(
        &mut self,
        number: u64,
        line: &str,
        each: &mut impl FnMut(u64, &str) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut bytes, mut from) = (line.bytes().enumerate(), 0);
        while let Some((at, byte)) = bytes.next() {
            let first_line = match (self.first_line, byte, self.wrapper) {
                (Some(first_line), ..) => first_line,
                _ if byte == b',' || byte.is_ascii_whitespace() => continue,
                (_, _, Wrapper::Closed) => {
                    return Err(Error::at(number, "the history has ended, and more text follows"));
                }
                (_, b'[' | b'(', Wrapper::NotYetKnown) => {
                    self.wrapper = Wrapper::Until(if byte == b'[' { b']' } else { b')' });
                    continue;
                }
                (_, _, Wrapper::Until(closer)) if byte == closer => {
                    self.wrapper = Wrapper::Closed;
                    continue;
                }
                (_, _, wrapper) => {
                    if wrapper == Wrapper::NotYetKnown {
                        self.wrapper = Wrapper::None;
                    }
                    from = at;
                    *self.first_line.insert(number)
                }
            };
            match byte {
                b'\\' => drop(bytes.next()),
                b'"' => self.in_string = !self.in_string,
                _ if self.in_string => {}
                b'[' | b'(' | b'{' => self.depth += 1,
                b']' | b')' | b'}' if self.depth > 1 => self.depth -= 1,
                b']' | b')' | b'}' => {
                    self.extend(&line[from..=at], first_line)?;
                    nesting::check(&self.pending, first_line)?;
                    each(first_line, &self.pending)?;
                    self.pending.clear();
                    (self.first_line, self.depth) = (None, 0);
                }
                _ => {}
            }
        }
        if let Some(first_line) = self.first_line {
            self.extend(&line[from..], first_line)?;
            self.pending.push('\n');
        }
        Ok(())
    }

    fn extend(&mut self, text: &str, line: u64) -> Result<(), Error> {
        if (self.pending.len() + text.len()) as u64 > lines::ENTRY_BYTES {
            return Err(Error::at(line, format_args!("the entry is longer than {} MiB", lines::ENTRY_BYTES >> 20)));
        }
        self.pending.push_str(text);
        Ok(())
    }
}
