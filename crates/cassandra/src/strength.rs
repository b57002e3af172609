//! Which of two logs is stronger.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use crate::block::Mark;

/// What a proposer says of its log, before the new block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Claim {
    pub committed: Mark,
    /// The newest prepared block, which may be the committed one.
    pub prepared: Mark,
    /// Transactions beyond the prepared block.
    pub work: u64,
}

/// How logs compare, and what a vote timeout appends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Rules {
    /// By the round of the newest Prepare, then by speculative work. A timeout appends the proposal voted for.
    Safe,
    /// The paper's merge rules as printed. A timeout appends the replica's own proposal. These lose commits.
    Paper,
}

impl Rules {
    /// Compares two logs. Rank decides between equals.
    pub(crate) fn compare(self, a: &Claim, b: &Claim) -> Ordering {
        match self {
            Self::Safe => (a.prepared.round, a.work).cmp(&(b.prepared.round, b.work)),
            Self::Paper => as_printed(a, b),
        }
    }
}

fn as_printed(a: &Claim, b: &Claim) -> Ordering {
    let has_prepared = |log: &Claim| log.prepared.id.height > log.committed.id.height;
    let same_last_block = a.prepared.id == b.prepared.id;
    match a.committed.id.height.cmp(&b.committed.id.height) {
        // Rules 1, 2 and 5.
        Ordering::Equal => has_prepared(a).cmp(&has_prepared(b)),
        // Rule 4.
        _ if same_last_block => Ordering::Equal,
        // Rules 3 and 6.
        more_committed => more_committed,
    }
}

#[cfg(test)]
mod tests {
    use Ordering::{Equal, Less};
    use riftbench_core::Digest;

    use super::*;
    use crate::block::BlockId;

    fn block(round: u64, height: u64) -> Mark {
        Mark { round, id: BlockId { height, digest: Digest::of(&round.to_le_bytes()) } }
    }

    fn log(committed: Mark, prepared: Mark, work: u64) -> Claim {
        Claim { committed, prepared, work }
    }

    #[test]
    fn the_papers_six_merge_rules() {
        let (x, y, z) = (block(1, 1), block(2, 2), block(3, 2));
        let rules = [
            (log(x, x, 0), log(x, x, 0), Equal, Equal),
            (log(x, x, 9), log(x, y, 0), Less, Less),
            (log(x, x, 9), log(y, y, 0), Less, Less),
            (log(x, y, 0), log(y, y, 0), Equal, Equal),
            // Rule 5 goes by rank, and can lose a commit. The later Prepare must win.
            (log(x, y, 0), log(x, z, 0), Equal, Less),
            (log(x, y, 9), log(z, z, 0), Less, Less),
        ];
        for (rule, (i, j, printed, safe)) in (1..).zip(rules) {
            for (rules, expected) in [(Rules::Paper, printed), (Rules::Safe, safe)] {
                assert_eq!(rules.compare(&i, &j), expected, "rule {rule}, {rules:?}");
                assert_eq!(rules.compare(&j, &i), expected.reverse(), "rule {rule}, {rules:?}, reversed");
            }
        }
    }

    #[test]
    fn more_speculative_work_wins_before_rank() {
        let x = block(1, 1);
        assert_eq!(Rules::Safe.compare(&log(x, x, 1), &log(x, x, 2)), Less);
        assert_eq!(Rules::Paper.compare(&log(x, x, 1), &log(x, x, 2)), Equal);
    }
}
