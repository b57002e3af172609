//! What a harness measures and hands to a [`RunWriter`](crate::RunWriter).

use std::fmt;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::Latencies;

/// The part of a run that a second belongs to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Phase {
    /// The scenario's warm-up, and what is left of the start's backlog after it.
    #[default]
    Warmup,
    /// Load is offered, nothing is wrong, and waits are at their level.
    Steady,
    /// A fault is in force.
    Fault,
    /// A fault has ended, and transactions still wait longer than before it.
    Recovery,
    /// Load has stopped.
    Drain,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Warmup => "warmup",
            Self::Steady => "steady",
            Self::Fault => "fault",
            Self::Recovery => "recovery",
            Self::Drain => "drain",
        })
    }
}

/// How a run ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// All replicas agree, and every transaction is final exactly once.
    Pass,
    /// Replicas disagree about what is final, or made something final without a quorum.
    ///
    /// Also a history that is not linearizable: see [`Conclusion::verdict_name`].
    #[serde(alias = "nonlinearizable")]
    Diverged,
    /// A transaction is missing from the final order, or is in it twice.
    Lost,
    /// Transactions were still waiting when the run had to end.
    ///
    /// Also a check that reached its limits: see [`Conclusion::verdict_name`].
    #[serde(alias = "undecided")]
    Stalled,
    /// The run was stopped before it could be judged. The default, so that nothing passes by omission.
    #[default]
    Interrupted,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "pass",
            Self::Diverged => "diverged",
            Self::Lost => "lost",
            Self::Stalled => "stalled",
            Self::Interrupted => "interrupted",
        })
    }
}

/// What a client was told.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Answer {
    /// The transaction took effect.
    Applied,
    /// Its precondition failed.
    Aborted,
    /// Its replica was down or crashed.
    Failed,
}

/// What happened in one second, over the whole cluster. A transaction counts once, at its origin.
#[derive(Clone, Debug, Default)]
pub struct Second {
    /// Seconds since the load began.
    pub second: u64,
    /// The part of the run, as far as that is known yet. The end of the run may take `Steady` back.
    pub phase: Phase,
    /// Transactions scheduled.
    pub submitted: u64,
    /// Transactions first executed before being final.
    pub soft: u64,
    /// Transactions that became final, applied or aborted.
    pub finalized: u64,
    /// Those of `finalized` whose precondition failed.
    pub aborted: u64,
    /// Transactions whose client got an error.
    pub failed: u64,
    /// Those of `failed` that may have taken effect all the same. Only a run of nodes counts them.
    pub unknown: u64,
    /// Soft executions undone.
    pub rolled_back: u64,
    /// Those of `finalized` whose outcome differs from their soft answer.
    pub changed: u64,
    /// Bytes sent by all replicas.
    pub net_bytes: u64,
    /// The wait for each final answer given in this second.
    pub final_latency: Latencies,
    /// The wait for each soft answer given in this second.
    pub soft_latency: Latencies,
    /// CPU seconds used; `None` in a simulation.
    pub cpu_cores: Option<f64>,
    /// Resident memory; `None` in a simulation.
    pub rss_bytes: Option<u64>,
    /// The worst lateness of a timer; `None` in a simulation.
    pub scheduler_delay_ms: Option<f64>,
    /// How long a CPU quota held the replicas back, on the host where that was longest; `None` in virtual time.
    pub throttled_ms: Option<f64>,
    /// CPU time that the hypervisor took, on the host that lost most; `None` in virtual time.
    pub stolen_ms: Option<f64>,
    /// Consensus messages delivered; a broadcast counts once for each receiver.
    pub protocol_messages: u64,
    /// Transaction bytes delivered to replicas other than their origin.
    pub payload_bytes: u64,
    /// First answers, soft or final, that came within the scenario's deadline; `None` if there is no deadline.
    pub timely: Option<u64>,
    /// The same, if a transaction's first execution in the order counted in place of an interim answer.
    pub timely_ordered: Option<u64>,
    /// Those of `soft` that a merging replica gave from its old state, before they had a place in the order.
    pub interim: u64,
    /// Those of `changed` whose soft answer was an interim one.
    pub changed_interim: u64,
    /// Those of `changed` that belong to a conflicting pair which the load put in on purpose.
    pub changed_injected: u64,
    /// The same second by side of the partition; empty when the scenario has none.
    pub sides: Vec<SideSecond>,
}

