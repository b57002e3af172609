//! Of two contradicting edits, exactly one survives.

use std::collections::HashMap;

use riftbench_core::ReplicaId;
use riftbench_report::Answer;

use super::{Checked, diverged, lost};

#[derive(Default)]
pub(crate) struct Conflicts {
    /// The pairs of which one edit has its final answer.
    first: HashMap<u32, (ReplicaId, Answer)>,
}

impl Conflicts {
    pub fn answer(&mut self, pair: u32, origin: ReplicaId, answer: Answer) -> Checked {
        let Some((other, first)) = self.first.remove(&pair) else {
            self.first.insert(pair, (origin, answer));
            return Ok(());
        };
        let both = || format!("replicas {other} and {origin} both");
        match (first, answer) {
            (Answer::Applied, Answer::Applied) => {
                diverged(format!("{} applied their edit of conflicting pair {pair}", both()))
            }
            (Answer::Aborted, Answer::Aborted) => {
                lost(format!("{} aborted their edit of conflicting pair {pair}", both()))
            }
            // An edit whose client got an error may or may not have been committed.
            _ => Ok(()),
        }
    }
}
