use std::ops::Deref;

use serde::{Deserialize, Serialize};

use crate::availability::{outage, overall_share, share_in_faults};
use crate::files::FORMAT;
use crate::hlog::Log;
use crate::latencies::Distributions;
use crate::nature::Nature;
use crate::rows::{RequestRow, SeriesRow};
use crate::{Conclusion, Error, Phase, Verdict, keeping_up, steady};

/// What a run's figures are worked out from.
pub(crate) struct Measured {
    pub rows: Vec<SeriesRow>,
    /// Empty if the result does not say.
    pub requests: Vec<RequestRow>,
    /// What each replica sent. Empty if the result does not say.
    pub uploads: Vec<u64>,
    pub log: Log,
}

impl Measured {
    pub fn distributions(&self) -> Result<Distributions, Error> {
        let (mut merged, has_steady) = (Distributions::default(), steady::too_few(&self.rows).is_none());
        for row in &self.rows {
            if row.final_p50_ms.is_some() {
                let latencies = self.log.latencies(row.second, true)?;
                merged.all_final.merge(&latencies);
                if row.phase == Phase::Steady && has_steady {
                    merged.steady_final.merge(&latencies);
                }
            }
            if row.soft_p50_ms.is_some() && row.phase == Phase::Fault {
                merged.fault_soft.merge(&self.log.latencies(row.second, false)?);
            }
        }
        Ok(merged)
    }
}

/// The figures of one run: `run-N/summary.json`. A figure that does not apply is `None`.
///
/// The fields of its [`Conclusion`] sit beside the others in the file, and can be read that way here too.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct RunSummary {
    /// The version of the file's format.
    pub format: u32,
    /// Whether time was virtual.
    pub simulated: bool,
    /// Whether it was emulated: in virtual time, but with QUIC and processors.
    #[serde(default)]
    pub emulated: bool,
    /// The emulated hardware, in a few words. The scenario has the whole table.
    #[serde(default)]
    pub hardware: Option<String>,
    /// The verdict, and all else that does not follow from the seconds.
    #[serde(flatten)]
    pub conclusion: Conclusion,
    /// Whether at least 90% of the load became final in the steady seconds, and waits did not keep growing.
    #[serde(default = "keeping_up::unless_shown_otherwise")]
    pub kept_up: bool,
    /// If not, by how much it fell short, and the likely limit. The notes have this too.
    #[serde(default)]
    pub kept_up_reason: Option<String>,
    /// Rows in `timeseries.csv`.
    pub seconds: u64,
    /// Sides in `sides.csv`.
    pub sides: usize,
    /// Transactions scheduled.
    pub submitted: u64,
    /// Transactions that got a soft answer; `None` for nodes.
    pub soft: Option<u64>,
    /// Transactions that became final.
    #[serde(rename = "final")]
    pub finalized: u64,
    /// Those of `finalized` whose precondition failed.
    pub aborted: u64,
    /// Transactions whose client got an error.
    pub failed: u64,
    /// Soft executions undone.
    pub rolled_back: u64,
    /// Final answers that differ from their soft answer.
    pub changed: u64,
    /// Bytes sent by all replicas.
    pub net_bytes: u64,
    /// Consensus messages delivered; a broadcast counts once for each receiver.
    pub protocol_messages: u64,
    /// Transactions scheduled per steady second.
    pub steady_offered_tps: Option<f64>,
    /// Final answers per steady second.
    pub steady_tps: Option<f64>,
    /// Median wait for the final answers of steady seconds.
    pub steady_p50_ms: Option<f64>,
    /// Their 99th percentile.
    pub steady_p99_ms: Option<f64>,
    /// The most final answers in one second.
    pub peak_tps_1s: Option<f64>,
    /// The highest mean over 5 consecutive seconds.
    pub peak_tps_5s: Option<f64>,
    /// The highest mean over 10 consecutive seconds.
    pub peak_tps_10s: Option<f64>,
    /// The longest wait for a final answer.
    pub max_final_ms: Option<f64>,
    /// Soft answers per transaction scheduled, over the fault seconds.
    pub fault_soft_share: Option<f64>,
    /// Final answers per transaction scheduled, over the fault seconds.
    pub fault_final_share: Option<f64>,
    /// Median wait for the soft answers of fault seconds.
    pub fault_soft_p50_ms: Option<f64>,
    /// `changed` over `soft`.
    pub changed_share: Option<f64>,
    /// `aborted` over `finalized`.
    pub aborted_share: Option<f64>,
    /// Mean CPU use in steady seconds.
    pub steady_cpu_cores: Option<f64>,
    /// Bytes sent per transaction byte delivered, in steady seconds.
    pub steady_bytes_per_payload_byte: Option<f64>,
    /// Consensus messages per committed block.
    pub messages_per_block: Option<f64>,
    /// The worst lateness of a timer.
    pub max_scheduler_delay_ms: Option<f64>,
    /// The most that one replica sent, over the bytes of all transactions submitted that did not fail.
    #[serde(default)]
    pub busiest_upload_ratio: Option<f64>,
    /// The least that one replica sent, likewise.
    #[serde(default)]
    pub idlest_upload_ratio: Option<f64>,
    /// Those of `soft` that a merging replica gave from its old state.
    #[serde(default)]
    pub interim: Option<u64>,
    /// Those of `changed` whose soft answer was an interim one.
    #[serde(default)]
    pub changed_interim: Option<u64>,
    /// Those of `changed` that belong to an injected conflict.
    #[serde(default)]
    pub changed_injected: Option<u64>,
    /// The rest of `changed`, over `soft`.
    #[serde(default)]
    pub natural_changed_share: Option<f64>,
    /// Those of `failed` that may have taken effect all the same. Only a run of nodes has this figure.
    #[serde(default)]
    pub unknown: Option<u64>,
    /// The judged seconds of whose requests under half got a first answer within the deadline.
    #[serde(default)]
    pub outage_s: Option<u64>,
    /// The same if interim answers do not count: the protocol's own outage.
    #[serde(default)]
    pub ordered_outage_s: Option<u64>,
    /// Of the requests made in fault seconds, those with a first answer within the deadline.
    #[serde(default)]
    pub timely_share: Option<f64>,
    /// The same if interim answers do not count.
    #[serde(default)]
    pub ordered_timely_share: Option<f64>,
    /// Of the requests of all judged seconds, those with a first answer within the deadline.
    #[serde(default)]
    pub overall_timely_share: Option<f64>,
    /// Of the soft answers to requests made in fault seconds, those that were also the final one.
    #[serde(default)]
    pub soft_kept_share: Option<f64>,
    /// The same, if those that an injected conflict changed count as kept.
    #[serde(default)]
    pub natural_kept_share: Option<f64>,
}