/// What happened in one second on one side of a partition.
#[derive(Clone, Debug, Default)]
pub struct SideSecond {
    /// The side's name.
    pub side: String,
    /// How many replicas it has.
    pub replicas: usize,
    /// Transactions scheduled at its replicas.
    pub submitted: u64,
    /// Soft answers given by its replicas.
    pub soft: u64,
    /// Final answers given by its replicas.
    pub finalized: u64,
}

/// What became of the requests that were made in one second.
#[derive(Clone, Debug, Default)]
pub struct Requests {
    /// Seconds since the load began.
    pub second: u64,
    /// How many were made.
    pub submitted: u64,
    /// How many got their first answer within the scenario's deadline.
    pub timely: u64,
    /// The same, if a transaction's first execution in the order counted in place of an interim answer.
    pub timely_ordered: u64,
    /// How many got a soft answer.
    pub soft: u64,
    /// Those of `soft` whose final answer was the same; `None` if some never had one, nor an error.
    pub soft_kept: Option<u64>,
    /// Those of `soft` that changed, and belong to a conflicting pair which the load put in on purpose.
    pub changed_injected: u64,
    /// The waits for first answers, soft or final.
    pub first_latency: Latencies,
    /// The waits for final answers.
    pub final_latency: Latencies,
}

/// One transaction's life. Times count from the start of the load.
#[derive(Clone, Debug, Default)]
pub struct HistoryRow {
    /// Unique within the run.
    pub id: u64,
    /// The replica it was sent to.
    pub origin: u16,
    /// The kind of transaction.
    pub kind: &'static str,
    /// When it was scheduled.
    pub submitted_us: u64,
    /// When it got its soft answer.
    pub soft_us: Option<u64>,
    /// When it got its final answer.
    pub final_us: Option<u64>,
    /// Its index in the final order.
    pub position: Option<u64>,
    /// The soft answer.
    pub soft_outcome: Option<Answer>,
    /// The final answer.
    pub final_outcome: Option<Answer>,
}

/// One replica at the end of a run.
#[derive(Clone, Debug, Default)]
pub struct ReplicaRow {
    /// Its id.
    pub replica: u16,
    /// Whether it was running.
    pub up: bool,
    /// How many final transactions it holds.
    pub final_txs: u64,
    /// A digest of their sequence.
    pub log_digest: String,
    /// A digest of the state they produce.
    pub state_digest: String,
    /// What it sent from the start of the load, as UDP payload.
    pub sent_bytes: u64,
}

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
    #[serde(default)]
    pub merge_final_after_heal_ms: Option<f64>,
    /// The seconds that can count as an outage: those from the warm-up to the end of the load.
    #[serde(skip)]
    pub judged_seconds: Option<Range<u64>>,
    /// The longest that a connected majority had work and made nothing final.
    #[serde(default)]
    pub longest_stall_ms: Option<f64>,
    /// What to blame if the run did not keep up. It is stored only then, in [`RunSummary::kept_up_reason`].
    ///
    /// [`RunSummary::kept_up_reason`]: crate::RunSummary::kept_up_reason
    #[serde(skip)]
    pub likely_limit: Option<String>,
    /// CPU time of the whole run.
    pub cpu_seconds: Option<f64>,
    /// The total of [`Second::throttled_ms`].
    #[serde(default)]
    pub throttled_ms: Option<f64>,
    /// The total of [`Second::stolen_ms`].
    #[serde(default)]
    pub stolen_ms: Option<f64>,
    /// How long the cluster took to become ready.
    pub startup_ms: Option<f64>,
    /// The most resident memory.
    pub peak_rss_bytes: Option<u64>,
    /// The largest packet sent.
    pub packet_bytes: Option<u64>,
    /// The socket buffer size that the system granted.
    pub socket_buffer_bytes: Option<u64>,
    /// Contradicting pairs injected; `None` for nodes.
    pub conflict_pairs: Option<u64>,
    /// Blocks committed; `None` for nodes.
    pub blocks: Option<u64>,
    /// The faults of the scenario.
    pub faults: Vec<FaultSpan>,
    /// What the check of its history found, if the replicas were someone else's program.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub linearizability: Option<crate::Linearizability>,
    /// Where the replicas ran, if they were processes.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub hosts: Vec<crate::HostRow>,
}
