//! The tweets that exist before the first transaction: lane 0.
//!
//! First come old tweets, which are cold and so cost no memory, then a few hot seeds, then one contested tweet for
//! each conflict pair.

use super::chunk::{CHUNK, Record};
use super::lane::Lane;
use crate::twitter::transaction::{Kind, TweetId};

/// Enough for each absent parent of the largest trace to have its own.
const OLD: u32 = 1 << 26;

/// How many tweets a client can choose from before it has seen any other.
pub(crate) const SEEDS: u32 = 256;

/// The author of them all.
pub(crate) const AUTHOR: u32 = 0;

/// A tweet that is always live and has no record.
pub(crate) fn old(index: u32) -> TweetId {
    TweetId { lane: 0, serial: index % OLD }
}

/// A tweet to refer to in place of one that is not there. The first [`SEEDS`] are hot.
pub(crate) fn stand_in(index: u32) -> TweetId {
    if index < SEEDS { TweetId { lane: 0, serial: OLD + index } } else { old(index) }
}

/// The tweet that both edits of `pair` aim at.
pub(crate) fn contested(pair: u32) -> TweetId {
    TweetId { lane: 0, serial: OLD + SEEDS + pair }
}

pub(super) fn lane(pairs: u32) -> Lane {
    let mut lane = Lane::new(u32::MAX, OLD / CHUNK);
    let record = Record::new(AUTHOR, Kind::Tweet, TweetId::default(), b"");
    for serial in OLD..contested(pairs).serial {
        lane.push(serial, record);
    }
    lane
}
