//! All that can be known of a request to someone else's program.

use riftbench_core::{ReplicaId, Time};

/// The end of one request. Times are load time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reply {
    /// The request's place in the whole cluster's schedule.
    pub id: u64,
    /// The replica that was asked.
    pub origin: ReplicaId,
    /// When it was to be sent.
    pub scheduled: Time,
    /// When the answer came, or the client gave up.
    pub time: Time,
    /// What the client knows now.
    pub told: Told,
}

/// What a client knows of its request.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Told {
    /// It was a read, and has its value.
    Read,
    /// It took effect.
    Written,
    /// Its precondition failed.
    Aborted,
    /// It never takes effect.
    Failed,
    /// It may take effect, or not.
    Unknown,
}
