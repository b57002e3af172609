//! All that a replica knows of a fault on its messages.

use crate::{Random, ReplicaId, Time};

/// Loses, repeats and holds back messages.
pub trait Meddling: Send + Sync {
    /// What becomes of a message of this `kind` that would reach its receiver `now`.
    fn fate(&self, now: Time, receiver: ReplicaId, kind: Option<&str>, random: &mut Random) -> Fate;
}

/// What becomes of a message.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Fate {
    /// No fault hits it.
    Untouched,
    /// It never arrives.
    Lost,
    /// It arrives at each of these times.
    Held(Vec<Time>),
}
