//! Blocks, and the names by which messages refer to them.

use std::hash::{Hash, Hasher};
use std::ops::Deref;
use std::sync::Arc;

use riftbench_core::{Cut, Digest, Entry, Height, ReplicaId, codec};
use serde::{Deserialize, Serialize};

/// Rounds count from 1. Round 0 belongs to the genesis block.
pub(crate) type Round = u64;

/// Names a block, and through the hash chain all its ancestors.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct BlockId {
    pub height: Height,
    pub digest: Digest,
}

/// A block that a quorum voted for. A block is only ever prepared in the round that proposed it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub(crate) struct Mark {
    pub round: Round,
    pub id: BlockId,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Header {
    pub parent: Digest,
    pub round: Round,
    pub proposer: ReplicaId,
    /// How many transactions the chain holds up to and including this block.
    pub transactions: u64,
}

/// A block as it travels.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Body {
    pub height: Height,
    pub header: Header,
    pub cut: Cut,
}

/// A block with its digest, cheap to clone.
#[derive(Clone, Debug)]
pub(crate) struct Block {
    pub id: BlockId,
    pub body: Arc<Body>,
}

impl Block {
    pub fn new(body: Arc<Body>) -> Self {
        let digest = if body.height == 0 { Digest::default() } else { Digest::of(&codec::encode(&body)) };
        Self { id: BlockId { height: body.height, digest }, body }
    }

    pub fn from_entry(entry: &Entry) -> Result<Self, codec::Error> {
        let header = if entry.height == 0 { Header::default() } else { codec::decode(&entry.tag)? };
        Ok(Self::new(Arc::new(Body { height: entry.height, header, cut: entry.cut.clone() })))
    }

    pub fn to_entry(&self) -> Entry {
        Entry { height: self.height, cut: self.cut.clone(), tag: codec::encode(&self.header) }
    }

    pub fn parent(&self) -> BlockId {
        BlockId { height: self.height.saturating_sub(1), digest: self.header.parent }
    }

    pub fn mark(&self) -> Mark {
        Mark { round: self.header.round, id: self.id }
    }
}

impl Deref for Block {
    type Target = Body;

    fn deref(&self) -> &Body {
        &self.body
    }
}

impl PartialEq for Block {
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id
    }
}

impl Eq for Block {}

impl Hash for Block {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}
