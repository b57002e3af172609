//! The history of a run must be linearizable or, if it is of a set, lose nothing.

use std::path::{Path, PathBuf};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use riftbench_core::{HISTORY, Terms, Verdict};
use riftbench_history::set::{Flaw, Tally};
use riftbench_history::{Finding, Limits, Recorded, check};

/// What the check of a history has found.
pub enum Judgement {
    /// Of registers, or of a file that could not be judged.
    Order(Finding),
    /// Of a set.
    Set(Tally),
}

/// The verdict of a set's history that has this `flaw`.
pub fn verdict(flaw: Option<&Flaw>) -> Verdict {
    match flaw {
        None => Verdict::Pass,
        Some(Flaw::Invented(_)) => Verdict::Diverged,
        Some(Flaw::Lost(_)) => Verdict::Lost,
        Some(Flaw::Empty(_)) => Verdict::Stalled,
    }
}

/// Checks the file, and so finds what `riftbench check` will. With that comes the verdict of a run that nothing else
/// has failed. Once `interrupted` says so, the check has only a moment more.
pub fn judge(path: PathBuf, terms: &Terms, interrupted: &dyn Fn() -> bool) -> (Judgement, Verdict) {
    let (limits, (found, finding)) = (Limits { time: terms.search_time, memory_bytes: terms.search_bytes }, channel());
    std::thread::spawn(move || found.send(judge_within(&path, &limits)).ok());
    loop {
        return match finding.recv_timeout(Duration::from_secs(1)) {
            Ok(judged) => judged,
            Err(RecvTimeoutError::Timeout) if !interrupted() => continue,
            Err(_) => (Judgement::Order(Finding::Undecided("the check was stopped".into())), Verdict::Interrupted),
        };
    }
}

fn judge_within(path: &Path, limits: &Limits) -> (Judgement, Verdict) {
    let (finding, shows_nothing) = match Recorded::read(path, limits) {
        Ok(Recorded::Registers(history)) => (check(&history, limits), history.lack().is_some()),
        Ok(Recorded::Set(tally)) => {
            let verdict = verdict(tally.flaw().as_ref());
            return (Judgement::Set(tally), verdict);
        }
        Err(error) => (Finding::Undecided(format!("{HISTORY}: {error}")), false),
    };
    let verdict = match finding {
        Finding::Linearizable => Verdict::Pass,
        Finding::Violation(_) => Verdict::Nonlinearizable,
        Finding::Undecided(_) if shows_nothing => Verdict::Stalled,
        Finding::Undecided(_) => Verdict::Undecided,
    };
    (Judgement::Order(finding), verdict)
}
