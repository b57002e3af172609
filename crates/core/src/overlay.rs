//! The choice of a gossip overlay, and of the way that transactions take on it.

use serde::{Deserialize, Serialize};

/// What travels on which link. All replicas of a cluster use the same.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Overlay {
    /// Each origin has a tree of its own over a few links, and no replica is special.
    #[default]
    Mesh,
    /// One spanning tree, rooted at the lowest reachable id, carries everything. It makes the fewest writes, but its
    /// inner replicas send up to ten copies, and all wait when one of them does.
    Tree,
    /// The mesh with every pair linked, on which a message crosses one link or is lost. Batches are still relayed.
    Direct,
}

/// How transactions get from their origin to the other replicas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Payload {
    /// Every replica passes them on, so the upload is shared.
    #[default]
    Gossip,
    /// They go to the protocol's leader, who sends every follower a copy. It needs [`Overlay::Direct`].
    Leader,
}
