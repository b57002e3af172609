//! What a harness knows about a run once it has ended.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::{HostRow, Level, Verdict};

/// When a fault was in force; figures shade this span.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct FaultSpan {
    /// The scenario's `kind`, such as `partition`.
    pub kind: String,
    /// A few words for a figure.
    pub label: String,
    /// When it began.
    pub start_s: f64,
    /// When it ended; `None` if it never did.
    pub end_s: Option<f64>,
    /// The frames between servers that it lost.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frames_dropped: Option<u64>,
    /// Those that it held up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub frames_delayed: Option<u64>,
}

/// What most likely holds a run back.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Limit {
    /// `processor`, `link` or a scenario's key, if the evidence points to one.
    pub name: Option<&'static str>,
    /// A sentence that says why.
    pub evidence: String,
}

/// What is known about a run beyond its seconds.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Conclusion {
    /// The seed of this run.
    pub seed: u64,
    /// How it ended.
    pub verdict: Verdict,
    /// Why it did not pass.
    pub reason: Option<String>,
    /// When it went wrong, in load time, if that was at one moment.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub failed_at_ms: Option<f64>,
    /// Where its rows end, if a failure cut the last second short.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stopped_at_ms: Option<f64>,
    /// Whether all replicas were down with nothing on their disks at once, and had nowhere else to keep anything.
    #[serde(skip)]
    pub lost_every_disk: bool,
    /// Whether the machine, rather than the protocol, was the limit.
    pub overloaded: bool,
    /// The evidence for `overloaded`.
    pub overload_reason: Option<String>,
    /// Anything else that a reader of the figures should know.
    pub notes: Vec<String>,
    /// Mean encoded size of a transaction.
    pub mean_tx_bytes: Option<f64>,
    /// From the heal to the next final answer of a replica that was cut off.
    pub first_final_after_heal_ms: Option<f64>,
    /// From the heal until all that was submitted before it is final; `None` if that backlog ended in errors.
    pub backlog_drained_ms: Option<f64>,
    /// From the heal to the first final answer of a replica that was cut off, from a commit that was decided after it.
    pub merge_final_after_heal_ms: Option<f64>,
    /// The seconds that can count as an outage: those from the warm-up to the end of the load.
    #[serde(skip)]
    pub judged_seconds: Option<Range<u64>>,
    /// The longest that a connected majority had work and made nothing final.
    pub longest_stall_ms: Option<f64>,
    /// What to blame if the run did not keep up, for each of the `levels` or for all. It is stored only then.
    #[serde(skip)]
    pub likely_limits: Vec<Limit>,
    /// CPU time of the whole run.
    pub cpu_seconds: Option<f64>,
    /// The total of the column `throttled_ms`.
    pub throttled_ms: Option<f64>,
    /// The total of the column `stolen_ms`.
    pub stolen_ms: Option<f64>,
    /// How long the cluster took to become ready.
    pub startup_ms: Option<f64>,
    /// The most resident memory.
    pub peak_rss_bytes: Option<u64>,
    /// The largest packet sent.
    pub packet_bytes: Option<u64>,
    /// The socket buffer size that the system granted.
    pub socket_buffer_bytes: Option<u64>,
    /// Contradicting pairs injected; `None` if the system shows no log.
    pub conflict_pairs: Option<u64>,
    /// Blocks committed; `None` if the system shows no log.
    pub blocks: Option<u64>,
    /// Whether it ran to its end, so that its replicas have had their time to agree.
    #[serde(skip)]
    pub has_settled: bool,
    /// The writes to a set that were acknowledged, and that some replica lacks at the end.
    pub lost_writes: Option<u64>,
    /// The median time from such a write's acknowledgement to the last read that lacked it.
    pub visible_p50_ms: Option<f64>,
    /// Its 99th percentile.
    pub visible_p99_ms: Option<f64>,
    /// The longest.
    pub visible_max_ms: Option<f64>,
    /// Messages between nodes, for each request.
    pub messages_per_op: Option<f64>,
    /// The faults of the scenario.
    pub faults: Vec<FaultSpan>,
    /// The levels of its load, if that changes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub levels: Vec<Level>,
    /// What the check of its history found, if the system shows one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub linearizability: Option<Linearizability>,
    /// Where the replicas ran, if they were processes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hosts: Vec<HostRow>,
}

impl Conclusion {
    /// Marks the run as overloaded, for one more `reason`.
    pub fn add_overload(&mut self, reason: String) {
        let reasons = Vec::from_iter(self.overload_reason.take().into_iter().chain([reason]));
        (self.overloaded, self.overload_reason) = (true, Some(reasons.join("; ")));
    }
}

/// What the check of a run's history found.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Linearizability {
    /// Whether the history is linearizable; `None` if the check reached a limit first.
    pub linearizable: Option<bool>,
    /// The key whose operations are not.
    pub key: Option<String>,
    /// The few that show it.
    pub witness: Vec<WitnessOperation>,
    /// How many earlier ones also take part, and are left out.
    pub omitted: usize,
}

/// One of the operations that show a violation.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WitnessOperation {
    /// The node that was asked.
    pub node: u16,
    /// The request and its answer, such as `read → 3`.
    pub text: String,
    /// When it was sent, in load time.
    pub start_ms: f64,
    /// When it was answered; `None` if its outcome is unknown.
    pub end_ms: Option<f64>,
    /// Whether it is the first answer that cannot be explained.
    pub culprit: bool,
}
