//! All that a replica knows of a fault on its messages.

use crate::{Random, ReplicaId, Time};

/// Loses, repeats and holds back messages.
pub trait Meddling: Send + Sync {
    /// What becomes of a message of this `kind` that would reach its receiver `now`.
    fn fate(&self, now: Time, receiver: ReplicaId, kind: Option<&str>, random: &mut Random) -> Fate;

    /// Which of the two copies of a [twin](crate::Behaviour::Twins) can reach `peer` at `now`. Both reach another twin,
    /// each its own counterpart.
    fn faces(&self, _now: Time, peer: ReplicaId) -> [bool; 2] {
        [peer.0.is_multiple_of(2), !peer.0.is_multiple_of(2)]
    }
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
