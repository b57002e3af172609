//! Reading Jepsen's `history.edn`: maps one after another, or in one vector or list.

use std::io::BufRead;

use clojure_reader::edn::{self, Edn};

use super::datum::Datum;
use super::entries;
use super::jepsen::{Entry, Pairing, Process};
use crate::{Clock, Error, History, Limits, Value};

/// Whether a file that begins so holds maps, or nothing but brackets.
pub(super) fn is_edn(mut start: &str) -> bool {
    loop {
        start = start.trim_start_matches(|c: char| c.is_whitespace() || matches!(c, ',' | '[' | '('));
        if !start.starts_with(';') {
            break;
        }
        start = start.trim_start_matches(|c| c != '\n');
    }
    let is_tag = start.strip_prefix('#').is_some_and(|tag| tag.starts_with(|c: char| c.is_alphabetic() || c == '_'));
    is_tag || start.is_empty() || start.starts_with(['{', ']', ')'])
}

pub(super) fn read(text: impl BufRead, limits: &Limits) -> Result<History, Error> {
    let mut pairing = Pairing::new(Clock::Entries, limits);
    entries::for_each(text, limits, true, |line, text| {
        let form = match edn::read(text.strip_prefix("#_").unwrap_or(text)) {
            Ok((_, "")) if text.starts_with("#_") => return Ok(()),
            Ok((form, "")) => form,
            Ok(_) => return Err(Error::at(line, "the entry is not a map")),
            Err(error) => return Err(Error::at(line, format_args!("the entry is not EDN ({:?})", error.code))),
        };
        // Newer versions print each entry as a record.
        let Edn::Map(map) = (if let Edn::Tagged(_, inner) = &form { &**inner } else { &form }) else {
            return Err(Error::at(line, "the entry is not a map"));
        };
        let get = |name: &'static str| map.get(&Edn::Key(name.into()));
        let keyword = |name| if let Some(Edn::Key(word)) = get(name) { Some(&**word) } else { None };
        let process = match get("process").map(Datum::new) {
            Some(Ok(Datum::Atom(Value::Integer(number @ 0..)))) => Process::Client(number.unsigned_abs()),
            _ if keyword("process") == Some("nemesis") => Process::Nemesis,
            _ => Process::Other,
        };
        let (key, value) = (get("key").map(Datum::new), get("value").map(Datum::new));
        pairing.push(Entry { line, process, kind: keyword("type"), f: keyword("f"), key, value })
    })?;
    pairing.finish()
}
