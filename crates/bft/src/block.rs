//! Blocks, their names, and what can stand between a replica and one of them.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use riftbench_core::{BatchName, Cut, Digest, Entry, Height, ReplicaId, codec};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Names a block, and through its digest all its ancestors and all their batches. The default names the genesis block.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct BlockId {
    /// Its place in the log.
    pub height: Height,
    /// The BLAKE3 digest of its [`Body`].
    pub digest: Digest,
}

impl fmt::Display for BlockId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:04x} (height {})", self.digest.short() >> 48, self.height)
    }
}

/// Why a block cannot be put into the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Gap {
    /// It, or this ancestor, must be fetched.
    Block(BlockId),
    /// Gossip has yet to bring some batches.
    Batches,
    /// Gossip has brought another version of this batch.
    Version(BatchName),
    /// It contradicts a commit, or its batches do not follow its parent's. That will not change.
    Invalid,
}

/// A block as it travels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Body {
    /// Its place in the log.
    pub height: Height,
    /// The numbers of its last batches.
    pub cut: Cut,
    /// The digest of its parent.
    pub parent: Digest,
    /// The round in which it was first proposed.
    pub round: u64,
    /// Who made it.
    pub proposer: ReplicaId,
    /// The digests of its last batches, by origin.
    #[serde(with = "serde_bytes")]
    pub heads: Vec<u8>,
}

/// A block with its digest, cheap to clone.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Block {
    /// Its name.
    pub id: BlockId,
    body: Arc<Body>,
}

impl Block {
    /// Computes the digest.
    pub fn new(body: Body) -> Self {
        let digest = if body.height == 0 { Digest::default() } else { Digest::of_statement("block", &body) };
        Self { id: BlockId { height: body.height, digest }, body: body.into() }
    }

    /// The block that an entry of the log stands for.
    pub fn from_entry(entry: &Entry) -> Result<Self, codec::Error> {
        let (parent, round, proposer, heads): (_, _, _, serde_bytes::ByteBuf) = match entry.height {
            0 => (Digest::default(), 0, ReplicaId(0), vec![0; entry.cut.replicas() * size_of::<Digest>()].into()),
            _ => codec::decode(&entry.tag)?,
        };
        let (height, cut, heads) = (entry.height, entry.cut.clone(), heads.into_vec());
        Ok(Self::new(Body { height, cut, parent, round, proposer, heads }))
    }

    pub(crate) fn to_entry(&self) -> Entry {
        let tag = codec::encode(&(self.parent, self.round, self.proposer, serde_bytes::Bytes::new(&self.heads)));
        Entry { height: self.height, cut: self.cut.clone(), tag }
    }

    /// Refuses one that cannot belong to a cluster of `replicas`. Ask this of any block that came from a peer.
    pub fn check(&self, replicas: usize) -> Result<(), codec::Error> {
        let fits = self.cut.replicas() == replicas && self.heads.len() == replicas * size_of::<Digest>();
        codec::require(fits && self.height > 0 && self.proposer.index() < replicas, "an impossible block")
    }

    /// The name of its parent.
    pub fn parent(&self) -> BlockId {
        BlockId { height: self.height.saturating_sub(1), digest: self.parent }
    }

    /// The last batch of `origin` up to here.
    pub(crate) fn head(&self, origin: ReplicaId) -> BatchName {
        BatchName { origin, sequence: self.cut.get(origin), digest: Digest(self.heads.as_chunks().0[origin.index()]) }
    }

    /// For [`Protocol::describe_entry`](riftbench_core::Protocol::describe_entry).
    pub fn describe_entry(entry: &Entry) -> Option<String> {
        let block = Self::from_entry(entry).ok()?;
        let name = block.id.digest.short() >> 48;
        Some(format!("block {name:04x} of round {}, proposed by {},", block.round, block.proposer))
    }
}

impl Deref for Block {
    type Target = Body;

    fn deref(&self) -> &Body {
        &self.body
    }
}

impl Serialize for Block {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.body.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Block {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Body::deserialize(deserializer).map(Self::new)
    }
}
