//! A system that does nothing has a linearizable history, and must not pass for that. Times are load time.

use std::time::Duration;

use riftbench_core::Time;

use crate::{Checked, stalled};

/// A system that takes no write for so long after its last fault has not recovered.
const SILENCE: Duration = Duration::from_secs(15);

/// Whether writes take effect.
pub struct Service {
    /// When the last fault is over.
    pub calm: Time,
    /// When the load is.
    pub load_end: Time,
    /// When a write last took effect.
    pub last_write: Option<Time>,
}

impl Service {
    /// Judges a run in which so many requests were `answered`.
    pub fn judge(&self, answered: u64) -> Checked {
        match self.last_write {
            _ if answered == 0 => stalled(&[], "no request was answered".into()),
            None => stalled(&[], "no write took effect".into()),
            Some(last) if self.load_end - self.calm.max(last) >= SILENCE => {
                stalled(&[], format!("no write took effect after {} s", last.second() + 1))
            }
            Some(_) => Ok(()),
        }
    }

    /// What a run that passes was too short to show.
    pub fn doubt(&self) -> Option<String> {
        let left = self.load_end - self.calm;
        let problem = format!("no write took effect in the {left:?} after the last fault");
        let is_silent = self.last_write < Some(self.calm) && !left.is_zero();
        is_silent.then(|| format!("{problem}; it takes {SILENCE:?} to call that a stall, so raise `duration`"))
    }
}
