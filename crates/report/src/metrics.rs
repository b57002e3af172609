//! The one list of figures that summaries, pages, comparisons and sweeps all draw from.
//!
//! A new figure is one entry at the end of the list. The sum of a column needs none: see [`table!`](crate::table).

use std::sync::LazyLock;

use serde_json::Value;

use crate::Phase::Steady;
use crate::latencies::Distributions;
use crate::rows::SeriesRow;
use crate::run::{Run, ratio, sum};
use crate::table::{Column, Reader, Row};
use crate::text::Unit::{self, Bytes, Cores, Count, Millis, Rate, Ratio, Seconds, Share};
use crate::{Conclusion, FaultSpan, steady};

#[derive(Clone, Copy)]
pub(crate) struct Metric {
    /// Its name in `summary.json` and `sweep.csv`.
    pub key: &'static str,
    pub label: &'static str,
    pub unit: Unit,
    source: Source,
    applies: fn(&Run) -> bool,
}

/// How a run comes by a figure. A result's is the mean of its runs', but for `Waits`.
#[derive(Clone, Copy)]
enum Source {
    Total(Reader<SeriesRow>),
    Whole(Reader<Run>),
    Real(fn(&Run) -> Option<f64>),
    /// A mean of percentiles would be wrong, so a result's comes from the merged histograms.
    Waits(fn(&Distributions) -> Option<f64>),
    /// The harness measured it.
    Given(fn(&Conclusion) -> Option<f64>),
}

