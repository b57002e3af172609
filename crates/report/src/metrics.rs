//! The one list of figures that summaries, pages, comparisons and sweeps all draw from.

use crate::RunSummary;
use crate::latencies::Distributions;
use crate::text::Unit::{self, Bytes, Cores, Count, Millis, Rate, Ratio, Seconds, Share};

pub(crate) struct Metric {
    /// Its name in `summary.json` and `sweep.csv`.
    pub key: &'static str,
    pub label: &'static str,
    pub unit: Unit,
    pub of_run: fn(&RunSummary) -> Option<f64>,
}

macro_rules! metric {
    ($key:ident, $unit:expr, $label:expr) => {
        Metric { key: stringify!($key), label: $label, unit: $unit, of_run: |run| run.$key }
    };
    ($key:literal, $unit:expr, $label:expr, $of_run:expr) => {
        Metric { key: $key, label: $label, unit: $unit, of_run: $of_run }
    };
}

pub(crate) const METRICS: &[Metric] = &[
    metric!(steady_offered_tps, Rate, "Steady offered load"),
    metric!(steady_tps, Rate, "Steady throughput"),
    metric!(steady_p50_ms, Millis, "Steady finality, p50"),
    metric!(steady_p99_ms, Millis, "Steady finality, p99"),
    metric!(fault_soft_share, Ratio, "Soft answers ÷ requests, in faults"),
    metric!(fault_final_share, Ratio, "Final answers ÷ requests, in faults"),
    metric!(fault_soft_p50_ms, Millis, "Soft latency during faults, p50"),
    metric!(peak_tps_1s, Rate, "Peak throughput, 1 s"),
    metric!(peak_tps_5s, Rate, "Peak throughput, 5 s"),
    metric!(peak_tps_10s, Rate, "Peak throughput, 10 s"),
    metric!(max_final_ms, Millis, "Longest finality"),
    metric!(first_final_after_heal_ms, Millis, "Heal to first finality"),
    metric!(backlog_drained_ms, Millis, "Heal to backlog drained"),
    metric!(changed_share, Share, "Changed, of the whole run's soft answers"),
    metric!(aborted_share, Share, "Share aborted"),
    metric!("submitted", Count, "Submitted", |run| Some(run.submitted as f64)),
    metric!("soft", Count, "Soft answers", |run| Some(run.soft? as f64)),
    metric!("final", Count, "Final answers", |run| Some(run.finalized as f64)),
    metric!("aborted", Count, "Aborted", |run| Some(run.aborted as f64)),
    metric!("failed", Count, "Failed", |run| Some(run.failed as f64)),
    metric!("rolled_back", Count, "Rolled back", |run| if_ours(run, run.rolled_back)),
    metric!("changed", Count, "Changed", |run| if_ours(run, run.changed)),
    metric!(mean_tx_bytes, Bytes, "Mean transaction size"),
    metric!(steady_bytes_per_payload_byte, Count, "Bytes sent per payload byte"),
    metric!(messages_per_block, Count, "Consensus messages per block"),
    metric!(steady_cpu_cores, Cores, "Steady CPU"),
    metric!(cpu_seconds, Count, "CPU seconds"),
    metric!("peak_rss_bytes", Bytes, "Peak memory", |run| run.peak_rss_bytes.map(|bytes| bytes as f64)),
    metric!(max_scheduler_delay_ms, Millis, "Worst scheduler delay"),
    metric!(startup_ms, Millis, "Start-up"),
    metric!(busiest_upload_ratio, Count, "Busiest replica's upload ÷ load"),
    metric!(idlest_upload_ratio, Count, "Idlest replica's upload ÷ load"),
    metric!(longest_stall_ms, Millis, "Longest stall of a majority"),
    metric!("outage_s", Seconds, "Outage with interim answers", |run| run.outage_s.map(|seconds| seconds as f64)),
    metric!(merge_final_after_heal_ms, Millis, "Heal to first finality of a new commit"),
    metric!("ordered_outage_s", Seconds, "Outage without interim answers", |run| Some(run.ordered_outage_s? as f64)),
    metric!("interim", Count, "Interim answers", |run| Some(run.interim? as f64)),
    metric!("changed_interim", Count, "Changed, of the interim answers", |run| Some(run.changed_interim? as f64)),
    metric!("changed_injected", Count, "Changed by injected conflicts", |run| Some(run.changed_injected? as f64)),
    metric!(natural_changed_share, Share, "The same without the injected conflicts"),
    metric!("unknown", Count, "Failed with an unknown outcome", |run| Some(run.unknown? as f64)),
    metric!(timely_share, Share, "Answered in time, of the requests in faults"),
    metric!(soft_kept_share, Share, "Soft answers kept, of those in faults"),
    metric!(natural_kept_share, Share, "Soft answers kept, but for injected conflicts"),
    metric!(ordered_timely_share, Share, "Answered in time in faults, without interim answers"),
    metric!(overall_timely_share, Share, "Answered in time, of all requests"),
];

/// The outage that is shown first: the system's own, without interim answers.
pub(crate) const OWN_OUTAGE: &str = "own outage";
/// What is shown beside it, where there were interim answers.
pub(crate) const INTERIM_OUTAGE: &str = "interim outage";

/// `ordered_timely_share`, where there were interim answers.
pub(crate) const OWN_SHARE: &str = "own share";

/// Other names for figures above. They are shown, and are in no file.
const SHOWN: &[Metric] = &[
    Metric {
        key: OWN_OUTAGE,
        label: "Outage",
        unit: Seconds,
        of_run: |run| Some(run.ordered_outage_s.or(run.outage_s.filter(|_| run.interim.is_none()))? as f64),
    },
    Metric {
        key: INTERIM_OUTAGE,
        label: "Outage with interim answers",
        unit: Seconds,
        of_run: |run| Some(run.outage_s? as f64),
    },
    Metric {
        key: OWN_SHARE,
        label: "The same without interim answers",
        unit: Share,
        of_run: |run| run.ordered_timely_share,
    },
];

/// A count that has no meaning for someone else's program.
fn if_ours(run: &RunSummary, count: u64) -> Option<f64> {
    run.unknown.is_none().then_some(count as f64)
}

/// The metric called `key`, which comes from this crate's source and never from a file.
pub(crate) fn metric(key: &str) -> &'static Metric {
    METRICS.iter().chain(SHOWN).find(|metric| metric.key == key).expect("the key is in METRICS")
}

impl Metric {
    /// The figure over all runs at once, for those where a mean of the runs' figures would be wrong.
    pub fn of_merged(&self, merged: &Distributions) -> Option<f64> {
        match self.key {
            "steady_p50_ms" => merged.steady_final.quantile_ms(0.5),
            "steady_p99_ms" => merged.steady_final.quantile_ms(0.99),
            "fault_soft_p50_ms" => merged.fault_soft.quantile_ms(0.5),
            "max_final_ms" => merged.all_final.max_ms(),
            _ => None,
        }
    }
}
