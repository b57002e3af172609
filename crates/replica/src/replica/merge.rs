//! Hurrying the first commit after sides meet.
//!
//! Catch-ups that are served together all end with the last. Served in turn, the first replica is level early, and
//! after an even split that one is enough for a quorum. So they take turns until nothing awaits its commit.

use riftbench_core::quorum;
use riftbench_gossip::Gossip;

pub(super) struct Merge {
    quorum: usize,
    /// Whether a quorum was within reach at the last look.
    had_quorum: bool,
}

impl Merge {
    pub fn new(replicas: usize) -> Self {
        Self { quorum: quorum(replicas), had_quorum: false }
    }

    /// The news that the overlay has grown travels ahead of the other side's batches. A few replicas that join late,
    /// or a side that is still short of a quorum, have no commit to hurry.
    pub fn watch(&mut self, gossip: &mut Gossip) {
        let has_quorum = gossip.members().len() >= self.quorum;
        if !std::mem::replace(&mut self.had_quorum, has_quorum) && has_quorum {
            gossip.serve_in_turn(true);
        }
    }
}
