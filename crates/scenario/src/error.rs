//! Why a scenario is refused.

/// Why a scenario is refused. The message says where the trouble is, and how to put it right.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {problem}")]
pub struct Error {
    /// The file, and the line where there is one.
    pub place: String,
    /// What is wrong, and the fix.
    pub problem: String,
}

impl Error {
    pub(crate) fn new(place: impl ToString, problem: impl ToString) -> Self {
        Self { place: place.to_string(), problem: problem.to_string() }
    }
}
