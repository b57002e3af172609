//! The history of a run must be linearizable.

use std::path::PathBuf;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use riftbench_core::{HISTORY, Terms, Verdict};
use riftbench_history::{Finding, History, Limits, check};

/// Searches the file, and so finds what `riftbench check` will. With that comes the verdict of a run that nothing else
/// has failed. Once `interrupted` says so, the search has only a moment more.
pub fn judge(path: PathBuf, terms: &Terms, interrupted: &dyn Fn() -> bool) -> (Finding, Verdict) {
    let (limits, (found, finding)) = (Limits { time: terms.search_time, memory_bytes: terms.search_bytes }, channel());
    std::thread::spawn(move || {
        found.send(match History::read(&path, &limits) {
            Ok(history) => (check(&history, &limits), history.lack().is_some()),
            Err(error) => (Finding::Undecided(format!("{HISTORY}: {error}")), false),
        })
    });
    loop {
        return match finding.recv_timeout(Duration::from_secs(1)) {
            Ok((Finding::Linearizable, _)) => (Finding::Linearizable, Verdict::Pass),
            Ok((violation @ Finding::Violation(_), _)) => (violation, Verdict::Nonlinearizable),
            // It has no answered read, or no answered write.
            Ok((undecided, true)) => (undecided, Verdict::Stalled),
            Ok((undecided, false)) => (undecided, Verdict::Undecided),
            Err(RecvTimeoutError::Timeout) if !interrupted() => continue,
            Err(_) => (Finding::Undecided("the check was stopped".into()), Verdict::Interrupted),
        };
    }
}
