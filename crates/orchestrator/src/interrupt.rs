//! Stopping a run early.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

/// Asks a [`Harness`](crate::Harness) to stop, from any thread. Clones share one flag.
#[derive(Clone, Debug, Default)]
pub struct Interrupt(Arc<Flags>);

#[derive(Debug, Default)]
struct Flags {
    raised: AtomicBool,
    /// The results that are open. Only the topmost counts them.
    writing: AtomicUsize,
    parent: Option<Interrupt>,
}

impl Interrupt {
    /// The run ends with the rows so far and the verdict `interrupted`.
    pub fn raise(&self) {
        self.0.raised.store(true, SeqCst);
    }

    /// Whether [`raise`](Self::raise) was called.
    pub fn is_raised(&self) -> bool {
        self.0.raised.load(SeqCst) || self.0.parent.as_ref().is_some_and(Self::is_raised)
    }

    /// One that is raised with this one, and can also be raised alone.
    pub(crate) fn child(&self) -> Self {
        Self(Arc::new(Flags { parent: Some(self.clone()), ..Flags::default() }))
    }

    fn writing(&self) -> &AtomicUsize {
        self.0.parent.as_ref().map_or(&self.0.writing, Self::writing)
    }

    /// Whether a result is open, which ending the process now would leave incomplete.
    pub(crate) fn is_writing(&self) -> bool {
        self.writing().load(SeqCst) > 0
    }

    pub(crate) fn while_writing<T>(&self, work: impl FnOnce() -> T) -> T {
        self.writing().fetch_add(1, SeqCst);
        let result = work();
        self.writing().fetch_sub(1, SeqCst);
        result
    }
}
