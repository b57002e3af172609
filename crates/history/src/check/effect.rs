//! What an operation demands of a register and does to it, with numbers in place of values.

use std::collections::HashMap;

use crate::{Call, Operation, Outcome, Value};

/// A value's number within one search.
pub(super) type Id = u32;

/// Stands for all values that no operation reads or compares with.
const UNSEEN: Id = 0;
/// Fits whatever the next answer says.
pub(super) const ANY: Id = 1;
/// No register holds it.
const IMPOSSIBLE: Id = 2;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Effect {
    Holds(Id),
    HoldsOther(Id),
    Set(Id),
    Swap(Id, Id),
}

impl Effect {
    /// The value after it, if it can happen to a register with this `value`.
    pub fn on(self, value: Id) -> Option<Id> {
        let is = |wanted| value == wanted || value == ANY;
        match self {
            Self::Holds(wanted) => is(wanted).then_some(wanted),
            Self::HoldsOther(unwanted) => (value != unwanted).then_some(value),
            Self::Set(to) => Some(to),
            Self::Swap(from, to) => is(from).then_some(to),
        }
    }

    /// The one value that the register must hold before it.
    pub fn needs(self) -> Option<Id> {
        if let Self::Holds(value) | Self::Swap(value, _) = self { Some(value) } else { None }
    }

    pub fn writes(self) -> Option<Id> {
        if let Self::Set(value) | Self::Swap(_, value) = self { Some(value) } else { None }
    }
}

/// The numbers of the values that some operation reads or compares with.
pub(super) struct Ids<'a>(HashMap<&'a Value, Id>);

impl<'a> Ids<'a> {
    pub fn new(operations: impl Iterator<Item = &'a Operation>) -> Self {
        let mut ids = HashMap::new();
        for operation in operations {
            let compared = if let Call::Cas { from, .. } = &operation.call { Some(from) } else { None };
            for value in operation.seen().into_iter().chain(compared) {
                let next = IMPOSSIBLE + 1 + ids.len() as Id;
                ids.entry(value).or_insert(next);
            }
        }
        Self(ids)
    }

    /// All numbers are below this.
    pub fn bound(&self) -> usize {
        IMPOSSIBLE as usize + 1 + self.0.len()
    }

    pub fn of(&self, value: &Value) -> Id {
        self.0.get(value).copied().unwrap_or(UNSEEN)
    }

    pub fn effect(&self, operation: &Operation) -> Effect {
        match (&operation.call, &operation.outcome) {
            (_, Outcome::Found(value)) => Effect::Holds(self.of(value)),
            (Call::Cas { from, .. }, Outcome::Refused) => Effect::HoldsOther(self.of(from)),
            (Call::Cas { from, to }, _) if from == to => Effect::Holds(self.of(from)),
            (Call::Cas { from, to }, _) => Effect::Swap(self.of(from), self.of(to)),
            (Call::Write(value), _) => Effect::Set(self.of(value)),
            // A read that claims to have been applied or refused has found nothing that a register can hold.
            (Call::Read, _) => Effect::Holds(IMPOSSIBLE),
        }
    }
}