/// In the order of the columns of `sweep.csv`, which is the only reason why totals are named here.
pub(crate) static METRICS: LazyLock<Vec<Metric>> = LazyLock::new(|| {
    let has_log = |run: &Run| run.shows.log;
    let mut list = vec![
        real("steady_offered_tps", Rate, "Steady offered load", |run| {
            run.share_during(Steady, |row| Some(row.submitted), |_| Some(1))
        }),
        real("steady_tps", Rate, "Steady throughput", |run| {
            run.share_during(Steady, |row| Some(row.finalized), |_| Some(1))
        })
        .only_if(|run| run.peak(1).is_some() && (!run.summary.kept_up || steady::too_coarse(&run.rows).is_none())),
        wait("steady_p50_ms", "Steady finality, p50", |waits| waits.steady_final.quantile_ms(0.5)),
        wait("steady_p99_ms", "Steady finality, p99", |waits| waits.steady_final.quantile_ms(0.99)),
        real("fault_soft_share", Ratio, "Soft answers ÷ requests, in faults", |run| {
            run.answers_in_faults(|row| Some(row.soft))
        })
        .only_if(has_log),
        real("fault_final_share", Ratio, "Final answers ÷ requests, in faults", |run| {
            run.answers_in_faults(|row| Some(row.finalized))
        }),
        wait("fault_soft_p50_ms", "Soft latency during faults, p50", |waits| waits.fault_soft.quantile_ms(0.5)),
        real("peak_tps_1s", Rate, "Peak throughput, 1 s", |run| run.peak(1)),
        real("peak_tps_5s", Rate, "Peak throughput, 5 s", |run| run.peak(5)),
        real("peak_tps_10s", Rate, "Peak throughput, 10 s", |run| run.peak(10)),
        wait("max_final_ms", "Longest finality", |waits| waits.all_final.max_ms())
            .only_if(|run| run.total(|row| Some(row.finalized)) >= run.served()),
        given("first_final_after_heal_ms", Millis, "Heal to first finality", |run| run.first_final_after_heal_ms),
        given("backlog_drained_ms", Millis, "Heal to backlog drained", |run| run.backlog_drained_ms),
        real("changed_share", Share, "Changed, of the whole run's soft answers", |run| {
            run.share(|row| Some(row.changed), |row| Some(row.soft))
        }),
        real("aborted_share", Share, "Share aborted", |run| {
            run.share(|row| Some(row.aborted), |row| Some(row.finalized))
        }),
        total("submitted"),
        total("soft").only_if(has_log),
        total("final"),
        total("aborted"),
        total("failed"),
        total("rolled_back").only_if(has_log),
        total("changed").only_if(has_log),
        given("mean_tx_bytes", Bytes, "Mean transaction size", |run| run.mean_tx_bytes),
        real("steady_bytes_per_payload_byte", Count, "Bytes sent per payload byte", |run| {
            run.share_during(Steady, |row| Some(row.net_bytes), |row| row.payload_bytes)
        }),
        real("messages_per_block", Count, "Consensus messages per block", |run| {
            ratio(run.total(|row| Some(row.protocol_messages)), run.summary.blocks)
        }),
        real("steady_cpu_cores", Cores, "Steady CPU", |run| {
            let cores: Vec<f64> = run.during(Steady).filter_map(|row| row.cpu_cores).collect();
            (!cores.is_empty()).then(|| cores.iter().sum::<f64>() / cores.len() as f64)
        }),
        given("cpu_seconds", Count, "CPU seconds", |run| run.cpu_seconds),
        given("peak_rss_bytes", Bytes, "Peak memory", |run| Some(run.peak_rss_bytes? as f64)),
        real("max_scheduler_delay_ms", Millis, "Worst scheduler delay", |run| {
            run.rows.iter().filter_map(|row| row.scheduler_delay_ms).reduce(f64::max)
        }),
        given("startup_ms", Millis, "Start-up", |run| run.startup_ms),
        real("busiest_upload_ratio", Count, "Busiest replica's upload ÷ load", |run| {
            run.upload_ratios().reduce(f64::max)
        }),
        real("idlest_upload_ratio", Count, "Idlest replica's upload ÷ load", |run| {
            run.upload_ratios().reduce(f64::min)
        }),
        given("longest_stall_ms", Millis, "Longest stall of a majority", |run| run.longest_stall_ms),
        whole("outage_s", Seconds, "Outage with interim answers", |run| run.outage(|row| Some(row.timely))),
        given("merge_final_after_heal_ms", Millis, "Heal to first finality of a new commit", |run| {
            run.merge_final_after_heal_ms
        }),
        whole("ordered_outage_s", Seconds, "Outage without interim answers", |run| {
            run.outage(|row| row.timely_ordered)
        }),
        total("interim"),
        total("changed_interim"),
        total("changed_injected"),
        real("natural_changed_share", Share, "The same without the injected conflicts", |run| {
            let natural = run.total(|row| Some(row.changed))?.saturating_sub(run.total(|row| row.changed_injected)?);
            ratio(Some(natural), run.total(|row| Some(row.soft)))
        }),
        total("unknown"),
        real("timely_share", Share, "Answered in time, of the requests in faults", |run| {
            run.share_in_faults(|row| Some(row.timely), |row| Some(row.submitted))
        }),
        real("soft_kept_share", Share, "Soft answers kept, of those in faults", |run| {
            run.share_in_faults(|row| row.soft_kept, |row| row.soft)
        }),
        real("natural_kept_share", Share, "Soft answers kept, but for injected conflicts", |run| {
            run.share_in_faults(|row| Some(row.soft_kept? + row.changed_injected?), |row| row.soft)
        }),
        real("ordered_timely_share", Share, "Answered in time in faults, without interim answers", |run| {
            run.share_in_faults(|row| row.timely_ordered, |row| Some(row.submitted))
        }),
        // A crash with no end, or an overload, shows only here.
        real("overall_timely_share", Share, "Answered in time, of all requests", |run| {
            ratio(sum(run.judged()?, |row| Some(row.timely)), sum(run.judged()?, |row| Some(row.submitted)))
        }),
        given("lost_writes", Count, "Acknowledged writes lost", |run| Some(run.lost_writes? as f64)),
        given("visible_p50_ms", Millis, "Until all see a write, p50", |run| run.visible_p50_ms),
        given("visible_p99_ms", Millis, "Until all see a write, p99", |run| run.visible_p99_ms),
        given("visible_max_ms", Millis, "Until all see a write, longest", |run| run.visible_max_ms),
        given("messages_per_op", Count, "Messages per request", |run| run.messages_per_op),
        given("frames_dropped", Count, "Frames dropped by faults", |run| frames(run, |fault| fault.frames_dropped)),
        given("frames_delayed", Count, "Frames delayed by faults", |run| frames(run, |fault| fault.frames_delayed)),
    ];
    let unnamed: Vec<_> = totals().filter(|total| list.iter().all(|metric| metric.key != total.key)).collect();
    list.extend(unnamed);
    list
});

