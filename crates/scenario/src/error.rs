//! Why a scenario is refused.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

/// Why a scenario is refused. Each message says where the trouble is and how to put it right.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Neither a built-in scenario nor a file has this name.
    #[error("no built-in scenario or file is named `{name}`; {hint}")]
    NotFound {
        /// The name asked for.
        name: String,
        /// The nearest name, or all of them.
        hint: String,
    },
    /// The file exists, but the system does not hand it over.
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable {
        /// The file.
        path: PathBuf,
        /// What the system said.
        cause: io::Error,
    },
    /// The file is not TOML, or is past a limit.
    #[error("{place}: {problem}")]
    Malformed {
        /// The file, and the line where there is one.
        place: String,
        /// What is wrong, and the fix.
        problem: String,
    },
    /// A key is unknown, or its value will not do.
    #[error("{}`{key}`: {problem}", place.as_ref().map(|place| format!("{place}: ")).unwrap_or_default())]
    Invalid {
        /// Where the key was set, when that is known.
        place: Option<String>,
        /// The dotted key, with faults and regions counted from 1.
        key: String,
        /// What is wrong, and the fix.
        problem: String,
    },
    /// The scenario cannot fit in the machine's memory.
    #[error(
        "this scenario needs at least {:.1} GiB of memory, mostly for {cause}, and {:.1} GiB is available; {fix}",
        gibibytes(*needed),
        gibibytes(*available)
    )]
    Memory {
        /// A lower bound, in bytes.
        needed: u64,
        /// What the machine has, in bytes.
        available: u64,
        /// The largest consumer.
        cause: &'static str,
        /// The keys that shrink it.
        fix: &'static str,
    },
}

impl Error {
    /// Refuses the value of `key`. [`Source::locate`](super::Source::locate) adds the file and line.
    pub fn invalid(key: impl Display, problem: impl Display) -> Self {
        Self::Invalid { place: None, key: key.to_string(), problem: problem.to_string() }
    }
}

fn gibibytes(bytes: u64) -> f64 {
    bytes as f64 / f64::from(1 << 30)
}
