//! Reading riftbench's `history.jsonl`.

use std::io::BufRead;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::form::too_deep;
use super::lines;
use crate::operation::json_problem;
use crate::record::{FORMAT, KIND, Record};
use crate::{Error, History, Limits, Recorded, set};

#[derive(Deserialize)]
struct Header {
    format: u64,
    history: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Trailer {
    operations: u64,
}

/// Whether JSON that begins so is meant to be ours, and not Jepsen's.
pub(super) fn is_own(start: &str) -> bool {
    let first = start.split('}').next().unwrap_or(start);
    [r#""history""#, r#""start_us""#].iter().any(|name| first.contains(name)) && !first.contains(r#""process""#)
}

pub(super) fn read(text: impl BufRead, start: &str, limits: &Limits) -> Result<Recorded, Error> {
    if is_of_set(start.lines().next().unwrap_or_default())? {
        let mut tally = set::Tally::default();
        each_record(text, |number, record| tally.push(record).map_err(|problem| Error::at(number, problem)))?;
        return Ok(Recorded::Set(tally));
    }
    let mut history = History::default();
    each_record(text, |number, record: Record| {
        let (key, operation) = record.into_operation().map_err(|problem| Error::at(number, problem))?;
        history.push_within(key, operation, limits)
    })?;
    Ok(Recorded::Registers(history))
}

/// Calls `take` with each line between the header and the last one, and its number.
fn each_record<R: DeserializeOwned>(
    text: impl BufRead,
    mut take: impl FnMut(u64, R) -> Result<(), Error>,
) -> Result<(), Error> {
    let (mut begun, mut count, mut stated) = (false, 0, None);
    lines::for_each(text, lines::ENTRY_BYTES, |number, line| {
        if !std::mem::replace(&mut begun, true) {
            return Ok(());
        }
        if stated.is_some() {
            return Err(Error::at(number, "the history has ended before this line; give each in a file of its own"));
        }
        match serde_json::from_str::<R>(line) {
            Ok(record) => {
                count += 1;
                take(number, record)
            }
            Err(problem) if problem.to_string().starts_with("recursion limit") => Err(too_deep(number)),
            Err(problem) => {
                let problem = || Error::at(number, json_problem(&problem));
                stated = Some(serde_json::from_str::<Trailer>(line).map_err(|_| problem())?.operations);
                Ok(())
            }
        }
    })?;
    match stated {
        Some(stated) if stated == count => Ok(()),
        Some(stated) => Err(Error::File(format!("it holds {count} operations, and its last line says {stated}"))),
        None => Err(Error::File(format!("it is cut short after {count} operations, and a part cannot be judged"))),
    }
}

fn is_of_set(header: &str) -> Result<bool, Error> {
    match serde_json::from_str::<Header>(header) {
        Ok(Header { format, .. }) if format > FORMAT => {
            Err(Error::File(format!("it has format {format} and this build reads up to {FORMAT}; upgrade riftbench")))
        }
        Ok(Header { format: FORMAT, history }) if history == KIND => Ok(false),
        Ok(Header { format: FORMAT, history }) if set::KINDS.contains(&&*history) => Ok(true),
        _ => Err(Error::File(format!(
            r#"it is JSON, but does not begin with the line {{"format":{FORMAT},"history":"{KIND}"}} as riftbench's histories do"#
        ))),
    }
}
