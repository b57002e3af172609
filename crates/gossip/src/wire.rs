//! What a frame holds: a run of items.

use riftbench_core::{Cut, Height, ReplicaId, ReplicaSet, codec};
use serde::{Deserialize, Serialize};

use crate::tree::Status;

/// The largest message or batch.
pub const MAX_PAYLOAD_BYTES: usize = 512 << 10;

/// A larger frame ends its link.
pub const MAX_FRAME_BYTES: usize = 1 << 20;

/// A frame is closed once it reaches this size, so that a slow link still shows signs of life.
pub(crate) const FRAME_BYTES: usize = 60 << 10;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Item<'a> {
    /// The sender's place in the tree. It doubles as the heartbeat.
    Status(Status),
    /// The sender has received this many bytes of the live lane.
    Received(u64),
    Broadcast {
        origin: ReplicaId,
        sequence: u64,
        #[serde(with = "serde_bytes")]
        payload: &'a [u8],
    },
    /// Everyone in `from` sent this same payload to `to`.
    Direct {
        to: ReplicaId,
        from: ReplicaSet,
        hops_left: u8,
        #[serde(with = "serde_bytes")]
        payload: &'a [u8],
    },
    Batch(#[serde(with = "serde_bytes")] &'a [u8]),
    /// The sender may hold batches that it is not pushing. Fetch them.
    Offer,
    /// Asks for about `bytes` of the batches beyond `held`.
    Fetch {
        held: Cut,
        bytes: u32,
    },
    Fetched(Rest),
    /// Asks for a snapshot above this height.
    SnapshotRequest(Height),
    /// Asks for the next parts of the snapshot.
    SnapshotMore,
    SnapshotPart(#[serde(with = "serde_bytes")] &'a [u8]),
    SnapshotSent(Rest),
}

/// Takes the next item if it is a batch. Anything else stays in `items`.
pub(crate) fn next_batch<'a>(items: &mut &'a [u8]) -> Option<&'a [u8]> {
    let mut rest = *items;
    let Ok(Item::Batch(encoded)) = codec::decode_next(&mut rest) else { return None };
    *items = rest;
    Some(encoded)
}

/// How an answer ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Rest {
    /// That was all.
    Nothing,
    /// Ask again.
    More,
    /// What was asked for is not here.
    Unavailable,
}