fn new(key: &'static str, unit: Unit, label: &'static str, source: Source) -> Metric {
    Metric { key, label, unit, source, applies: |_| true }
}

fn real(key: &'static str, unit: Unit, label: &'static str, of: fn(&Run) -> Option<f64>) -> Metric {
    new(key, unit, label, Source::Real(of))
}

fn whole(key: &'static str, unit: Unit, label: &'static str, of: Reader<Run>) -> Metric {
    new(key, unit, label, Source::Whole(of))
}

fn wait(key: &'static str, label: &'static str, of: fn(&Distributions) -> Option<f64>) -> Metric {
    new(key, Millis, label, Source::Waits(of))
}

fn given(key: &'static str, unit: Unit, label: &'static str, of: fn(&Conclusion) -> Option<f64>) -> Metric {
    new(key, unit, label, Source::Given(of))
}

fn frames(run: &Conclusion, of: fn(&FaultSpan) -> Option<u64>) -> Option<f64> {
    run.faults.iter().filter_map(of).reduce(u64::saturating_add).map(|frames| frames as f64)
}

fn totals() -> impl Iterator<Item = Metric> {
    let columns = SeriesRow::COLUMNS.iter();
    columns.filter_map(|Column { name, total }| total.map(|(label, cell)| new(name, Count, label, Source::Total(cell))))
}

fn total(column: &str) -> Metric {
    totals().find(|total| total.key == column).expect("the column has a total")
}

impl Metric {
    fn only_if(self, applies: fn(&Run) -> bool) -> Self {
        Self { applies, ..self }
    }

    /// What the run's summary stores; `None` if its conclusion has the figure already.
    pub fn work_out(&self, run: &Run) -> Option<Value> {
        let value = match self.source {
            Source::Total(cell) => run.total(cell).into(),
            Source::Whole(of) => of(run).into(),
            Source::Real(of) => of(run).into(),
            Source::Waits(of) => of(&run.waits).into(),
            Source::Given(_) => return None,
        };
        Some(if (self.applies)(run) { value } else { Value::Null })
    }

    pub fn of_run(&self, run: &Run) -> Option<f64> {
        match self.source {
            Source::Given(of) => of(&run.summary),
            _ => run.summary.figure(self.key).filter(|_| (self.applies)(run)),
        }
    }

    pub fn of_merged(&self, merged: &Distributions) -> Option<f64> {
        if let Source::Waits(of) = self.source { of(merged) } else { None }
    }
}

/// The outage that is shown first: the system's own, without interim answers.
pub(crate) const OWN_OUTAGE: &str = "own outage";
/// What is shown beside it, where there were interim answers.
pub(crate) const INTERIM_OUTAGE: &str = "interim outage";
/// The system's own share of timely answers, where there were interim answers.
pub(crate) const OWN_SHARE: &str = "own share";

/// Names that are shown, and are in no file: each with its label, the figure that it stands for in a result with
/// interim answers, and the one in any other.
const ALIASES: [(&str, &str, &str, Option<&str>); 3] = [
    (OWN_OUTAGE, "Outage", "ordered_outage_s", Some("outage_s")),
    (INTERIM_OUTAGE, "Outage with interim answers", "outage_s", None),
    (OWN_SHARE, "The same without interim answers", "ordered_timely_share", None),
];

/// The name in files of the figure `key`, if it has one in such a result.
pub(crate) fn stored_key(key: &str, has_interim: bool) -> Option<&str> {
    match ALIASES.into_iter().find(|alias| alias.0 == key) {
        Some((_, _, with, _)) if has_interim => Some(with),
        Some((.., without)) => without,
        None => Some(key),
    }
}

/// The metric called `key`, which comes from this crate's source and never from a file.
pub(crate) fn metric(key: &'static str) -> Metric {
    match ALIASES.into_iter().find(|alias| alias.0 == key) {
        Some((_, label, stored, _)) => Metric { key, label, ..metric(stored) },
        None => *METRICS.iter().find(|metric| metric.key == key).expect("the key is in METRICS"),
    }
}
