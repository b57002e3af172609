//! Reading Jepsen's `history.txt`, and its log, in which each entry follows the logger's own words.

use std::io::BufRead;

use clojure_reader::edn;

use super::datum::Datum;
use super::form::Form;
use super::jepsen::{Entry, Pairing, Process};
use super::lines;
use crate::record::Function;
use crate::{Clock, Error, History, Limits};

pub(super) fn read(text: impl BufRead, limits: &Limits) -> Result<History, Error> {
    let mut pairing = Pairing::new(Clock::Lines, limits);
    lines::for_each(text, lines::ENTRY_BYTES, |line, text| {
        let Some(([process, kind, f], mut rest)) = find_entry(text) else { return Ok(()) };
        let other = if process == ":nemesis" { Process::Nemesis } else { Process::Other };
        let process = process.parse().map_or(other, Process::Client);
        let mut form = Form::new(line, true);
        while let Some(after) = form.gather(rest)? {
            rest = after;
        }
        let value = match edn::read(&form.text) {
            // An error has a column of its own. Other text may be part of the value.
            Ok((value, after)) if after.is_empty() || after.trim_start_matches(' ').starts_with('\t') => {
                Datum::new(&value)
            }
            Ok(_) => Err("more than one value follows the :f"),
            Err(_) => Err("the entry is cut short, or its value is not EDN"),
        };
        let (kind, f) = (kind.strip_prefix(':'), f.strip_prefix(':'));
        pairing.push(Entry { line, process, kind, f, key: None, value: Some(value) })
    })?;
    pairing.finish()
}

/// The first word, and what follows it.
fn word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_once(char::is_whitespace).unwrap_or((text, ""))
}

/// The process, the type, the function and the rest, if the line has an entry, even a faulty one.
fn find_entry(mut text: &str) -> Option<([&str; 3], &str)> {
    let mut process = "";
    while !text.is_empty() {
        let (kind, after) = word(text);
        let (f, rest) = word(after);
        let is_numbered = process.parse::<u64>().is_ok();
        let is_type = matches!(kind.trim_start_matches(':'), "invoke" | "ok" | "fail" | "info");
        let is_function = Function::named(f.trim_start_matches(':')).is_some();
        let is_entry = match (kind.starts_with(':'), f.starts_with(':')) {
            // Part of a map, as in the analysis at a log's end.
            _ if kind == ":f" || process == ":type" => false,
            (true, _) if is_type => is_numbered || is_function || kind == ":invoke" && f.starts_with(':'),
            (false, false) => is_numbered && is_function && is_type,
            _ => is_numbered && is_function,
        };
        if is_entry {
            return Some(([process, kind, f], rest));
        }
        (process, text) = (kind, after);
    }
    None
}
