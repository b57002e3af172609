//! Why a history cannot be read.

use std::fmt::Display;

/// Why a history cannot be read. The messages leave the file's name to the caller.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The system does not hand the file over.
    #[error("{0}")]
    Io(#[from] std::io::Error),
    /// One line is wrong.
    #[error("line {line}: {problem}")]
    Line {
        /// From 1.
        line: u64,
        /// What is wrong with it.
        problem: String,
    },
    /// The file as a whole is not a history of registers, or not all of one.
    #[error("{0}")]
    File(String),
    /// The history does not fit in the memory that the check may use.
    #[error("the history is too large for {} MiB of memory", .0 >> 20)]
    TooLarge(u64),
}

impl Error {
    pub(crate) fn at(line: u64, problem: impl Display) -> Self {
        Self::Line { line, problem: problem.to_string() }
    }
}
