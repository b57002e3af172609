//! The records of 64 consecutive tweets of one lane.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

use super::records::Records;
use crate::twitter::transaction::{Kind, TweetId};

/// Tweets per chunk: one bit each in a `u64`.
pub(crate) const CHUNK: u32 = 64;

const USER_BITS: u32 = 26;

/// A like is a slot and a user, packed into 32 bits.
pub(crate) const MAX_USERS: u32 = 1 << USER_BITS;

/// One tweet, in 28 bytes.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Record {
    pub author: u32,
    /// A hash of the text. Once the tweet is deleted, its [`Record::engagement`] at that moment.
    pub content: u32,
    pub likes: u32,
    pub replies: u32,
    /// Retweets and quotes.
    pub shares: u32,
    parent_serial: u32,
    parent_lane: u16,
    pub kind: Kind,
    pub version: u8,
}

impl Record {
    #[inline]
    pub fn new(author: u32, kind: Kind, parent: TweetId, text: &[u8]) -> Self {
        let (parent_lane, parent_serial) = (parent.lane, parent.serial);
        Self { author, content: text_hash(text), parent_serial, parent_lane, kind, ..Self::default() }
    }

    pub fn engagement(&self) -> u32 {
        self.likes.wrapping_add(self.replies).wrapping_add(self.shares)
    }

    #[inline]
    fn words(&self) -> [u32; 7] {
        let small = u32::from(self.parent_lane) << 16 | (self.kind as u32) << 8 | u32::from(self.version);
        [self.author, self.content, self.likes, self.replies, self.shares, self.parent_serial, small]
    }
}

#[inline]
pub(super) fn text_hash(text: &[u8]) -> u32 {
    xxh3_64(text) as u32
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Chunk {
    /// The first serial, divided by [`CHUNK`].
    pub index: u32,
    /// The slots that were ever filled.
    pub posted: u64,
    /// Those of them that are not deleted.
    pub live: u64,
    pub records: Records,
    /// Sorted [`like`]s.
    pub likes: Vec<u32>,
}

/// Where a serial lies in its chunk.
#[inline]
pub(super) fn slot(serial: u32) -> usize {
    (serial % CHUNK) as usize
}

#[inline]
pub(super) fn bit(serial: u32) -> u64 {
    1 << slot(serial)
}

#[inline]
pub(super) fn like(serial: u32, user: u32) -> u32 {
    (serial % CHUNK) << USER_BITS | user
}

impl Chunk {
    pub fn new(index: u32) -> Self {
        let records = vec![Record::default(); CHUNK as usize].into_boxed_slice().into();
        Self { index, posted: 0, live: 0, records, likes: Vec::new() }
    }

    /// Extends a rolling hash by this chunk.
    pub fn hash(&self, before: u128) -> u128 {
        let mut records = [[[0; 4]; 7]; CHUNK as usize];
        for (bytes, record) in records.iter_mut().zip(self.records.iter()) {
            *bytes = record.words().map(u32::to_le_bytes);
        }
        let mut hasher = Xxh3Default::new();
        hasher.update(&before.to_le_bytes());
        for word in [self.index.into(), self.posted, self.live] {
            hasher.update(&word.to_le_bytes());
        }
        hasher.update(records.as_flattened().as_flattened());
        self.likes.iter().for_each(|like| hasher.update(&like.to_le_bytes()));
        hasher.digest128()
    }

    /// Whether executing on this chunk is free of panics. Ask this of any chunk that came from a peer.
    pub fn is_well_formed(&self) -> bool {
        self.records.len() == CHUNK as usize
            && self.posted != 0
            && self.live & !self.posted == 0
            && self.likes.is_sorted_by(|a, b| a < b)
    }

    /// The first slot whose count of likes is not the number of users who like it.
    pub fn miscounted_likes(&self) -> Option<usize> {
        let mut counted = [0; CHUNK as usize];
        self.likes.iter().for_each(|like| counted[(like >> USER_BITS) as usize] += 1);
        self.records.iter().zip(counted).position(|(record, counted)| record.likes != counted)
    }
}
