//! Remarks for whoever watches.

use std::io::Write;

/// Prints a line to standard error. A closed pipe is no reason to lose a run.
pub fn say(line: impl std::fmt::Display) {
    writeln!(std::io::stderr(), "{line}").ok();
}
