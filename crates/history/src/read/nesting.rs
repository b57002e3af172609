//! The bound on nesting, which keeps the parsers within their stack.

use crate::Error;

/// The most levels in one entry. It is also the JSON parser's.
const MOST_LEVELS: usize = 127;

/// Refuses EDN or JSON, without comments, that is nested too deeply. A tag is a level too, as in `#a #b 1`.
pub(super) fn check(text: &str, line: u64) -> Result<(), Error> {
    // The level within each open bracket, and the tags that wait for their form.
    let (mut levels, mut tags, mut has_discard) = (Vec::new(), 0, false);
    let (mut bytes, mut in_string, mut in_tag) = (text.bytes().peekable(), false, false);
    while let Some(byte) = bytes.next() {
        match byte {
            b'\\' => drop(bytes.next()),
            b'"' => (in_string, in_tag) = (!in_string, false),
            _ if in_string => {}
            b'#' if bytes.peek() == Some(&b'{') => {}
            b'#' => (tags, in_tag, has_discard) = (tags + 1, true, has_discard || bytes.peek() == Some(&b'_')),
            b'[' | b'(' | b'{' => {
                // A form that `#_` discards does not end the wait of the tags before it.
                let ended = if has_discard { 0 } else { std::mem::take(&mut tags) };
                levels.push(levels.last().unwrap_or(&0) + ended + 1);
                in_tag = false;
            }
            b']' | b')' | b'}' => drop(levels.pop()),
            b',' => in_tag = false,
            _ if byte.is_ascii_whitespace() => in_tag = false,
            _ if byte.is_ascii_alphanumeric() && !in_tag && !has_discard => tags = 0,
            _ => {}
        }
        if levels.last().unwrap_or(&0) + tags > MOST_LEVELS {
            return Err(Error::at(line, format_args!("the entry is nested more than {MOST_LEVELS} levels deep")));
        }
    }
    Ok(())
}
