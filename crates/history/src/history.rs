//! The operations on each key.

use std::collections::BTreeMap;

use crate::{Call, Error, Limits, Operation, Outcome, Value};

/// What a key costs beside its operations.
const KEY_BYTES: usize = 400;

/// What the times of a history count.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Clock {
    /// Microseconds since the load began.
    #[default]
    Micros,
    /// The lines of a log, from 1.
    Lines,
    /// The entries of an EDN or JSON history, from 0, as Jepsen's `:index` does.
    Entries,
}

impl Clock {
    /// When `operation` was under way, such as `lines 3 to 7`.
    pub fn span(self, operation: &Operation) -> String {
        let (start, end) = (operation.start, operation.end);
        let seconds = |micros: u64| micros as f64 / 1e6;
        match (self, operation.outcome == Outcome::Unknown) {
            (Self::Micros, false) => format!("{:.6} s to {:.6} s", seconds(start), seconds(end)),
            (Self::Micros, true) => format!("from {:.6} s", seconds(start)),
            (Self::Lines, false) => format!("lines {start} to {end}"),
            (Self::Lines, true) => format!("from line {start}"),
            (Self::Entries, false) => format!("entries {start} to {end}"),
            (Self::Entries, true) => format!("from entry {start}"),
        }
    }
}

/// The operations on each key. A history of one register has the key [`Value::Nothing`].
#[derive(Clone, Debug, Default)]
pub struct History {
    /// What its times count.
    pub clock: Clock,
    /// What each register holds before the first operation.
    pub initial: Value,
    /// Knossos's rule: a read of nothing fits any value, where it otherwise says that the register is empty.
    pub nil_fits_any: bool,
    registers: BTreeMap<Value, Vec<Operation>>,
    bytes: u64,
}

impl History {
    /// Adds an operation on `key`, in any order.
    pub fn push(&mut self, key: Value, operation: Operation) {
        self.bytes += operation.heap_bytes() as u64;
        let key_bytes = KEY_BYTES + key.heap_bytes();
        let operations = self.registers.entry(key).or_insert_with(|| {
            self.bytes += key_bytes as u64;
            Vec::new()
        });
        let capacity = operations.capacity();
        operations.push(operation);
        self.bytes += ((operations.capacity() - capacity) * size_of::<Operation>()) as u64;
    }

    /// The same, unless the history would outgrow the `limits`.
    pub(crate) fn push_within(&mut self, key: Value, operation: Operation, limits: &Limits) -> Result<(), Error> {
        self.push(key, operation);
        if self.bytes > limits.memory_bytes { Err(Error::TooLarge(limits.memory_bytes)) } else { Ok(()) }
    }

    /// Each key with its operations.
    pub fn registers(&self) -> impl ExactSizeIterator<Item = (&Value, &[Operation])> {
        self.registers.iter().map(|(key, operations)| (key, &operations[..]))
    }

    /// The operations on all keys.
    pub fn operations(&self) -> impl Iterator<Item = &Operation> {
        self.registers.values().flatten()
    }

    /// Why it would show nothing to find it linearizable, if that is so: it has no answered read, or no answered write.
    ///
    /// A read that finds no key is answered. A `cas` that took effect is a write, but stands in for no read, since a
    /// system may serve those in another way.
    pub fn lack(&self) -> Option<&'static str> {
        let reads = self.operations().any(|operation| operation.call == Call::Read && operation.is_answered());
        match (reads, self.operations().any(|operation| operation.outcome == Outcome::Applied)) {
            (true, true) => None,
            (true, false) => Some("no write is known to have taken effect, so the history shows nothing"),
            (false, true) => Some("no read was answered, so the history shows nothing"),
            (false, false) => {
                Some("no read was answered and no write is known to have taken effect, so the history shows nothing")
            }
        }
    }

    /// The memory that it takes.
    pub(crate) fn bytes(&self) -> u64 {
        self.bytes
    }
}
