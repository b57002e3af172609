//! What must hold during every run. The checks read answers and digests, never a protocol's internals.

mod agreement;
mod conflicts;
mod liveness;
mod positions;
mod quorum;
mod speculation;
#[cfg(test)]
mod tests;

use riftbench_report::Verdict;

pub(crate) use self::agreement::{Logs, same_ends};
pub(crate) use self::conflicts::Conflicts;
pub(crate) use self::liveness::{Liveness, longest_timer};
pub(crate) use self::positions::Positions;
pub(crate) use self::quorum::Quorum;
pub(crate) use self::speculation::Speculation;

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

pub(crate) fn diverged<T>(reason: String) -> Result<T, Violation> {
    Err(Violation { verdict: Verdict::Diverged, reason })
}

pub(crate) fn lost<T>(reason: String) -> Result<T, Violation> {
    Err(Violation { verdict: Verdict::Lost, reason })
}

pub(crate) fn stalled<T>(reason: String) -> Result<T, Violation> {
    Err(Violation { verdict: Verdict::Stalled, reason })
}
