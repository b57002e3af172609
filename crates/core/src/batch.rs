//! Batches: the unit in which transactions are gossiped, ordered and executed.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_128;

use crate::{Digest, ReplicaId, Signature, Signer, codec};

/// The first byte of a signed batch. No header begins with it, and no statement.
const SIGNED: u8 = 255;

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

/// What ties a signed batch to those before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Seal {
    /// The BLAKE3 digest of all but its signature.
    pub digest: Digest,
    /// That of its origin's previous batch, or the default for the first.
    pub parent: Digest,
}

/// Names one version of a signed batch. An origin that lies may seal several under one number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct BatchName {
    /// As in its header.
    pub origin: ReplicaId,
    /// As in its header.
    pub sequence: u32,
    /// As in its seal.
    pub digest: Digest,
}

/// An immutable, verified run of one origin's transactions.
///
/// Encoded, it is the header, each transaction as a byte string, and the low half of the checksum of all that.
///
/// The checksum is XXH3-128, as BLAKE3 over inputs this short cost a sixth of a run's CPU.
///
/// Where replicas may lie, it is signed: a mark and its [parent](Seal::parent) come first, and a signature stands in
/// place of the checksum.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Batch {
    header: BatchHeader,
    count: u32,
    payload_at: u32,
    payload_bytes: u32,
    checksum: u128,
    encoded: Box<[u8]>,
    seal: Option<Box<Seal>>,
}

impl Batch {
    /// The largest signed batch. Any version of one must fit into a message.
    pub const MOST_SIGNED_BYTES: usize = 500 << 10;

    /// Checks `encoded` against its checksum and its framing, and copies it. A signature has [its own check](Self::verify).
    pub fn decode(encoded: &[u8]) -> Result<Self, codec::Error> {
        let cut_short = || codec::Error::new("a batch is cut short");
        let (body, mut rest, checksum, seal);
        if let [SIGNED, ..] = encoded {
            body = encoded.split_last_chunk::<{ size_of::<Signature>() }>().ok_or_else(cut_short)?.0;
            let (parent, after) = body.get(1..).and_then(<[u8]>::split_first_chunk).ok_or_else(cut_short)?;
            let digest = Digest::of(body);
            (rest, checksum, seal) = (after, halve(&digest), Some(Box::new(Seal { digest, parent: Digest(*parent) })));
        } else {
            let check;
            (body, check) = encoded.split_last_chunk().ok_or_else(cut_short)?;
            (rest, checksum, seal) = (body, xxh3_128(body), None);
            codec::require(checksum as u64 == u64::from_be_bytes(*check), "a batch does not match its checksum")?;
        }
        let header = codec::decode_next(&mut rest)?;
        let payload_at = (body.len() - rest.len()) as u32;
        let (mut count, mut payload_bytes) = (0, 0);
        while !rest.is_empty() {
            let transaction = codec::next_bytes(&mut rest).ok_or_else(|| codec::Error::new("a batch is misframed"))?;
            payload_bytes += transaction.len() as u32;
            count += 1;
        }
        Ok(Self { header, count, payload_at, payload_bytes, checksum, encoded: encoded.into(), seal })
    }

    /// The header that `encoded` claims to have.
    #[inline]
    pub fn peek(encoded: &[u8]) -> Result<BatchHeader, codec::Error> {
        let skipped = if let [SIGNED, ..] = encoded { 1 + size_of::<Digest>() } else { 0 };
        codec::decode_next(&mut encoded.get(skipped..).unwrap_or_default())
    }

    /// Refuses it unless its origin has signed it.
    pub fn verify(&self, signer: &Signer) -> Result<(), codec::Error> {
        let signed = self.seal().zip(self.encoded.last_chunk());
        let (seal, signature) = signed.ok_or_else(|| codec::Error::new("a batch is not signed"))?;
        codec::require(self.encoded.len() <= Self::MOST_SIGNED_BYTES, "a batch is over the size limit")?;
        signer.count_hashed(self.encoded.len());
        signer.verify(self.header.origin, &seal.digest, &Signature(*signature))
    }

    /// `None` unless it is signed.
    #[inline]
    pub fn seal(&self) -> Option<&Seal> {
        self.seal.as_deref()
    }

    /// `None` unless it is signed.
    pub fn name(&self) -> Option<BatchName> {
        Some(BatchName { origin: self.header.origin, sequence: self.header.sequence, digest: self.seal()?.digest })
    }

    /// The batch before it, if it is signed.
    pub fn parent(&self) -> Option<BatchName> {
        Some(BatchName { sequence: self.header.sequence.checked_sub(1)?, digest: self.seal()?.parent, ..self.name()? })
    }

    /// Whether `encoded` hashes to this batch's checksum, and so would [`decode`](Self::decode) to an equal batch.
    pub fn verifies(&self, encoded: &[u8]) -> bool {
        if self.seal.is_some() {
            return *encoded == *self.encoded;
        }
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

fn halve(digest: &Digest) -> u128 {
    digest.0.first_chunk().map_or(0, |half| u128::from_be_bytes(*half))
}

/// Collects transactions for the next [`Batch`].
#[derive(Debug, Default)]
pub struct BatchBuilder {
    payload: Vec<u8>,
    count: u32,
    payload_bytes: u32,
    signing: Option<(Signer, Digest)>,
}

impl BatchBuilder {
    /// Has the next batch signed, as the one that follows the batch with the digest `parent`.
    pub fn sign_after(&mut self, parent: Digest, signer: &Signer) {
        self.signing = Some((signer.clone(), parent));
    }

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
        let signing = self.signing.take();
        let mut encoded = signing.as_ref().map_or_else(Vec::new, |(_, parent)| [&[SIGNED][..], &parent.0].concat());
        codec::encode_into(&header, &mut encoded);
        let payload_at = encoded.len() as u32;
        encoded.reserve_exact(self.payload.len() + if signing.is_some() { size_of::<Signature>() } else { 8 });
        encoded.append(&mut self.payload);
        let (checksum, seal) = if let Some((signer, parent)) = signing {
            let digest = Digest::of(&encoded);
            signer.count_hashed(encoded.len());
            encoded.extend(signer.sign(&digest).0);
            (halve(&digest), Some(Box::new(Seal { digest, parent })))
        } else {
            let checksum = xxh3_128(&encoded);
            encoded.extend((checksum as u64).to_be_bytes());
            (checksum, None)
        };
        let (count, payload_bytes) = (std::mem::take(&mut self.count), std::mem::take(&mut self.payload_bytes));
        Batch { header, count, payload_at, payload_bytes, checksum, encoded: encoded.into(), seal }
    }
}
