//! The replicated state machine.

use std::any::Any;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::{Batch, Digest, codec};

/// What became of a transaction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Outcome {
    /// Its preconditions held.
    Applied,
    /// A precondition failed, and nothing changed.
    Aborted,
    /// It was applied, and its answer is what it read: a small value, or else [a hash](Self::read).
    Read(u32),
}

impl Outcome {
    /// The answer of a transaction that read these `values`.
    pub fn read(values: impl IntoIterator<Item = u64>) -> Self {
        let chain = |hash: u64, value: u64| xxh3_64(&(u128::from(hash) << 64 | u128::from(value)).to_le_bytes());
        Self::Read(values.into_iter().fold(0, chain) as u32)
    }

    /// What it read, if anything.
    pub fn value(self) -> Option<u32> {
        if let Self::Read(value) = self { Some(value) } else { None }
    }
}

/// A deterministic state machine whose recent past can be undone.
///
/// Executed batches form a queue: [`undo`](Self::undo) takes from its back and [`finalize`](Self::finalize) from its
/// front. Outcomes depend on the sequence of batches alone, never on when they were finalised.
pub trait Application: Any + Send {
    /// Executes `batch` and appends one outcome per transaction. A transaction that does not decode aborts.
    fn execute(&mut self, batch: &Batch, outcomes: &mut Vec<Outcome>);

    /// Reverses `batch`, the newest that is executed and not final.
    fn undo(&mut self, batch: &Batch);

    /// Learns that `batch`, the oldest that is executed and not final, will never be undone.
    fn finalize(&mut self, batch: &Batch);

    /// A digest of the whole state.
    fn digest(&self) -> Digest;

    /// The whole state. Called only when every executed batch is final.
    ///
    /// Replicas that may lie sign its digest, so the same batches must give the same bytes on each.
    fn snapshot(&self) -> Vec<u8>;

    /// Replaces the state with a snapshot, and forgets what could be undone. An error leaves the state as it was.
    fn restore(&mut self, snapshot: &[u8]) -> Result<(), codec::Error>;

    /// A copy of the present state in which every executed batch counts as final, and about how many bytes were copied.
    /// A replica answers from it during a merge. An application that has none gives no answers then.
    fn fork(&mut self) -> Option<(Box<dyn Application>, usize)> {
        None
    }

    /// Checks the application's invariants, and describes the first that is broken.
    fn check(&self) -> Result<(), String>;
}

/// Stands between a replica and its application, to show that the checks notice. By default it passes everything on.
pub trait Flaw: Send {
    /// Takes the place of [`Application::execute`].
    fn execute(&mut self, application: &mut dyn Application, batch: &Batch, outcomes: &mut Vec<Outcome>) {
        application.execute(batch, outcomes);
    }

    /// Takes the place of [`Application::undo`].
    fn undo(&mut self, application: &mut dyn Application, batch: &Batch) {
        application.undo(batch);
    }
}
