//! What passes between a run and its replicas. It goes beside the network under test, so no fault touches it.

use std::time::Duration;

use riftbench_core::{Digest, ReplicaId, Time};
use riftbench_workload::Request;
use serde::{Deserialize, Serialize};

use crate::replica::{Answer, LogEvent, Progress};

/// What a run does to a replica, or asks of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Order {
    /// The load starts at this time on the run clock.
    Begin(Time),
    /// The fault with this index is aimed at this replica.
    Aim(usize, ReplicaId),
    /// Lose all that is not in the store.
    Crash,
    /// Start from the store.
    Restart,
    /// Freeze.
    Pause,
    /// Go on after a pause.
    Resume,
    /// From now on, take this many per cent of the usual time over everything. Only an emulated processor can.
    Slow(u32),
    /// Check the application's invariants.
    Check,
    /// Check them, and report the digests.
    Examine,
}

/// One replica's reports arrive in order. Those of different replicas need not.
#[derive(Debug, Serialize, Deserialize)]
pub struct Report {
    /// Who reports.
    pub replica: ReplicaId,
    /// On the run clock, as the replica reads it.
    pub time: Time,
    /// What happened.
    pub news: News,
}

/// What a replica has to tell.
#[derive(Debug, Serialize, Deserialize)]
pub enum News {
    /// It has started, and serves the transactions scheduled from now on.
    Up,
    /// It was crashed.
    Down,
    /// It stopped by itself, for this reason.
    Died(String),
    /// It made a batch.
    Sealed {
        /// Its number.
        sequence: u32,
        /// Its transactions, in order.
        requests: Vec<Request>,
        /// Their size.
        bytes: u64,
    },
    /// Its clients are answered.
    Answer(Answer),
    /// Its log changed.
    Log(LogEvent),
    /// It says this ten times a second.
    Status(Status),
    /// This invariant of the application does not hold.
    Broken(String),
    /// The answer to [`Order::Examine`].
    Examined(Examination),
}

/// Counts are since the previous status.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Status {
    /// Where it stands.
    pub progress: Progress,
    /// The time since the previous status.
    pub span: Duration,
    /// How much of it the replica's processor was busy, with any replica, if it is an emulated one.
    pub processor_busy: Option<Duration>,
    /// Bytes sent.
    pub net_bytes: u64,
    /// Protocol messages received.
    pub protocol_messages: u64,
    /// Transaction bytes received.
    pub payload_bytes: u64,
    /// The longest that a step ran after it was due.
    pub lateness: Duration,
    /// How long execution has been behind the log without a break.
    pub execution_lag: Duration,
    /// Whether clients waited because too much of theirs was not final.
    pub held_back: bool,
}

/// A replica's final state, in short.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Examination {
    /// How many transactions are final.
    pub final_transactions: u64,
    /// The digest of their sequence.
    pub log_digest: Digest,
    /// The digest of the state that they produce.
    pub state_digest: Digest,
}

/// What a run's replicas use.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Usage {
    /// Since the run began.
    pub cpu: Duration,
    /// Resident memory, or 0 if it is not known.
    pub rss_bytes: u64,
    /// How many cores they could use.
    pub cores: usize,
}
