//! Cutting a violation down to the few operations that show it.

use std::time::Duration;

use super::allowance::Allowance;
use super::search::{Premises, Verdict, search};
use super::window::{between, forget};
use crate::{Operation, Outcome};

const MOST_SHOWN: usize = 12;
/// One hard search must not take the time of all the others.
const EACH_SEARCH: Duration = Duration::from_millis(500);

/// The culprit, the operations to show, and how many are left out. No order may explain the answers up to that of
/// `last`.
pub(super) fn find(
    all: &[Operation],
    last: &Operation,
    mut premises: Premises<'_>,
    allowance: Allowance,
) -> (Operation, Vec<Operation>, usize) {
    let fails = |operations: &[Operation], premises: Premises<'_>| {
        !allowance.is_over()
            && matches!(search(operations, premises, allowance.part(EACH_SEARCH)), Ok(Verdict::FailsAt(_)))
    };
    let answered = all.iter().filter(|operation| operation.is_answered() && operation.end <= last.end);
    let mut starts: Vec<_> = answered.map(|operation| operation.start).collect();
    starts.sort_unstable_by(|a, b| b.cmp(a));
    let from_anything = Premises { initial: None, ..premises };
    let first = first_true(starts.len(), |index| fails(&between(all, starts[index], last.end), from_anything));
    if first < starts.len() {
        premises = from_anything;
    }
    let mut kept = between(all, starts.get(first).copied().unwrap_or(0), last.end);

    kept.sort_by_key(|operation| operation.end);
    for index in 0..kept.len() {
        if kept[index].is_answered() {
            let forgotten = forget(&kept[index]);
            let whole = std::mem::replace(&mut kept[index], forgotten);
            if !fails(&kept, premises) {
                kept[index] = whole;
            }
        }
    }
    kept.retain(Operation::is_answered);
    let culprit = kept.last().unwrap_or(last).clone();
    let omitted = kept.len().saturating_sub(MOST_SHOWN);
    let mut shown = kept.split_off(omitted);
    shown.extend(origin(all, &culprit).filter(|origin| !shown.contains(origin)).cloned());
    shown.sort_by_key(|operation| operation.start);
    (culprit, shown, omitted)
}

/// An index at which `holds` does, or else `end`. It is the lowest if `holds` stays true from there on. Low ones
/// are tried first, since they cost least.
fn first_true(mut end: usize, holds: impl Fn(usize) -> bool) -> usize {
    let mut low = 0;
    while low < end {
        let middle = low.midpoint(end).min(2 * low);
        if holds(middle) { end = middle } else { low = middle + 1 }
    }
    end
}

/// The latest operation that tried to write what the culprit saw, which tells a stale value from a made-up one.
fn origin<'a>(all: &'a [Operation], culprit: &Operation) -> Option<&'a Operation> {
    let seen = culprit.seen()?;
    let tried = |operation: &&Operation| {
        let attempt = Operation { outcome: Outcome::Unknown, ..(*operation).clone() };
        operation.start <= culprit.end && *operation != culprit && attempt.written() == Some(seen)
    };
    all.iter().filter(tried).max_by_key(|operation| (operation.written().is_some(), operation.start))
}
