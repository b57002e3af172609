//! What must hold during every run. The checks read answers, digests and histories, and never know how they were made.
//!
//! ```
//! use riftbench_checks::Logs;
//! use riftbench_core::observe::LogEvent::Based;
//! use riftbench_core::{ReplicaId, Verdict};
//!
//! let mut logs = Logs::new(2);
//! assert_eq!(logs.observe(ReplicaId(0), Based { height: 5, chain: 1 }), Ok(()));
//! assert_eq!(logs.observe(ReplicaId(1), Based { height: 5, chain: 2 }).unwrap_err().verdict, Verdict::Diverged);
//! ```

mod agreement;
mod conflicts;
pub mod history;
mod liveness;
mod majority;
mod positions;
mod quorum;
mod service;
mod speculation;
#[cfg(test)]
mod tests;

use riftbench_core::Verdict;

pub use self::agreement::{Logs, same_ends};
pub use self::conflicts::Conflicts;
pub use self::liveness::{Liveness, circle};
pub use self::majority::Majority;
pub use self::positions::Positions;
pub use self::quorum::Quorum;
pub use self::service::Service;
pub use self::speculation::Speculation;

/// Why a run does not pass.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Violation {
    /// The kind of failure.
    pub verdict: Verdict,
    /// Who failed, and where.
    pub reason: String,
}

/// What a check finds.
pub type Checked = Result<(), Violation>;

/// Replicas that disagree, for this `reason`.
pub fn diverged<T>(reason: String) -> Result<T, Violation> {
    Err(Violation { verdict: Verdict::Diverged, reason })
}

/// A transaction that is missing or repeated, for this `reason`.
pub fn lost<T>(reason: String) -> Result<T, Violation> {
    Err(Violation { verdict: Verdict::Lost, reason })
}

/// A run that got nowhere, for this `reason`.
pub fn stalled<T>(reason: String) -> Result<T, Violation> {
    Err(Violation { verdict: Verdict::Stalled, reason })
}
