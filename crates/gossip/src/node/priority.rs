//! Whether a merge is under way, as the replica says it and as the members show it.

use super::Node;

/// [`Priority::InTurn`] lapses after this long, since a peer that waits falls further behind.
const IN_TURN_TICKS: u64 = 50;
/// Members that are behind for longer than this have no backlog to clear, but are short of bandwidth.
const BACKLOG_TICKS: u64 = 300;

/// How a replica of the tree serves the neighbours that fetch a long backlog from it. In the mesh nobody has to wait
/// for a turn, since each takes its backlog from all its neighbours.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Priority {
    /// All at once.
    #[default]
    Together,
    /// One after the other, so that the first is level early. It lapses after five seconds.
    InTurn,
}

#[derive(Debug, Default)]
pub(super) struct Urgency {
    /// The tick at which [`Priority::InTurn`] was set.
    in_turn_since: Option<u64>,
    /// The latest tick at which most members were not behind.
    last_calm: u64,
}

impl<O, S> Node<O, S> {
    pub fn set_priority(&mut self, priority: Priority) {
        self.urgency.in_turn_since = (priority == Priority::InTurn).then_some(self.ticks);
    }

    pub fn priority(&self) -> Priority {
        match self.urgency.in_turn_since {
            Some(since) if self.ticks <= since + IN_TURN_TICKS => Priority::InTurn,
            _ => Priority::Together,
        }
    }

    /// Notes that most members are not behind.
    pub fn note_calm(&mut self) {
        self.urgency.last_calm = self.ticks;
    }

    pub fn was_lately_calm(&self) -> bool {
        self.ticks <= self.urgency.last_calm + BACKLOG_TICKS
    }
}
