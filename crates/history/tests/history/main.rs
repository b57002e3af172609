//! Histories as people save them, and the verdicts on them.
#![cfg(test)]

mod definition;
mod formats;
mod meaning;
mod published;
mod sets;
mod verdicts;

use riftbench_history::Value::Integer;
use riftbench_history::{Call, Finding, History, Limits, Operation, Outcome, check};

fn parse(text: impl AsRef<[u8]>) -> Result<History, String> {
    History::parse(text.as_ref(), &Limits::default()).map_err(|error| error.to_string())
}

fn judge(history: &History) -> Finding {
    check(history, &Limits::default())
}

fn operation(call: Call, outcome: Outcome, start: u64, end: u64) -> Operation {
    let mut operation = Operation::new(0, call, start);
    (operation.outcome, operation.end) = (outcome, end);
    operation
}

fn write(value: i64, start: u64) -> Operation {
    operation(Call::Write(Integer(value)), Outcome::Applied, start, start + 1)
}

fn read(value: i64, start: u64) -> Operation {
    operation(Call::Read, Outcome::Found(Integer(value)), start, start + 1)
}

fn register(operations: impl IntoIterator<Item = Operation>) -> History {
    let mut history = History::default();
    operations.into_iter().for_each(|operation| history.push(Integer(7), operation));
    history
}
