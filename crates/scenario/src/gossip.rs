//! How the replicas pass batches and messages to each other.

use std::fmt;
use std::time::Duration;

/// The overlay and its settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Gossip {
    /// What travels on which link.
    pub overlay: Overlay,
    /// About how many links a replica of the mesh keeps. It dials half of them.
    pub links: usize,
    /// The pause between two writes of batches on a busy link of the mesh.
    pub write_interval: Duration,
}

/// For the paper's cluster on one machine.
impl Default for Gossip {
    fn default() -> Self {
        Self { overlay: Overlay::default(), links: 6, write_interval: Duration::from_millis(64) }
    }
}

/// What travels on which link.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Overlay {
    /// Each origin has a tree of its own over a few links, and no replica is special.
    #[default]
    Mesh,
    /// One spanning tree, rooted at the lowest reachable id, carries everything.
    Tree,
    /// Every pair is linked, and a protocol message crosses one link or is lost. Batches are still relayed.
    Direct,
}

impl Overlay {
    /// Every overlay.
    pub const ALL: &[Self] = &[Self::Mesh, Self::Tree, Self::Direct];

    /// Its spelling in files and flags.
    pub fn name(self) -> &'static str {
        match self {
            Self::Mesh => "mesh",
            Self::Tree => "tree",
            Self::Direct => "direct",
        }
    }
}

impl fmt::Display for Overlay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
