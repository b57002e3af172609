//! Finding out what kind of history a file is, and reading it.

mod datum;
mod edn;
mod entries;
mod exchange;
mod form;
mod jepsen;
mod json;
mod lines;
mod log;

mod own;

use std::fs::File;
use std::io::{BufReader, Read};
use std::path::Path;

use riftbench_core::text;

use crate::{Error, History, Limits, set};

/// How much of a file is looked at to tell its kind.
const HEAD_BYTES: u64 = 1 << 16;

/// What a history's file holds.
pub enum Recorded {
    /// Operations on registers.
    Registers(History),
    /// Operations on a set, which are checked as they are read.
    Set(set::Tally),
}

impl History {
    /// Reads a file of registers. See [`Recorded::read`].
    pub fn read(path: &Path, limits: &Limits) -> Result<Self, Error> {
        Self::parse(File::open(path)?, limits)
    }

    /// The same from any source of bytes.
    pub fn parse(bytes: impl Read, limits: &Limits) -> Result<Self, Error> {
        match Recorded::parse(bytes, limits)? {
            Recorded::Registers(history) => Ok(history),
            Recorded::Set(_) => Err(Error::File("it is the history of a set, and not of registers".into())),
        }
    }
}

impl Recorded {
    /// Reads riftbench's `history.jsonl`, or a history of Jepsen's as EDN, JSON or a log, whatever the file is called.
    /// It may be in UTF-8 or, with a byte order mark, UTF-16, and compressed with gzip.
    pub fn read(path: &Path, limits: &Limits) -> Result<Self, Error> {
        Self::parse(File::open(path)?, limits)
    }

    /// The same from any source of bytes.
    pub fn parse(bytes: impl Read, limits: &Limits) -> Result<Self, Error> {
        let (head, text) = text::peek(text::open(bytes)?.bytes, HEAD_BYTES)?;
        let start = String::from_utf8_lossy(&head).split(['\n', '\r']).map(lines::clean).collect::<Vec<_>>().join("\n");
        let text = BufReader::new(text);
        let recorded = match start.trim_start() {
            "" if head.trim_ascii().is_empty() && (head.len() as u64) < HEAD_BYTES => {
                return Err(Error::File("the file is empty".into()));
            }
            start if start.starts_with("id,origin,kind,") => {
                let problem = "this is a `history.csv` of transactions, which their own run has checked; only a run \
                               of nodes or servers has a history to check";
                return Err(Error::File(problem.into()));
            }
            start if is_json(start) && own::is_own(start) => own::read(text, start, limits),
            start if is_json(start) => json::read(text, limits).map(Self::Registers),
            start if edn::is_edn(start) => edn::read(text, limits).map(Self::Registers),
            _ => log::read(text, limits).map(Self::Registers),
        }?;
        if matches!(&recorded, Self::Registers(history) if history.registers().len() == 0) {
            let problem = "it holds no operation on a register; give riftbench's history.jsonl, or Jepsen's history.edn, \
                           history.json, history.txt or log";
            return Err(Error::File(problem.into()));
        }
        Ok(recorded)
    }
}

fn is_json(start: &str) -> bool {
    let inner = start.strip_prefix('[').unwrap_or(start).trim_start();
    inner.strip_prefix('{').is_some_and(|members| members.trim_start().starts_with('"'))
}
