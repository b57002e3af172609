//! Cutting EDN or JSON into its entries, which follow one another or stand in one vector, list or array.
//!
//! They are parsed one at a time, since the tree of a whole history is many times its text.

use std::io::BufRead;

use super::form::Form;
use super::lines;
use crate::{Error, Limits};

#[derive(Clone, Copy)]
enum Wrapper {
    NotYetKnown,
    /// The bracket that will close it, if there is one.
    Until(Option<char>),
    Closed,
}

/// Calls `each` with the first line and the text of every entry.
pub(super) fn for_each(
    text: impl BufRead,
    limits: &Limits,
    is_edn: bool,
    mut each: impl FnMut(u64, &str) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut wrapper, mut open, mut last) = (Wrapper::NotYetKnown, None::<Form>, 1);
    // A whole history may be on one line.
    lines::for_each(text, limits.memory_bytes / 4, |line, mut rest| {
        last = line;
        loop {
            if let Some(mut form) = open.take() {
                let Some(after) = form.gather(rest)? else {
                    form.text.push('\n');
                    open = Some(form);
                    return Ok(());
                };
                each(form.line, &form.text)?;
                rest = after;
            }
            rest = rest.trim_start_matches(|c: char| c == ',' || c.is_ascii_whitespace());
            let Some(first) = rest.chars().next().filter(|&first| first != ';' || !is_edn) else { return Ok(()) };
            wrapper = match (first, wrapper) {
                (_, Wrapper::Closed) => return Err(Error::at(line, "the history has ended, and more text follows")),
                ('[', Wrapper::NotYetKnown) => Wrapper::Until(Some(']')),
                ('(', Wrapper::NotYetKnown) => Wrapper::Until(Some(')')),
                (_, Wrapper::Until(Some(closer))) if first == closer => Wrapper::Closed,
                _ => {
                    open = Some(Form::new(line, is_edn));
                    if let Wrapper::NotYetKnown = wrapper { Wrapper::Until(None) } else { wrapper }
                }
            };
            rest = if open.is_some() { rest } else { &rest[1..] };
        }
    })?;
    match (open, wrapper) {
        (Some(form), _) => Err(Error::at(form.line, "the file ends within this entry")),
        (_, Wrapper::Until(Some(_))) => Err(Error::at(last, "the file ends before the history does")),
        _ => Ok(()),
    }
}
