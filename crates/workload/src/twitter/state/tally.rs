//! Sums over records, which outlive the records themselves.

use std::num::Wrapping;

use serde::{Deserialize, Serialize};

use super::chunk::Chunk;
use crate::twitter::transaction::Kind;

/// Counters wrap, so that no snapshot can make execution panic.
pub(super) type Count = Wrapping<u64>;

#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    /// By [`Kind`], the transactions that left a trace.
    pub kinds: [Count; 7],
    /// Replies, as their parents count them.
    pub replies: Count,
    /// Retweets and quotes, as their parents count them.
    pub shares: Count,
    /// Deleted tweets whose counters moved afterwards.
    pub disturbed: Count,
}

impl Tally {
    /// Counts (`step` 1) or uncounts (-1) a reference to a tweet that has no record to hold it.
    #[inline]
    pub fn refer(&mut self, kind: Kind, step: i32) {
        let counter = match kind {
            Kind::Like => &mut self.kinds[Kind::Like as usize],
            Kind::Reply => &mut self.replies,
            _ => &mut self.shares,
        };
        *counter += step as u64;
    }

    pub fn add_chunk(&mut self, chunk: &Chunk) {
        for (slot, record) in chunk.records.iter().enumerate() {
            self.kinds[record.kind as usize] += chunk.posted >> slot & 1;
            self.kinds[Kind::Like as usize] += u64::from(record.likes);
            self.kinds[Kind::Edit as usize] += u64::from(record.version);
            self.replies += u64::from(record.replies);
            self.shares += u64::from(record.shares);
            if (chunk.posted & !chunk.live) >> slot & 1 == 1 {
                self.kinds[Kind::Delete as usize] += 1;
                self.disturbed += u64::from(record.content != record.engagement());
            }
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.kinds.iter_mut().zip(other.kinds).for_each(|(mine, theirs)| *mine += theirs);
        self.replies += other.replies;
        self.shares += other.shares;
        self.disturbed += other.disturbed;
    }
}
