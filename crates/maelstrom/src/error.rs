//! Why nodes cannot be run.

use std::path::Path;

use riftbench_core::ReplicaId;

/// The most of one line of a node's that a message shows.
const SHOWN_CHARS: usize = 200;

/// Why nodes cannot be run, or cannot be run any further.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// The fault is the program's.
    #[error("node n{id} {problem}{last_output}")]
    Node {
        /// The first node to show it.
        id: ReplicaId,
        /// What it did, such as `exited with status 1`.
        problem: String,
        /// What it printed last, on lines of its own.
        last_output: String,
    },
    /// The fault is elsewhere.
    #[error("{0}")]
    Setup(String),
}

impl Error {
    pub(crate) fn cannot_write(path: &Path) -> impl Fn(std::io::Error) -> Self {
        move |cause| Self::Setup(format!("cannot write {}: {cause}", path.display()))
    }
}

/// The start of what a node printed, with nothing in it that would drive a terminal.
pub(crate) fn excerpt(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(4 * SHOWN_CHARS + 4)]);
    let mut chars = text.trim_end().chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = chars.by_ref().take(SHOWN_CHARS).collect();
    if chars.next().is_some() { shown + "…" } else { shown }
}
