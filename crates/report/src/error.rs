use std::io;
use std::path::{Path, PathBuf};

use crate::files::FORMAT;

/// Why a result could not be written, read, drawn or compared.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "each message explains its fields")]
pub enum Error {
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    #[error("cannot read {}: {cause}", path.display())]
    Read { path: PathBuf, cause: io::Error },
    #[error("{} is empty", path.display())]
    Empty { path: PathBuf },
    #[error("{} is cut off or damaged: {problem}", path.display())]
    Damaged { path: PathBuf, problem: String },
    #[error("{} has format {found}, but this riftbench reads up to format {FORMAT}; upgrade it", path.display())]
    NewerFormat { path: PathBuf, found: u32 },
    #[error("{} and {} are not comparable: {reason}", base.display(), new.display())]
    NotComparable { base: PathBuf, new: PathBuf, reason: String },
    #[error("cannot draw {}: {problem}", path.display())]
    Draw { path: PathBuf, problem: String },
    /// An argument that makes no sense, such as an empty list of results.
    #[error("{0}")]
    Argument(String),
}

impl Error {
    pub(crate) fn write(path: &Path, cause: impl Into<io::Error>) -> Self {
        Self::Write { path: path.into(), cause: cause.into() }
    }

    pub(crate) fn damaged(path: &Path, problem: impl ToString) -> Self {
        Self::Damaged { path: path.into(), problem: problem.to_string() }
    }
}
