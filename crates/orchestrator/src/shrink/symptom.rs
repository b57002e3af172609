//! How a run fails, and whether another fails alike.

use std::collections::BTreeSet;
use std::time::Duration;

use riftbench_core::Verdict;
use riftbench_report::Conclusion;

#[derive(Clone, Debug)]
pub(super) struct Symptom {
    pub verdict: Verdict,
    pub reason: String,
    /// In load time, if it failed at one moment.
    pub time: Option<Duration>,
    pub seed: u64,
    /// The words of the reason that tell its check from the others of that verdict.
    wording: BTreeSet<String>,
}

impl Symptom {
    /// `None` for a run that passed or was stopped. `has_history` if that is what its system is checked by.
    pub fn of(conclusion: Conclusion, has_history: bool) -> Option<Self> {
        let Conclusion { verdict, reason, failed_at_ms, seed, .. } = conclusion;
        let reason = reason.filter(|_| !matches!(verdict, Verdict::Pass | Verdict::Interrupted))?;
        // A history has one check for each verdict, whose reason quotes whatever operation it met.
        let wording = if has_history && verdict != Verdict::Stalled { BTreeSet::new() } else { wording(&reason) };
        Some(Self { verdict, time: failed_at_ms.map(|ms| Duration::from_secs_f64(ms / 1e3)), reason, seed, wording })
    }

    /// Whether the same check has failed, with whichever replicas, heights and times.
    pub fn is_like(&self, other: &Self) -> bool {
        (self.verdict, &self.wording) == (other.verdict, &other.wording)
    }
}

fn wording(reason: &str) -> BTreeSet<String> {
    let words = reason.split(|c: char| !c.is_alphanumeric());
    words.filter(|word| !word.is_empty() && !word.contains(|c: char| c.is_ascii_digit())).map(String::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_do_not_tell_checks_apart_but_words_do() {
        let of = |reason: &str| {
            let conclusion =
                Conclusion { verdict: Verdict::Diverged, reason: Some(reason.into()), ..Conclusion::default() };
            Symptom::of(conclusion, false).unwrap()
        };
        let fork = of("replicas 0 and 2 committed different entries at height 206");
        assert!(fork.is_like(&of("replicas 11 and 1 committed different entries at height 3")));
        assert!(!fork.is_like(&of("replicas 0 and 2 made different transactions final by height 206")));
    }
}
