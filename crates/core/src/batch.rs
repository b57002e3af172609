//! Batches: the unit in which transactions are gossiped, ordered and executed.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use crate::{ReplicaId, codec};

/// Where a batch belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BatchHeader {
    /// The replica whose clients sent the transactions.
    pub origin: ReplicaId,
    /// The batch's number at its origin, from 1 and without gaps.
    pub sequence: u32,
    /// A logical clock, above that of every batch the origin held. Sorting by it keeps a reply after its tweet.
    pub clock: u64,
    /// How many transactions were final at the origin. Others learn from it what they need no longer keep.
    pub settled: u64,
}

/// An immutable, verified run of one origin's transactions.
///
/// Encoded, it is the header, each transaction as a byte string, and the low half of the checksum of all that.
///
/// The checksum is XXH3-128. Replicas crash but do not lie, and BLAKE3 over inputs this short cost a sixth of a run's CPU.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Batch {
    header: BatchHeader,
    count: u32,
    payload_at: u32,
    payload_bytes: u32,
    checksum: u128,
    encoded: Box<[u8]>,
}

impl Batch {
    /// Checks `encoded` against its checksum and its framing, and copies it.
    pub fn decode(encoded: &[u8]) -> Result<Self, codec::Error> {
        let (body, check) = encoded.split_last_chunk().ok_or_else(|| codec::Error::new("a batch is cut short"))?;
        let checksum = xxh3_128(body);
        if checksum as u64 != u64::from_be_bytes(*check) {
            return Err(codec::Error::new("a batch does not match its checksum"));
        }
        let mut rest = body;
        let header = codec::decode_next(&mut rest)?;
        let payload_at = (body.len() - rest.len()) as u32;
        let (mut count, mut payload_bytes) = (0, 0);
        while !rest.is_empty() {
            let transaction = codec::next_bytes(&mut rest).ok_or_else(|| codec::Error::new("a batch is misframed"))?;
            payload_bytes += transaction.len() as u32;
            count += 1;
        }
        Ok(Self { header, count, payload_at, payload_bytes, checksum, encoded: encoded.into() })
    }

    /// Whether `encoded` hashes to this batch's checksum, and so would [`decode`](Self::decode) to an equal batch.
    pub fn verifies(&self, encoded: &[u8]) -> bool {
        encoded.split_last_chunk().is_some_and(|(body, check)| {
            xxh3_128(body) == self.checksum && self.checksum as u64 == u64::from_be_bytes(*check)
        })
    }

    /// Where the batch belongs.
    #[inline]
    pub fn header(&self) -> &BatchHeader {
        &self.header
    }

    /// How many transactions it holds.
    #[inline]
    pub fn count(&self) -> u32 {
        self.count
    }

    /// The size of its transactions, without their framing.
    pub fn payload_bytes(&self) -> usize {
        self.payload_bytes as usize
    }

    /// The checksum of the header and the transactions.
    pub fn checksum(&self) -> u128 {
        self.checksum
    }

    /// The batch as it travels and is stored.
    #[inline]
    pub fn encoded(&self) -> &[u8] {
        &self.encoded
    }

    /// The transactions, in order.
    #[inline]
    pub fn transactions(&self) -> impl Iterator<Item = &[u8]> {
        let mut rest = &self.encoded[self.payload_at as usize..];
        (0..self.count).map(move |_| codec::next_bytes(&mut rest).expect("the framing was checked on arrival"))
    }
}

/// Collects transactions for the next [`Batch`].
#[derive(Debug, Default)]
pub struct BatchBuilder {
    payload: Vec<u8>,
    count: u32,
    payload_bytes: u32,
}

impl BatchBuilder {
    /// Adds a transaction.
    pub fn push(&mut self, transaction: &[u8]) {
        codec::encode_into(serde_bytes::Bytes::new(transaction), &mut self.payload);
        self.count += 1;
        self.payload_bytes += transaction.len() as u32;
    }

    /// The bytes collected so far.
    pub fn bytes(&self) -> usize {
        self.payload.len()
    }

    /// Whether nothing has been collected.
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Makes a batch of what was collected, and starts afresh.
    pub fn seal(&mut self, header: BatchHeader) -> Batch {
        let mut encoded = codec::encode(&header);
        let payload_at = encoded.len() as u32;
        encoded.reserve_exact(self.payload.len() + 8);
        encoded.append(&mut self.payload);
        let checksum = xxh3_128(&encoded);
        encoded.extend((checksum as u64).to_be_bytes());
        let (count, payload_bytes) = (std::mem::take(&mut self.count), std::mem::take(&mut self.payload_bytes));
        Batch { header, count, payload_at, payload_bytes, checksum, encoded: encoded.into() }
    }
}
