//! What a harness measures and hands to a [`RunWriter`](crate::RunWriter), and the CSV columns that it becomes.
//!
//! A new counter is one entry at the end of its [`table!`]. Its cell must be an `Option`, since stored files lack it.

use std::fmt;

use riftbench_core::Shows;
use serde::{Deserialize, Serialize};

use crate::Latencies;
use crate::table::{Column, Reader, Row, table};
use crate::text::{inert_cell, thousandths};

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
    /// The load is changing, or waits are not yet at their level after that.
    Ramp,
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

table! {
    /// What happened in one second, over the whole cluster. A transaction counts once, at its origin.
    Second => SeriesRow {
        /// Seconds since the load began.
        second: u64 => u64;
        /// The part of the run, as far as that is known yet. The end of the run may take `Steady` back.
        phase: Phase => Phase;
        /// Transactions scheduled.
        submitted: u64 => u64, total "Submitted";
        /// Transactions first executed before being final.
        soft: u64 => u64, total "Soft answers";
        /// Transactions that became final, applied or aborted.
        finalized: u64 => u64, as "final", total "Final answers";
        /// Those of `finalized` whose precondition failed.
        aborted: u64 => u64, total "Aborted";
        /// Transactions whose client got an error.
        failed: u64 => u64, total "Failed";
        /// Soft executions undone.
        rolled_back: u64 => u64, total "Rolled back";
        /// Those of `finalized` whose outcome, or what they read, differs from their soft answer.
        changed: u64 => u64, total "Changed";
        // The writer adds the backlog so far. It is signed, so that a transaction answered twice shows in the file.
        + pending: i64 = *submitted as i64 - *finalized as i64 - *failed as i64;
        /// The wait for each final answer given in this second.
        final_latency: Latencies;
        + final_p50_ms: Option<f64> = final_latency.quantile_ms(0.5);
        + final_p99_ms: Option<f64> = final_latency.quantile_ms(0.99);
        + final_max_ms: Option<f64> = final_latency.max_ms();
        /// The wait for each soft answer given in this second.
        soft_latency: Latencies;
        + soft_p50_ms: Option<f64> = soft_latency.quantile_ms(0.5);
        + soft_p99_ms: Option<f64> = soft_latency.quantile_ms(0.99);
        /// Bytes sent by all replicas.
        net_bytes: u64 => u64;
        /// CPU seconds used; `None` in a simulation.
        cpu_cores: Option<f64>;
        + cpu_cores: Option<f64> = cpu_cores.map(thousandths);
        /// Resident memory; `None` in a simulation.
        rss_bytes: Option<u64> => Option<u64>;
        /// The worst lateness of a timer; `None` in a simulation.
        scheduler_delay_ms: Option<f64>;
        + scheduler_delay_ms: Option<f64> = scheduler_delay_ms.map(thousandths);
        /// Consensus messages delivered; a broadcast counts once for each receiver.
        protocol_messages: u64 => u64;
        /// Transaction bytes delivered to replicas other than their origin.
        payload_bytes: u64 => Option<u64>, if log;
        /// First answers, soft or final, that came within the scenario's deadline; `None` if there is no deadline.
        timely: Option<u64> => Option<u64>;
        /// The same, if a transaction's first execution in the order counted in place of an interim answer.
        timely_ordered: Option<u64> => Option<u64>, if log;
        /// Those of `soft` that a merging replica gave from its old state, before they had a place in the order.
        interim: u64 => Option<u64>, if log, total "Interim answers";
        /// Those of `changed` whose soft answer was an interim one.
        changed_interim: u64 => Option<u64>, if log, total "Changed, of the interim answers";
        /// Those of `changed` that belong to a conflicting pair which the load put in on purpose.
        changed_injected: u64 => Option<u64>, if log, total "Changed by injected conflicts";
        /// How long a CPU quota held the replicas back, on the host where that was longest; `None` in virtual time.
        throttled_ms: Option<f64> => Option<f64>;
        /// CPU time that the hypervisor took, on the host that lost most; `None` in virtual time.
        stolen_ms: Option<f64> => Option<f64>;
        /// Those of `failed` that may have taken effect all the same.
        unknown: u64 => Option<u64>, if history, total "Failed with an unknown outcome";
        /// The same second by side of the partition; empty when the scenario has none.
        sides: Vec<SideSecond>;
    }
}

table! {
    /// What happened in one second on one side of a partition.
    SideSecond => SideRow {
        /// The side's name.
        side: String;
        // The writer knows which.
        + second: u64 = 0;
        + side: String = inert_cell(side);
        /// How many replicas it has.
        replicas: usize => usize;
        /// Transactions scheduled at its replicas.
        submitted: u64 => u64;
        /// Soft answers given by its replicas.
        soft: u64 => Option<u64>, if log;
        /// Final answers given by its replicas.
        finalized: u64 => u64, as "final";
    }
}

table! {
    /// What became of the requests that were made in one second.
    Requests => RequestRow {
        /// Seconds since the load began.
        second: u64 => u64;
        /// How many were made, but for those that a replica had not answered before it lied.
        submitted: u64 => u64;
        /// The waits for first answers, soft or final.
        first_latency: Latencies;
        + first_p50_ms: Option<f64> = first_latency.quantile_ms(0.5);
        + first_p99_ms: Option<f64> = first_latency.quantile_ms(0.99);
        /// The waits for final answers.
        final_latency: Latencies;
        + final_p50_ms: Option<f64> = final_latency.quantile_ms(0.5);
        + final_p99_ms: Option<f64> = final_latency.quantile_ms(0.99);
        /// How many got their first answer within the scenario's deadline.
        timely: u64 => u64;
        /// The same, if a transaction's first execution in the order counted in place of an interim answer.
        timely_ordered: u64 => Option<u64>, if log;
        /// How many got a soft answer.
        soft: u64 => Option<u64>, if log;
        /// Those of `soft` whose final answer was the same; `None` if some never had one, nor an error.
        soft_kept: Option<u64> => Option<u64>, if log;
        /// Those of `soft` that changed, and belong to a conflicting pair which the load put in on purpose.
        changed_injected: u64 => Option<u64>, if log;
    }
}

table! {
    /// One replica at the end of a run.
    ReplicaRow => StoredReplica {
        /// Its id.
        replica: u16 => u16;
        /// Whether it was running.
        up: bool => bool;
        /// How many final transactions it holds.
        final_txs: u64 => Option<u64>, if log;
        /// A digest of their sequence.
        log_digest: String;
        + log_digest: String = inert_cell(log_digest);
        /// A digest of the state they produce.
        state_digest: String;
        + state_digest: String = inert_cell(state_digest);
        /// What it sent from the start of the load, as UDP payload.
        sent_bytes: u64 => Option<u64>;
        /// Whether a `byzantine` fault hit it. If so, all but `sent_bytes` is from before that.
        lied: bool;
        + honest: Option<bool> = Some(!lied);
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
    /// Of a soft answer: it was applied, as the final one was, but read other values.
    Changed,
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
    /// The record that it is about.
    pub key: Option<u32>,
    /// What the soft answer read.
    pub soft_value: Option<u32>,
    /// What the final answer read.
    pub final_value: Option<u32>,
}
