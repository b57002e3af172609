//! What passes between a run and its replicas. It goes beside the network under test, so no fault touches it.

use std::time::Duration;

use riftbench_core::{Digest, ReplicaId, Time};
use riftbench_workload::Request;
use serde::{Deserialize, Serialize};

use crate::replica::{Answer, LogEvent, Progress};

/// What a run does to a replica, or asks of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Order {
    /// The load starts at this time on the run clock.
    Begin(Time),
    Crash,
    Restart,
    Pause,
    Resume,
    /// Check the application's invariants.
    Check,
    /// Check them, and report the digests.
    Examine,
}

/// One replica's reports arrive in order. Those of different replicas need not.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Report {
    pub replica: ReplicaId,
    /// On the run clock, as the replica reads it.
    pub time: Time,
    pub news: News,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum News {
    /// It has started, and serves the transactions scheduled from now on.
    Up,
    /// It was crashed.
    Down,
    /// It stopped by itself, for this reason.
    Died(String),
    Sealed {
        sequence: u32,
        requests: Vec<Request>,
        bytes: u64,
    },
    Answer(Answer),
    Log(LogEvent),
    Status(Status),
    /// This invariant of the application does not hold.
    Broken(String),
    Examined(Examination),
}

/// Counts are since the previous status.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Status {
    pub progress: Progress,
    pub net_bytes: u64,
    pub protocol_messages: u64,
    pub payload_bytes: u64,
    /// The longest that a step ran after it was due.
    pub lateness: Duration,
    /// How long execution has been behind the log without a break.
    pub execution_lag: Duration,
    /// Whether clients waited because too much of theirs was not final.
    pub held_back: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Examination {
    pub final_transactions: u64,
    pub log_digest: Digest,
    pub state_digest: Digest,
}
