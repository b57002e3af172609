//! Stopping a run early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

/// Asks a [`Harness`](crate::Harness) to stop, from any thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<Flags>);

#[derive(Debug, Default)]
struct Flags {
    raised: AtomicBool,
    writing: AtomicBool,
}

impl Interrupt {
    /// The run ends with the rows so far and the verdict `interrupted`.
    pub fn raise(&self) {
        self.0.raised.store(true, SeqCst);
    }

    /// Whether [`raise`](Self::raise) was called.
    pub fn is_raised(&self) -> bool {
        self.0.raised.load(SeqCst)
    }

    /// Whether a result is open, which ending the process now would leave incomplete.
    pub(crate) fn is_writing(&self) -> bool {
        self.0.writing.load(SeqCst)
    }

    pub(crate) fn while_writing<T>(&self, work: impl FnOnce() -> T) -> T {
        self.0.writing.store(true, SeqCst);
        let result = work();
        self.0.writing.store(false, SeqCst);
        result
    }
}
