//! Pairing Jepsen's entries, of which an operation has two.

use std::collections::HashMap;

use super::datum::Datum;
use super::exchange::{Exchange, into_history};
use crate::operation::excerpt;
use crate::record::Function;
use crate::{Clock, Error, History, Limits, Outcome};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Process {
    Client(u64),
    Nemesis,
    Other,
}

pub(super) struct Entry<'a> {
    pub line: u64,

    pub process: Process,
    /// Without the colon, as is `f`. `None` if it is missing or no keyword.
    pub kind: Option<&'a str>,
    pub f: Option<&'a str>,
    pub key: Option<Result<Datum, &'static str>>,
    pub value: Option<Result<Datum, &'static str>>,
}

/// Pairs each completion with the invocation before it.
pub(super) struct Pairing<'a> {
    clock: Clock,
    limits: &'a Limits,
    /// How many have been pushed.
    entries: u64,
    exchanges: Vec<Exchange>,
    /// The open exchange of each process.
    open: HashMap<u64, usize>,
    heap_bytes: usize,
}

impl<'a> Pairing<'a> {
    pub fn new(clock: Clock, limits: &'a Limits) -> Self {
        Self { clock, limits, entries: 0, exchanges: Vec::new(), open: HashMap::new(), heap_bytes: 0 }
    }

    pub fn push(&mut self, entry: Entry<'_>) -> Result<(), Error> {
        let line = entry.line;
        self.pair(entry).map_err(|problem| Error::at(line, problem))?;
        // The operations are made while the exchanges are still there.
        if (self.heap_bytes + 2 * size_of_val(&self.exchanges[..])) as u64 > self.limits.memory_bytes {
            return Err(Error::TooLarge(self.limits.memory_bytes));
        }
        Ok(())
    }

    /// To pass over an entry that may be a client's could hide a violation, so all that is in doubt is refused.
    fn pair(&mut self, Entry { line, process, kind, f, key, value }: Entry<'_>) -> Result<(), String> {
        let time = if self.clock == Clock::Lines { line } else { self.entries };
        self.entries += 1;
        let function = f.and_then(Function::named);
        let process = match (process, function.is_some(), kind == Some("info")) {
            (Process::Client(number), ..) => number,
            (Process::Nemesis, false, _) | (Process::Nemesis, _, true) | (Process::Other, false, true) => return Ok(()),
            _ => return Err("the entry has no process's number".into()),
        };
        let (kind, f) =
            (kind.ok_or("the entry has no keyword under :type")?, f.ok_or("the entry has no keyword under :f")?);
        let function =
            function.ok_or_else(|| format!("a register has :read, :write and :cas, and no :{}", excerpt(f)))?;
        let key = key.transpose()?;
        // The value of any other entry is often an error.
        let value = value.filter(|_| matches!(kind, "invoke" | "ok")).transpose()?;
        self.heap_bytes += key.iter().chain(&value).map(Datum::heap_bytes).sum::<usize>();
        let outcome = match (kind, &value) {
            ("invoke", _) if self.open.contains_key(&process) => {
                return Err(format!("process {process} invokes again, so the completion of its last one is lost"));
            }
            ("invoke", None) if function != Function::Read => return Err(format!("this :{f} has no :value")),
            ("invoke", _) => {
                self.open.insert(process, self.exchanges.len());
                let (asked, outcome, start) = (value.unwrap_or(Datum::NIL), Outcome::Unknown, time);
                let exchange =
                    Exchange { line, process, function, key, asked, answered: None, outcome, start, end: time };
                self.exchanges.push(exchange);
                return Ok(());
            }
            ("ok", None) if function == Function::Read => return Err("the answer to this :read has no :value".into()),
            ("ok", _) => Outcome::Applied,
            // A client of Jepsen's also says `:fail` of a `cas` that never reached the register.
            ("fail", _) => Outcome::Failed,
            ("info", _) => Outcome::Unknown,
            _ => return Err(format!("the type :{} is none of :invoke, :ok, :fail and :info", excerpt(kind))),
        };
        let open = self.open.remove(&process).map(|index| &mut self.exchanges[index]);
        let Some(exchange) = open.filter(|exchange| exchange.function == function) else {
            return Err(format!("process {process} completes a :{f} that it has not invoked"));
        };
        if key.is_some() && key != exchange.key {
            return Err(format!("process {process} completes a :{f} under another :key than it invoked"));
        }
        exchange.answered = value;
        (exchange.outcome, exchange.end) = (outcome, time);
        Ok(())
    }

    pub fn finish(self) -> Result<History, Error> {
        into_history(self.exchanges, self.clock, self.limits)
    }
}
