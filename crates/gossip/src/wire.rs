//! What a frame holds: a run of items. An overlay refuses those that only the other sends.

use riftbench_core::{Cut, Height, ReplicaId, ReplicaSet, Time, codec};
use serde::{Deserialize, Serialize};

/// The largest message or batch.
pub const MAX_PAYLOAD_BYTES: usize = 512 << 10;

/// A larger frame ends its link.
pub const MAX_FRAME_BYTES: usize = 1 << 20;

/// A frame is closed once it reaches this size, so that a slow link still shows signs of life.
pub(crate) const FRAME_BYTES: usize = 60 << 10;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Item<'a> {
    /// The sender's place in the tree.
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
    /// The heartbeat, which measures the link.
    Beat {
        sent: Time,
        /// The `sent` of the last beat heard, plus the time since it was.
        echo: Option<Time>,
        /// How many bytes of the bulk lane have arrived.
        received: u64,
        /// Whether the sender is pulling a backlog.
        behind: bool,
    },
    /// What a replica of the mesh tells all others of itself. A higher version replaces a lower.
    Card {
        owner: ReplicaId,
        version: u64,
        /// Its [`Edge`]s. Most cards arrive several times, and need not be decoded again.
        #[serde(with = "serde_bytes")]
        edges: &'a [u8],
    },
    /// The sender's highest batches, of the origins for which the receiver does not know them yet.
    Holds(Vec<(ReplicaId, u32)>),
    /// What the sender wants of these origins from now on.
    Wants(Vec<(ReplicaId, Want)>),
    /// These batches are wanted, but too old to be pushed. Pull them, or from a leader ask for a snapshot.
    Overdue(Vec<(ReplicaId, u32)>),
    /// Asks for about `bytes` of these batches, oldest first.
    Pull {
        spans: Vec<Span>,
        bytes: u32,
    },
    /// Ends the answer. What it left out has no logical clock below `next_clock`.
    Pulled {
        rest: Rest,
        next_clock: u64,
    },
    /// Stands for a [`Direct`](Self::Direct) to each of `to`.
    Directs {
        to: ReplicaSet,
        from: ReplicaSet,
        hops_left: u8,
        #[serde(with = "serde_bytes")]
        payload: &'a [u8],
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Route {
    pub root: ReplicaId,
    pub beat: Time,
    pub depth: u16,
}

/// What one end of a link in the tree tells the other.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Status {
    pub route: Route,
    /// Whether the sender hangs under the receiver.
    pub is_child: bool,
    /// In how many milliseconds the sender's messages reach most of `members`, once that is measured.
    pub transit: Option<u32>,
    /// To the parent, the sender's subtree. To a child, the whole tree. Otherwise empty.
    pub members: ReplicaSet,
    /// How many of `members` are fetching a backlog.
    pub behind: u16,
}

/// A link, as one of its ends sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Edge {
    pub peer: ReplicaId,
    /// Half its round trip, in the map's units.
    pub delay: u16,
    /// Whether this end keeps it for good.
    pub standing: bool,
}

/// What a replica wants from a neighbour, of one origin.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Want {
    /// Its broadcasts may wait for the next write.
    Nothing,
    /// Its broadcasts, at once.
    Messages,
    /// Those, and each of its batches above this one.
    Batches(u32),
}

/// The batches of `origin` above `after`, up to `through`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Span {
    pub origin: ReplicaId,
    pub after: u32,
    pub through: u32,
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
