//! Whether a scenario can fit in memory at all.

use std::time::Duration;

use riftbench_core::quorum;
use riftbench_workload::{Pace, state_bytes};

use super::{Error, Scenario};
use crate::plan::Plan;

/// The least that a replica keeps about each other one: its place in a few cuts.
const BYTES_PER_PEER: f64 = 16.0;
/// The least that a transaction takes in a batch.
const BYTES_PER_TRANSACTION: usize = 16;

impl Scenario {
    /// Refuses a valid scenario that plainly cannot fit in `available_bytes`. The estimate is a lower bound, so one
    /// that passes may still run out.
    pub fn check_memory(&self, available_bytes: u64) -> Result<(), Error> {
        let replicas = self.replicas as f64;
        // At a recorded pace only the trace knows how much load there is.
        let paced = |time: Duration| if self.workload.pace == Pace::Rate { time } else { Duration::ZERO };
        let state = state_bytes(&self.workload, self.replicas, paced(self.duration)) as f64;
        let waiting = self.workload.rate as f64 * paced(self.longest_without_majority()).as_secs_f64();
        let transaction = self.workload.payload_bytes.unwrap_or(0).max(BYTES_PER_TRANSACTION) as f64;
        let parts = [
            (
                state * replicas,
                "the replicas' state",
                "lower `replicas`, `duration`, `workload.rate` or `workload.users`",
            ),
            (replicas * replicas * BYTES_PER_PEER, "what replicas know of each other", "lower `replicas`"),
            (
                waiting.min(self.max_pending() as f64) * transaction,
                "the backlog of a partition",
                "shorten it, or lower `workload.rate`, `workload.payload_bytes` or `tuning.max_pending`",
            ),
        ];
        let needed = parts.iter().map(|(bytes, ..)| bytes).sum::<f64>() as u64;
        match parts.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((_, cause, fix)) if needed > available_bytes => {
                Err(Error::Memory { needed, available: available_bytes, cause, fix })
            }
            _ => Ok(()),
        }
    }

    fn longest_without_majority(&self) -> Duration {
        let plan = Plan::new(self, self.seed);
        let (mut longest, mut so_far) = (Duration::ZERO, Duration::ZERO);
        for (epoch, next) in plan.epochs().iter().zip(&plan.epochs()[1..]) {
            let majority = epoch.links.sides().iter().any(|side| side.len() >= quorum(self.replicas));
            so_far = if majority { Duration::ZERO } else { so_far + (next.start - epoch.start) };
            longest = longest.max(so_far);
        }
        longest
    }
}