impl Deref for RunSummary {
    type Target = Conclusion;

    fn deref(&self) -> &Conclusion {
        &self.conclusion
    }
}

impl RunSummary {
    /// The phases of `run` must be [settled](steady::settle).
    pub(crate) fn new(
        mut conclusion: Conclusion,
        nature: &Nature,
        run: &Measured,
        sides: usize,
    ) -> Result<Self, Error> {
        let (Measured { rows, requests, .. }, latencies) = (run, run.distributions()?);
        let too_few = steady::too_few(rows);
        let is_counted = |phase| phase != Phase::Steady || too_few.is_none();
        let during = |phase| rows.iter().filter(move |row| row.phase == phase && is_counted(phase));
        let total = |column: fn(&SeriesRow) -> u64| rows.iter().map(column).sum::<u64>();
        let steady = |column: fn(&SeriesRow) -> u64| during(Phase::Steady).map(column).sum::<u64>();
        let fault = |column: fn(&SeriesRow) -> u64| during(Phase::Fault).map(column).sum::<u64>();
        let (soft, finalized) = (total(|row| row.soft), total(|row| row.finalized));
        let (aborted, changed) = (total(|row| row.aborted), total(|row| row.changed));
        let changed_injected: Option<u64> = rows.iter().map(|row| row.changed_injected).sum();
        let unknown = rows.iter().filter_map(|row| row.unknown).reduce(u64::saturating_add);
        let protocol_messages = total(|row| row.protocol_messages);
        let cpu: Vec<f64> = during(Phase::Steady).filter_map(|row| row.cpu_cores).collect();
        let peak = |window: usize| {
            let sums = rows.windows(window).map(|rows| rows.iter().map(|row| row.finalized).sum::<u64>());
            ratio(sums.max().filter(|&most| most > 0)?, window as u64)
        };
        let served = total(|row| row.submitted).saturating_sub(total(|row| row.failed));
        let load = conclusion.mean_tx_bytes.map(|size| size * served as f64).filter(|&load| load > 0.0);
        let kept_up_reason = keeping_up::shortfall(rows, conclusion.likely_limit.take().as_deref());
        conclusion.notes.splice(0..0, kept_up_reason.clone());
        let too_coarse = steady::too_coarse(rows).filter(|_| kept_up_reason.is_none());
        if conclusion.verdict == Verdict::Pass {
            conclusion.notes.extend(too_few.iter().chain(&too_coarse).next().cloned());
        }
        let uploads = run.uploads.iter().filter_map(|&sent| Some(sent as f64 / load?));
        let judged = conclusion.judged_seconds.take();
        let outage = |timely| outage(requests, judged.as_ref()?, timely);
        let in_time = |part| share_in_faults(requests, rows, part, |row| Some(row.submitted));
        let kept = |part| share_in_faults(requests, rows, part, |row| row.soft);
        if unknown.is_some() {
            (conclusion.blocks, conclusion.conflict_pairs) = (None, None);
        }
        Ok(Self {
            format: FORMAT,
            simulated: nature.is_virtual(),
            emulated: nature.hardware().is_some(),
            hardware: nature.hardware().map(Into::into),
            kept_up: kept_up_reason.is_none(),
            kept_up_reason,
            seconds: rows.len() as u64,
            sides,
            submitted: total(|row| row.submitted),
            soft: unknown.is_none().then_some(soft),
            finalized,
            aborted,
            failed: total(|row| row.failed),
            rolled_back: total(|row| row.rolled_back),
            changed,
            net_bytes: total(|row| row.net_bytes),
            protocol_messages,
            steady_offered_tps: ratio(steady(|row| row.submitted), steady(|_| 1)),
            steady_tps: ratio(steady(|row| row.finalized), steady(|_| 1))
                .filter(|_| finalized > 0 && too_coarse.is_none()),
            steady_p50_ms: latencies.steady_final.quantile_ms(0.5),
            steady_p99_ms: latencies.steady_final.quantile_ms(0.99),
            peak_tps_1s: peak(1),
            peak_tps_5s: peak(5),
            peak_tps_10s: peak(10),
            max_final_ms: latencies.all_final.max_ms().filter(|_| finalized >= served),
            fault_soft_share: ratio(fault(|row| row.soft), fault(|row| row.submitted)).filter(|_| unknown.is_none()),
            fault_final_share: ratio(fault(|row| row.finalized), fault(|row| row.submitted)),
            fault_soft_p50_ms: latencies.fault_soft.quantile_ms(0.5),
            changed_share: ratio(changed, soft),
            aborted_share: ratio(aborted, finalized),
            steady_cpu_cores: (!cpu.is_empty()).then(|| cpu.iter().sum::<f64>() / cpu.len() as f64),
            steady_bytes_per_payload_byte: ratio(
                steady(|row| row.net_bytes),
                steady(|row| row.payload_bytes.unwrap_or(0)),
            ),
            messages_per_block: conclusion.blocks.and_then(|blocks| ratio(protocol_messages, blocks)),
            max_scheduler_delay_ms: rows.iter().filter_map(|row| row.scheduler_delay_ms).reduce(f64::max),
            busiest_upload_ratio: uploads.clone().reduce(f64::max),
            idlest_upload_ratio: uploads.reduce(f64::min),
            interim: rows.iter().map(|row| row.interim).sum(),
            changed_interim: rows.iter().map(|row| row.changed_interim).sum(),
            changed_injected,
            natural_changed_share: changed_injected.and_then(|injected| ratio(changed.saturating_sub(injected), soft)),
            unknown,
            outage_s: outage(|row| Some(row.timely)),
            ordered_outage_s: outage(|row| row.timely_ordered),
            timely_share: in_time(|row| Some(row.timely)),
            ordered_timely_share: in_time(|row| row.timely_ordered),
            overall_timely_share: judged.as_ref().and_then(|judged| overall_share(requests, judged)),
            soft_kept_share: kept(|row| row.soft_kept),
            natural_kept_share: kept(|row| Some(row.soft_kept? + row.changed_injected?)),
            conclusion,
        })
    }
}

fn ratio(part: u64, whole: u64) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}
