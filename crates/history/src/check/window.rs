//! A part of a history that can be judged alone.
//!
//! No write is ever simply left out, since that could make up a violation. Its answer is forgotten instead, so that it
//! may or may not have happened. Answers that still have no order then have none whatever the others did.

use crate::{Operation, Outcome};

pub(super) fn forget(operation: &Operation) -> Operation {
    let outcome = if operation.written().is_some() { Outcome::Unknown } else { Outcome::Failed };
    Operation { outcome, ..operation.clone() }
}

/// What can have taken effect from `start` on, as it was known at `end`.
pub(super) fn between(operations: &[Operation], start: u64, end: u64) -> Vec<Operation> {
    let open = operations.iter().filter(|each| each.start <= end && (each.end >= start || !each.is_answered()));
    let known = open.map(|each| if each.start < start || each.end > end { forget(each) } else { each.clone() });
    known.filter(|each| each.is_answered() || each.written().is_some()).collect()
}
