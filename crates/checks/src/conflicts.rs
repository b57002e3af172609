//! Of two contradicting edits, exactly one survives.

use std::collections::HashMap;

use riftbench_core::{Outcome, ReplicaId};

use crate::{Checked, diverged, lost};

/// The pairs that are half answered.
#[derive(Default)]
pub struct Conflicts {
    first: HashMap<u32, (ReplicaId, Option<Outcome>)>,
}

impl Conflicts {
    /// Takes the final `answer` to one of a pair, or `None` for an error.
    pub fn answer(&mut self, pair: u32, origin: ReplicaId, answer: Option<Outcome>) -> Checked {
        let Some((other, first)) = self.first.remove(&pair) else {
            self.first.insert(pair, (origin, answer));
            return Ok(());
        };
        let both = || format!("replicas {other} and {origin} both");
        match (first, answer) {
            (Some(Outcome::Applied), Some(Outcome::Applied)) => {
                diverged(&[other, origin], format!("{} applied their edit of conflicting pair {pair}", both()))
            }
            (Some(Outcome::Aborted), Some(Outcome::Aborted)) => {
                lost(&[other, origin], format!("{} aborted their edit of conflicting pair {pair}", both()))
            }
            // An edit whose client got an error may or may not have been committed.
            _ => Ok(()),
        }
    }
}
