//! What passes between a run and its replicas. It goes beside the network under test, so no fault touches it.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Behaviour, Digest, Height, Outcome, ReplicaId, Request, Skew, Time};

/// What a run does to a replica, or asks of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Order {
    /// The load starts at this time on the run clock.
    Begin(Time),
    /// The fault with this index is aimed at this replica.
    Aim(usize, ReplicaId),
    /// Lose all that is not in the store.
    Crash,
    /// It is down, and its disk loses this.
    Lose(Loss),
    /// Start from the store.
    Restart,
    /// Freeze.
    Pause,
    /// Go on after a pause.
    Resume,
    /// From now on, take this many per cent of the usual time over everything. Only an emulated processor can.
    Slow(u32),
    /// From now on, its clock is this wrong. The skew counts in load time.
    Clock(Skew),
    /// From now on, a sync takes this much longer.
    SyncDelay(Duration),
    /// From now on it lies in this way, or no longer does.
    Lie(Option<Behaviour>),
    /// From now on, [tell](News::Note) of each message and commit, or stop.
    Listen(bool),
    /// Check the application's invariants.
    Check,
    /// Check them, and report the digests.
    Examine,
}

/// What a disk loses at a crash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Loss {
    /// What was written and not yet synced, as in a power cut.
    Unsynced,
    /// Everything.
    All,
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
#[expect(missing_docs, reason = "the variants describe their fields")]
pub enum News {
    /// It has started, and serves the transactions scheduled from now on.
    Up,
    /// It was crashed.
    Down,
    /// In that crash its disk lost this.
    Lost(Loss),
    /// It stopped by itself, for this reason.
    Died(String),
    /// It made the batch with this number, of these `requests` and this size.
    Sealed { sequence: u32, requests: Vec<Request>, bytes: u64 },
    /// A request that was `scheduled` then, in load time, has come to its end. That is all that a system without a
    /// [log](crate::Shows::log) tells of it. `id` is its place in the whole cluster's schedule.
    Reply { id: u64, scheduled: Time, told: Told },
    /// Its clients are answered.
    Answer(Answer),
    /// Its log changed.
    Log(LogEvent),
    /// It has won the election of this term, or with `None` has stepped down.
    Leads(Option<u64>),
    /// It says this ten times a second.
    Status(Status),
    /// This invariant of the application does not hold.
    Broken(String),
    /// The answer to [`Order::Examine`].
    Examined(Examination),
    /// It tells this only while it is [listened](Order::Listen) to.
    Note(Box<Note>),
}

/// A step of a system's own conversation.
///
/// A message goes by its sender and its `id`. Equal messages to one replica may share an id, as they merge on their way.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the variants describe their fields")]
pub enum Note {
    /// A message leaves for one replica or, with none, for all others. `words` may be empty.
    Sent { id: u64, to: Option<ReplicaId>, kind: String, bytes: u64, words: String },
    /// A message is handed over, after a fault has `held` it for so long. It may be a copy of one that was before.
    Got { id: u64, from: ReplicaId, held: Duration, is_copy: bool, reaction: Reaction },
    /// A `messages` fault drops a message as it arrives.
    Dropped { id: u64, from: ReplicaId },
    /// The entry that these `words` describe is committed.
    Committed { height: Height, words: String },
}

/// What a replica made of a message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Reaction {
    /// The last height that it committed because of it.
    pub commits: Option<Height>,
    /// Whether it chose not to pass it on.
    pub stops: bool,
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

/// What this replica's own clients are to be told about its batch with this `sequence` number.
#[derive(Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the variants describe their fields")]
pub enum Answer {
    /// It was executed before its commit.
    Soft { sequence: u32, outcomes: Outcomes },
    /// That execution was undone.
    RolledBack { sequence: u32 },
    /// It is final.
    Final(Receipt),
    /// It was executed during a merge, on the state from before it, and has no place in the order yet.
    Interim { sequence: u32, outcomes: Outcomes },
}

/// The outcomes of one batch. Those that are just applied are left out, as most batches have no others.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Outcomes(Vec<(u32, u32)>);

impl Outcomes {
    /// Each is kept as twice its index, plus one for a read, and then what it read.
    pub fn new(outcomes: &[Outcome]) -> Self {
        let others = (0..).zip(outcomes).filter(|(_, outcome)| **outcome != Outcome::Applied);
        Self(others.map(|(at, outcome)| outcome.value().map_or((2 * at, 0), |value| (2 * at + 1, value))).collect())
    }

    /// What became of the transaction at `index` of the batch.
    pub fn get(&self, index: u32) -> Outcome {
        match self.0.binary_search_by_key(&index, |(mark, _)| mark / 2).map(|at| self.0[at]) {
            Ok((mark, value)) if mark % 2 == 1 => Outcome::Read(value),
            Ok(_) => Outcome::Aborted,
            Err(_) => Outcome::Applied,
        }
    }
}

/// The final answers to one batch.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Receipt {
    /// The batch's number.
    pub sequence: u32,
    /// The place of its first transaction in the final order.
    pub position: u64,
    /// What became of its transactions.
    pub outcomes: Outcomes,
}

/// What a client knows of its request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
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

/// A change to a replica's log, as the checks see it. A `chain` is the digest of the log up to an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the variants describe their fields")]
pub enum LogEvent {
    /// A new life begins, with this much committed in the store.
    Started { committed: Height },
    /// A peer's snapshot is installed.
    Snapshot { height: Height },
    /// The log is now this one committed entry.
    Based { height: Height, chain: u64 },
    /// An entry is added.
    Appended { chain: u64 },
    /// The entries above `height` are rolled back.
    Truncated { height: Height },
    /// The entries up to `height` are committed.
    Committed { height: Height },
    /// Execution has made everything up to `height` final: so many `transactions`, with this `digest`.
    Finalized { height: Height, transactions: u64, digest: u64 },
}

/// How a replica is getting on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Progress {
    /// How many replicas its messages reach, itself included.
    pub members: usize,
    /// The last committed entry.
    pub committed: Height,
    /// How many transactions are final.
    pub final_transactions: u64,
    /// Whether every batch that it holds is final.
    pub quiet: bool,
    /// The latest winner or leader that it knows of.
    pub proposer: Option<ReplicaId>,
}
