//! Gathers one form of EDN or JSON for its parser.
//!
//! That bounds its size, and its nesting, which keeps the parsers within their stack. It also respells what Clojure
//! prints and the EDN reader refuses, as in the errors that Jepsen records. Different texts stay different.

use super::lines::ENTRY_BYTES;
use crate::Error;

/// The symbol that `##NaN` becomes.
pub(super) const NAN: &str = "%NaN";
/// Starts the symbol that stands for a number which the EDN reader has no type for.
pub(super) const NUMBER: &str = "riftbench.number/";

/// The most levels in one entry. It is also the JSON parser's.
const MOST_LEVELS: usize = 127;

#[derive(Default)]
pub(super) struct Form {
    pub text: String,
    /// Where it begins.
    pub line: u64,
    is_edn: bool,
    in_string: bool,
    /// The level within each open bracket.
    levels: Vec<usize>,
    /// The tags that wait for their form. Each is a level too, as in `#a #b 1`.
    tags: usize,
    /// A form that `#_` discards does not end the wait of the tags before it.
    has_discard: bool,
}

impl Form {
    pub fn new(line: u64, is_edn: bool) -> Self {
        Self { line, is_edn, ..Self::default() }
    }

    /// Takes a line up to the bracket that closes the form, and returns the rest. `None` if there is no such bracket.
    pub fn gather<'a>(&mut self, mut rest: &'a str) -> Result<Option<&'a str>, Error> {
        while rest.starts_with(|first| first != ';' || !self.is_edn || self.in_string) {
            let closes = !self.in_string && self.levels.len() <= 1 && rest.starts_with([']', ')', '}']);
            rest = &rest[if self.in_string { self.quoted(rest) } else { self.token(rest) }..];
            if self.levels.last().unwrap_or(&0) + self.tags > MOST_LEVELS {
                return Err(too_deep(self.line));
            }
            if self.text.len() as u64 > ENTRY_BYTES {
                return Err(Error::at(self.line, format_args!("the entry is longer than {} MiB", ENTRY_BYTES >> 20)));
            }
            if closes {
                return Ok(Some(rest));
            }
        }
        Ok(None)
    }

    /// Takes the next piece of a string, and returns its length.
    fn quoted(&mut self, rest: &str) -> usize {
        let (length, respelt) = match rest.as_bytes() {
            [b'\\', b't' | b'r' | b'n' | b'\\' | b'"', ..] => (2, None),
            [b'\\', ..] if !self.is_edn => (1, None),
            [b'\\', b'b', ..] => (2, Some("\u{8}")),
            [b'\\', b'f', ..] => (2, Some("\u{c}")),
            // Clojure prints no other escape. This mark lets it pass in an error, and has it refused in a value.
            [b'\\', ..] => (1, Some("\u{fffd}")),
            [b'"', ..] => (1, None),
            _ => (rest.find(['"', '\\']).unwrap_or(rest.len()), None),
        };
        self.in_string = !rest.starts_with('"');
        self.text.push_str(respelt.unwrap_or(&rest[..length]));
        length
    }

    /// Takes the next word or mark outside a string, and returns its length.
    fn token(&mut self, rest: &str) -> usize {
        let is_mark = |byte: u8| byte.is_ascii_whitespace() || b"\"\\[](){},;".contains(&byte);
        let word = &rest[..rest.bytes().position(is_mark).unwrap_or(rest.len())];
        let token = if word.is_empty() {
            &rest[..rest.ceil_char_boundary(1 + usize::from(rest.starts_with('\\')))]
        } else {
            word
        };
        match token {
            "\"" => self.in_string = true,
            "[" | "(" | "{" => {
                let ended = if self.has_discard { 0 } else { std::mem::take(&mut self.tags) };
                self.levels.push(self.levels.last().unwrap_or(&0) + ended + 1);
            }
            "]" | ")" | "}" => drop(self.levels.pop()),
            _ if word.is_empty() || !self.is_edn => {}
            // A pattern becomes a string, and `##Inf` or a var a symbol.
            "#" if rest.starts_with("#\"") => return 1,
            "#" if rest.starts_with("#{") => {}
            _ if word.starts_with("##") || word.starts_with("#'") => {
                self.text.push('%');
                return 2;
            }
            _ if word.contains('#') => {
                self.tags += word.matches('#').count();
                self.has_discard |= word.contains("#_");
            }
            _ if self.has_discard => {}
            _ => self.tags = 0,
        }
        self.text.push_str(big_number(word).filter(|_| self.is_edn).as_deref().unwrap_or(token));
        token.len()
    }
}

pub(super) fn too_deep(line: u64) -> Error {
    Error::at(line, format_args!("the entry is nested more than {MOST_LEVELS} levels deep"))
}

/// The one spelling of a decimal such as `1.50M`, or of a whole number that has an `N` or more than 64 bits.
fn big_number(word: &str) -> Option<String> {
    let size = word.strip_prefix(['-', '+']).unwrap_or(word);
    if !size.starts_with(|first: char| first.is_ascii_digit()) || word.parse::<i64>().is_ok() {
        return None;
    }
    let (digits, suffix) = match size.strip_suffix('M') {
        None => (size.strip_suffix('N').unwrap_or(size).to_owned(), String::new()),
        Some(decimal) => {
            let (mantissa, exponent) = decimal.split_once(['e', 'E']).unwrap_or((decimal, "0"));
            let digits = mantissa.replacen('.', "", 1).trim_end_matches('0').to_owned();
            let point = mantissa.find('.').unwrap_or(mantissa.len());
            let exponent = i64::from(exponent.parse::<i32>().ok()?) + point as i64 - digits.len() as i64;
            let is_plain = exponent == 0 || digits.is_empty();
            (digits, if is_plain { "M".into() } else { format!("E{exponent}M") })
        }
    };
    let sign = if word.starts_with('-') { "-" } else { "" };
    let number = match digits.trim_start_matches('0') {
        "" => format!("0{suffix}"),
        digits if digits.bytes().all(|byte| byte.is_ascii_digit()) => format!("{sign}{digits}{suffix}"),
        _ => return None,
    };
    Some(if number.parse::<i64>().is_ok() { number } else { format!("{NUMBER}{number}") })
}
