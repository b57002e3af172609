//! What must hold during every run. The checks read answers, digests and histories, and never know how they were made.
//!
//! ```
//! use riftbench_checks::Logs;
//! use riftbench_core::observe::LogEvent::Based;
//! use riftbench_core::{ReplicaId, Time, Verdict};
//!
//! let mut logs = Logs::new(2);
//! assert_eq!(logs.observe(Time::ZERO, ReplicaId(0), Based { height: 5, chain: 1 }), Ok(()));
//! assert_eq!(logs.observe(Time::ZERO, ReplicaId(1), Based { height: 5, chain: 2 }).unwrap_err().verdict, Verdict::Diverged);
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

use riftbench_core::{Height, ReplicaId, Time, Verdict};

pub use self::agreement::{Logs, same_ends};
pub use self::conflicts::Conflicts;
pub use self::liveness::{Liveness, circle};
pub use self::majority::{Majority, Threshold};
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
    /// The replicas that it names, if it is about a few.
    pub replicas: Vec<ReplicaId>,
    /// The commit that it goes against, if there is one: its height, who made it, and about when in load time.
    pub contradicts: Option<(Height, ReplicaId, Time)>,
}

impl Violation {
    /// One that contradicts no commit.
    pub fn new(verdict: Verdict, replicas: &[ReplicaId], reason: String) -> Self {
        Self { verdict, reason, replicas: replicas.into(), contradicts: None }
    }
}

/// What a check finds.
pub type Checked = Result<(), Violation>;

/// These `replicas` disagree, for this `reason`.
pub fn diverged<T>(replicas: &[ReplicaId], reason: String) -> Result<T, Violation> {
    Err(Violation::new(Verdict::Diverged, replicas, reason))
}

/// A transaction of these `replicas` is missing or repeated, for this `reason`.
pub fn lost<T>(replicas: &[ReplicaId], reason: String) -> Result<T, Violation> {
    Err(Violation::new(Verdict::Lost, replicas, reason))
}

/// These `replicas` got nowhere, for this `reason`.
pub fn stalled<T>(replicas: &[ReplicaId], reason: String) -> Result<T, Violation> {
    Err(Violation::new(Verdict::Stalled, replicas, reason))
}
