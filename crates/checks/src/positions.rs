//! No transaction is final twice or lost: the positions that clients were told must tile the final order.

use std::collections::BTreeMap;

use riftbench_core::ReplicaId;

use crate::{Checked, lost};

/// The positions handed out so far, as merged ranges from start to end.
#[derive(Default)]
pub struct Positions(BTreeMap<u64, u64>);

impl Positions {
    /// Notes that `origin` told its clients of `count` positions from `start`.
    pub fn claim(&mut self, origin: ReplicaId, start: u64, count: u64) -> Checked {
        let end = start + count;
        let before = self.0.range(..end).next_back().map(|(&from, &to)| (from, to));
        if let Some((from, _)) = before.filter(|&(_, to)| to > start) {
            let position = from.max(start);
            return lost(
                &[origin],
                format!("replica {origin} gave position {position} of the final order to a second transaction"),
            );
        }
        let from = before.filter(|&(_, to)| to == start).map_or(start, |(from, _)| from);
        let to = self.0.remove(&end).unwrap_or(end);
        self.0.insert(from, to);
        Ok(())
    }

    /// Replicas end with `held` final transactions. Only those whose client got an error may be there unannounced.
    pub fn close(&self, held: u64, failed: u64) -> Checked {
        let answered: u64 = self.0.iter().map(|(from, to)| to - from).sum();
        let end = self.0.last_key_value().map_or(0, |(_, end)| *end);
        if end > held {
            lost(&[], format!("a client was told position {}, but the replicas end with {held} transactions", end - 1))
        } else if held - answered > failed {
            lost(
                &[],
                format!(
                    "the replicas end with {held} transactions, but only {answered} were answered and {failed} failed"
                ),
            )
        } else {
            Ok(())
        }
    }
}
