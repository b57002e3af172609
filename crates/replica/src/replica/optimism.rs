//! Soft answers with no help from the protocol: from the committed state, with this replica's own pending batches on top.
//!
//! Those are taken off whenever the executor needs the application, and are executed again before the next is sealed.

use std::sync::Arc;

use riftbench_core::observe::Outcomes;
use riftbench_core::{Application, Batch};

use super::{Effort, Served};

/// With more pending batches, as after a heal, executing them again for each new one would starve the drain. Clients
/// are then answered from a copy, which is renewed once the executor has done as much as that will cost.
const FEW: usize = 32;

#[derive(Default)]
pub(super) struct Optimism {
    /// What lies on top of the application.
    on_top: Vec<Arc<Batch>>,
    /// With the count of the executor's steps at which it was made.
    copy: Option<(Box<dyn Application>, u64)>,
}

impl Optimism {
    /// The state that clients see, unless that is the application's.
    pub fn copy(&self) -> Option<&dyn Application> {
        self.copy.as_ref().map(|(state, _)| &**state)
    }

    /// Leaves the application as the executor knows it.
    pub fn lift(&mut self, served: &mut Served, steps: u64, effort: &mut Effort) {
        if self.on_top.len() > FEW
            && let Some((state, bytes)) = served.application.fork()
        {
            effort.snapshot_bytes += bytes as u64;
            self.copy = Some((state, steps));
        }
        for batch in self.on_top.drain(..).rev() {
            served.undo(&batch);
            effort.undone += u64::from(batch.count());
        }
    }

    /// Brings what clients see up to date with the `pending` batches.
    pub fn cover<'a>(
        &mut self,
        pending: impl ExactSizeIterator<Item = &'a Arc<Batch>>,
        served: &mut Served,
        steps: u64,
        effort: &mut Effort,
    ) {
        self.copy.take_if(|(_, made)| pending.len() <= FEW || steps - *made >= pending.len() as u64);
        if self.copy.is_none() {
            pending.skip(self.on_top.len()).for_each(|batch| drop(self.execute(batch, served, effort)));
        }
    }

    /// Executes the next batch on what clients see.
    pub fn execute(&mut self, batch: &Arc<Batch>, served: &mut Served, effort: &mut Effort) -> Outcomes {
        let mut outcomes = Vec::new();
        if let Some((state, _)) = &mut self.copy {
            state.execute(batch, &mut outcomes);
            state.finalize(batch);
        } else {
            served.execute(batch, &mut outcomes);
            self.on_top.push(batch.clone());
        }
        effort.executed += u64::from(batch.count());
        Outcomes::new(&outcomes)
    }
}
