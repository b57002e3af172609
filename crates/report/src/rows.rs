//! The rows of the CSV files that are both written and read back. Field order is column order.

use serde::{Deserialize, Serialize};

use crate::{Phase, Requests, Second};

pub(crate) const SERIES_COLUMNS: &str = "second,phase,submitted,soft,final,aborted,failed,rolled_back,changed,pending,\
    final_p50_ms,final_p99_ms,final_max_ms,soft_p50_ms,soft_p99_ms,net_bytes,\
    cpu_cores,rss_bytes,scheduler_delay_ms,protocol_messages,payload_bytes,timely,\
    timely_ordered,interim,changed_interim,changed_injected,throttled_ms,stolen_ms,unknown";

/// A row of `timeseries.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SeriesRow {
    pub second: u64,
    pub phase: Phase,
    pub submitted: u64,
    pub soft: u64,
    #[serde(rename = "final")]
    pub finalized: u64,
    pub aborted: u64,
    pub failed: u64,
    pub rolled_back: u64,
    pub changed: u64,
    /// Signed, so that a transaction answered twice shows in the file instead of being clamped away.
    pub pending: i64,
    pub final_p50_ms: Option<f64>,
    pub final_p99_ms: Option<f64>,
    pub final_max_ms: Option<f64>,
    pub soft_p50_ms: Option<f64>,
    pub soft_p99_ms: Option<f64>,
    pub net_bytes: u64,
    pub cpu_cores: Option<f64>,
    pub rss_bytes: Option<u64>,
    pub scheduler_delay_ms: Option<f64>,
    pub protocol_messages: u64,
    pub payload_bytes: Option<u64>,
    #[serde(default)]
    pub timely: Option<u64>,
    #[serde(default)]
    pub timely_ordered: Option<u64>,
    #[serde(default)]
    pub interim: Option<u64>,
    #[serde(default)]
    pub changed_interim: Option<u64>,
    #[serde(default)]
    pub changed_injected: Option<u64>,
    #[serde(default)]
    pub throttled_ms: Option<f64>,
    #[serde(default)]
    pub stolen_ms: Option<f64>,
    #[serde(default)]
    pub unknown: Option<u64>,
}

impl SeriesRow {
    pub fn new(second: &Second, pending_before: i64) -> Self {
        Self {
            second: second.second,
            phase: second.phase,
            submitted: second.submitted,
            soft: second.soft,
            finalized: second.finalized,
            aborted: second.aborted,
            failed: second.failed,
            rolled_back: second.rolled_back,
            changed: second.changed,
            pending: pending_before + second.submitted as i64 - second.finalized as i64 - second.failed as i64,
            final_p50_ms: second.final_latency.quantile_ms(0.5),
            final_p99_ms: second.final_latency.quantile_ms(0.99),
            final_max_ms: second.final_latency.max_ms(),
            soft_p50_ms: second.soft_latency.quantile_ms(0.5),
            soft_p99_ms: second.soft_latency.quantile_ms(0.99),
            net_bytes: second.net_bytes,
            cpu_cores: second.cpu_cores.map(thousandths),
            rss_bytes: second.rss_bytes,
            scheduler_delay_ms: second.scheduler_delay_ms.map(thousandths),
            protocol_messages: second.protocol_messages,
            payload_bytes: Some(second.payload_bytes),
            timely: second.timely,
            timely_ordered: second.timely_ordered,
            interim: Some(second.interim),
            changed_interim: Some(second.changed_interim),
            changed_injected: Some(second.changed_injected),
            throttled_ms: second.throttled_ms,
            stolen_ms: second.stolen_ms,
            unknown: None,
        }
    }

    /// The row of a second of someone else's program, which has no batches and no merges.
    pub fn of_nodes(self, second: &Second) -> Self {
        let (payload_bytes, timely_ordered, interim, changed_interim, changed_injected) = Default::default();
        let unknown = Some(second.unknown);
        Self { payload_bytes, timely_ordered, interim, changed_interim, changed_injected, unknown, ..self }
    }
}

pub(crate) const REQUEST_COLUMNS: &str = "second,submitted,first_p50_ms,first_p99_ms,final_p50_ms,final_p99_ms,timely,\
    timely_ordered,soft,soft_kept,changed_injected";

/// A row of `requests.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct RequestRow {
    pub second: u64,
    pub submitted: u64,
    pub first_p50_ms: Option<f64>,
    pub first_p99_ms: Option<f64>,
    pub final_p50_ms: Option<f64>,
    pub final_p99_ms: Option<f64>,
    pub timely: u64,
    #[serde(default)]
    pub timely_ordered: Option<u64>,
    #[serde(default)]
    pub soft: Option<u64>,
    #[serde(default)]
    pub soft_kept: Option<u64>,
    #[serde(default)]
    pub changed_injected: Option<u64>,
}

impl RequestRow {
    pub fn new(requests: &Requests) -> Self {
        Self {
            second: requests.second,
            submitted: requests.submitted,
            first_p50_ms: requests.first_latency.quantile_ms(0.5),
            first_p99_ms: requests.first_latency.quantile_ms(0.99),
            final_p50_ms: requests.final_latency.quantile_ms(0.5),
            final_p99_ms: requests.final_latency.quantile_ms(0.99),
            timely: requests.timely,
            timely_ordered: Some(requests.timely_ordered),
            soft: Some(requests.soft),
            soft_kept: requests.soft_kept,
            changed_injected: Some(requests.changed_injected),
        }
    }

    /// The row of someone else's program, whose every answer is final.
    pub fn of_nodes(self) -> Self {
        Self { timely_ordered: None, soft: None, soft_kept: None, changed_injected: None, ..self }
    }
}

pub(crate) const SIDE_COLUMNS: &str = "second,side,replicas,submitted,soft,final";

/// A row of `sides.csv`.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct SideRow {
    pub second: u64,
    pub side: String,
    pub replicas: usize,
    pub submitted: u64,
    pub soft: Option<u64>,
    #[serde(rename = "final")]
    pub finalized: u64,
}

/// What is read back of a row of `replicas.csv`. Older results do not say what was sent.
#[derive(Clone, Debug, Deserialize)]
pub(crate) struct UploadRow {
    #[serde(default)]
    pub sent_bytes: Option<u64>,
}

pub(crate) fn thousandths(value: f64) -> f64 {
    (value * 1e3).round() / 1e3
}
