//! What a system under test says of itself, once and as data.

use std::time::Duration;

/// What a system under test lets riftbench see, beside its final answers. Its columns, checks and figures follow.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shows {
    /// Its log: each transaction's batch, its answers ahead of the commit, its place, and the digests at the end.
    pub log: bool,
    /// A history of its clients' operations. Those clients give up by themselves, and may never learn an outcome.
    pub history: bool,
    /// The messages between its replicas, while it is [listened](crate::observe::Order::Listen) to.
    pub messages: bool,
}

/// What the checks hold a system to, and allow it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Terms {
    /// Whether every side of a partition keeps the order that it has speculated on.
    pub speculative: bool,
    /// How many replicas a commit takes, if it tolerates lies. Otherwise that is a bare majority.
    pub quorum: Option<usize>,
    /// Whether messages go around a cut link. If not, progress is owed only by replicas that are all linked.
    pub relays: bool,
    /// About how many links a message crosses.
    pub hops: u32,
    /// The least and the most that its longest timer can be.
    pub timers: (Duration, Duration),
    /// How long a partition may take to strike. `None` if something else makes it, at times of its own.
    pub strike: Option<Duration>,
    /// How long a request waits for others to go with it.
    pub batch_interval: Duration,
    /// The most that one entry of its log orders.
    pub block_bytes: usize,
    /// How long the search for an order of its history may take.
    pub search_time: Duration,
    /// How much memory that may take.
    pub search_bytes: u64,
}

/// The file in which a system keeps its [history](Shows::history), within the run's folder.
pub const HISTORY: &str = "history.jsonl";
