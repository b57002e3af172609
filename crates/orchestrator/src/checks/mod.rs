//! What must hold during every run. The checks read answers and digests, never a protocol's internals.

mod agreement;
mod conflicts;
mod liveness;
mod positions;
mod speculation;
#[cfg(test)]
mod tests;

use riftbench_core::ReplicaId;
use riftbench_report::Verdict;

pub(crate) use self::agreement::{Logs, same_ends};
pub(crate) use self::conflicts::Conflicts;
pub(crate) use self::liveness::Liveness;
pub(crate) use self::positions::Positions;
pub(crate) use self::speculation::Speculation;

/// Why a run does not pass.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Violation {
    pub verdict: Verdict,
    pub reason: String,
}

pub(crate) type Checked = Result<(), Violation>;

pub(crate) fn diverged<T>(reason: String) -> Result<T, Violation> {
    Err(Violation { verdict: Verdict::Diverged, reason })
}

pub(crate) fn lost<T>(reason: String) -> Result<T, Violation> {
    Err(Violation { verdict: Verdict::Lost, reason })
}

pub(crate) fn stalled<T>(reason: String) -> Result<T, Violation> {
    Err(Violation { verdict: Verdict::Stalled, reason })
}

/// Ascending ids as ranges, such as `0-49` or `0 2-4`.
pub(crate) fn spell_ids(ids: &[ReplicaId]) -> String {
    let runs = ids.chunk_by(|a, b| a.0 + 1 == b.0).map(|run| match run {
        [first, .., last] => format!("{first}-{last}"),
        _ => run[0].to_string(),
    });
    let mut runs: Vec<_> = runs.take(9).collect();
    if let Some(ninth) = runs.get_mut(8) {
        *ninth = "...".into();
    }
    runs.join(" ")
}
