//! Steps into a page that is too large to be read whole, or is cut off, so that its records can be read one by one.

use serde::de::IgnoredAny;
use serde_json::Value;

use super::collector::Collector;
use super::json::{first, parse};
use super::objects::{Objects, is_aside};
use super::paths::LISTS;
use super::{Failure, MAX_RECORD_BYTES, check_size};

/// Each level costs a pass over the window.
const DEPTH: usize = 8;

/// The objects that have been entered and not left.
#[derive(Default)]
pub(super) struct Envelopes {
    /// For each, the key of the member that is being read.
    keys: Vec<String>,
    /// If the outermost was entered for its size, its line and how many records came before it.
    oversized: Option<(u64, u64)>,
}

impl Envelopes {
    /// The key of the list that is being read.
    pub fn under(&self) -> &str {
        self.keys.last().map_or("", String::as_str)
    }

    /// Whether what is being read only explains the records.
    pub fn is_aside(&self) -> bool {
        self.keys.iter().any(|key| is_aside(key))
    }

    pub fn is_open(&self) -> bool {
        !self.keys.is_empty()
    }

    /// Enters the object that `text` starts with and does not finish, if that may save records.
    pub fn enter(&mut self, text: &str, line: u64, objects: &Objects) -> bool {
        let is_oversized = text.len() > MAX_RECORD_BYTES;
        let start = &text[..text.floor_char_boundary(4096)];
        let lists = |key: &&str| {
            let value =
                start.split_once(&format!("\"{key}\"")).and_then(|(_, rest)| rest.trim_start().strip_prefix(':'));
            value.is_some_and(|value| value.trim_start().starts_with('['))
        };
        let enters = self.keys.len() < DEPTH && (is_oversized || LISTS.iter().any(lists));
        if enters {
            self.keys.push(String::new());
            self.oversized = self.oversized.or(is_oversized.then_some((line, objects.count())));
        }
        enters
    }

    /// Refuses an object that was past the limit and has turned out to be no page.
    pub fn check(&mut self, objects: &Objects) -> Result<(), Failure> {
        let barren = self.oversized.take().filter(|&(_, before)| objects.count() == before);
        barren.map_or(Ok(()), |(line, _)| check_size(usize::MAX, line))
    }

    /// Reads the member or the closing brace at the start of `text`, if there is one, and returns how far it got.
    /// It stops in front of a list or an object that it cannot read whole.
    pub fn step(
        &mut self,
        text: &str,
        line: u64,
        objects: &mut Objects,
        collector: &mut Collector,
    ) -> Result<Option<usize>, Failure> {
        if text.starts_with('}') {
            if self.keys.len() == 1 {
                self.check(objects)?;
            }
            return Ok(self.keys.pop().map(|_| 1));
        }
        let Some(current) = self.keys.last_mut().filter(|_| text.starts_with('"')) else { return Ok(None) };
        let Ok((key, bytes)) = first::<String>(text) else { return Ok(None) };
        let Some(value) = text[bytes..].trim_start().strip_prefix(':').map(str::trim_start) else { return Ok(None) };
        *current = key;
        let start = text.len() - value.len();
        let value = &value[..value.ceil_char_boundary(MAX_RECORD_BYTES)];
        let whole = if value.starts_with('{') { parse(value, true) } else { first::<Value>(value) };
        match whole {
            Ok((value, bytes)) => {
                if !self.is_aside() {
                    objects.add_member(self.under(), &value, line, collector)?;
                }
                Ok(Some(start + bytes))
            }
            Err(_) if value.starts_with(['[', '{']) => Ok(Some(start)),
            Err(_) => {
                let is_endless = first::<IgnoredAny>(value).is_err_and(|error| error.is_eof());
                check_size(if is_endless { text.len() } else { 0 }, line).map(|()| None)
            }
        }
    }
}
