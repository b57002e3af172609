//! How a run ended.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Every check held.
    Pass,
    /// Replicas disagree about what is final, or made something final without a quorum.
    Diverged,
    /// A transaction is missing from the final order, or is in it twice.
    Lost,
    /// Transactions were still waiting when the run had to end.
    Stalled,
    /// No order of the clients' operations explains their answers.
    Nonlinearizable,
    /// The search for such an order reached its limits.
    Undecided,
    /// The run was stopped before it could be judged. The default, so that nothing passes by omission.
    #[default]
    Interrupted,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}
