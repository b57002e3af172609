//! Why an experiment could not be run.

use std::path::{Path, PathBuf};

/// Bad input or set-up. A run that starts and then fails a check is no error: it has a verdict.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The scenario is not valid.
    #[error(transparent)]
    Scenario(#[from] riftbench_scenario::Error),
    /// A result file cannot be read or written.
    #[error(transparent)]
    Report(#[from] riftbench_report::Error),
    /// The output folder cannot be used.
    #[error("cannot write to {}: {cause}; choose another folder with --out", path.display())]
    Output {
        /// The folder or file.
        path: PathBuf,
        /// What the system said.
        cause: std::io::Error,
    },
    /// Anything else that stops a run from starting.
    #[error("{0}")]
    Setup(String),
}

impl Error {
    pub(crate) fn output(path: &Path) -> impl FnOnce(std::io::Error) -> Self {
        |cause| Self::Output { path: path.to_owned(), cause }
    }
}
