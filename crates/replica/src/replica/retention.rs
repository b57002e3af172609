//! How much of the final past a replica keeps for stragglers.

use std::collections::VecDeque;

use riftbench_core::Height;

/// An almost idle cluster would otherwise keep its small entries for a very long time.
const MAX_COMMITS: usize = 20_000;

#[derive(Debug)]
struct Commit {
    height: Height,
    /// Final transactions up to here.
    transactions: u64,
    bytes: usize,
}

#[derive(Debug, Default)]
pub(super) struct Retention {
    commits: VecDeque<Commit>,
    bytes: usize,
}

impl Retention {
    pub fn add(&mut self, height: Height, transactions: u64, bytes: usize) {
        self.commits.push_back(Commit { height, transactions, bytes });
        self.bytes += bytes;
    }

    /// The height up to which batches can go. Nobody needs the entries that end with fewer than `needed_from`
    /// transactions. A snapshot can stand in for those up to `replaceable`, which go once they are beyond `max_bytes`.
    pub fn release(&mut self, needed_from: u64, replaceable: Height, max_bytes: usize) -> Option<Height> {
        let mut released = None;
        while let Some(oldest) = self.commits.front()
            && (oldest.transactions < needed_from
                || (oldest.height <= replaceable && (self.bytes > max_bytes || self.commits.len() > MAX_COMMITS)))
        {
            self.bytes -= oldest.bytes;
            released = self.commits.pop_front().map(|oldest| oldest.height);
        }
        released
    }
}
