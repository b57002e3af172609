//! What most likely kept a run from keeping up with its steady load.

use riftbench_checks::Threshold;
use riftbench_core::Time;
use riftbench_report::{Limit, Phase, Second};
use riftbench_world::World;

const PROCESSOR: &str = "processor";
const LINK: &str = "link";

/// What is known of the whole run.
pub(crate) struct Outline<'a> {
    pub world: &'a World,
    pub threshold: Threshold,
    pub mean_tx_bytes: f64,
    /// The mean block, as a share of the largest.
    pub block_fill: f64,
}

/// Sums over the steady seconds.
#[derive(Clone, Default)]
pub(crate) struct Steady {
    seconds: u64,
    /// When the last of them ended.
    end: Time,
    submitted: u64,
    finalized: u64,
    failed: u64,
    payload_bytes: u64,
    /// Seconds in which a processor, or an uplink, had nothing to spare.
    overworked: u64,
    congested: u64,
    held_back: bool,
    /// The median wait of the first and of the last second that had final answers, in seconds.
    waits: Option<(f64, f64)>,
}

impl Steady {
    pub fn add(&mut self, second: &Second, overworked: bool, congested: bool, held_back: bool) {
        if second.phase != Phase::Steady {
            return;
        }
        self.seconds += 1;
        self.end = Time::from_secs(second.second + 1);
        self.submitted += second.submitted;
        self.finalized += second.finalized;
        self.failed += second.failed;
        self.payload_bytes += second.payload_bytes;
        self.overworked += u64::from(overworked);
        self.congested += u64::from(congested);
        self.held_back |= held_back;
        if let Some(wait) = second.final_latency.quantile_ms(0.5).map(|ms| ms / 1e3) {
            self.waits = Some((self.waits.map_or(wait, |(first, _)| first), wait));
        }
    }

    fn is_often(&self, count: u64) -> bool {
        count > 0 && count * 3 >= self.seconds
    }

    /// The likely limit, with its evidence.
    pub fn limit(&self, run: &Outline) -> Limit {
        let Self { seconds, failed, overworked, congested, .. } = *self;
        let Outline { world, threshold, mean_tx_bytes, block_fill } = *run;
        let (replicas, up) = (world.replicas, world.replicas - world.gone_before(self.end));
        let served = self.submitted.saturating_sub(failed) as f64;
        let delivered = self.payload_bytes as f64 / (served * mean_tx_bytes * (up as f64 - 1.0));
        let likely = |name, what: &str| Limit { name, evidence: format!("the likely limit is {what}") };
        let is_short_run = |&(first, last): &(f64, f64)| last < 2.0 * first && last * 20.0 > seconds as f64;
        let limit = if self.is_often(overworked) {
            likely(
                Some(PROCESSOR),
                &format!("the processor, which had nothing to spare in {overworked} of those {seconds} s"),
            )
        } else if self.is_often(congested) {
            likely(Some(LINK), &format!("the link: an uplink was full in {congested} of those {seconds} s"))
        } else if self.held_back {
            likely(Some("tuning.max_pending"), "`tuning.max_pending`, which held clients back")
        } else if delivered < 0.8 {
            likely(Some(LINK), &format!("the link: gossip delivered {:.0}% of the load", delivered * 100.0))
        } else if block_fill.is_finite() && block_fill > 0.5 {
            likely(
                Some("tuning.block_bytes"),
                "the timers: at their pace, blocks of `tuning.block_bytes` hold too little",
            )
        } else if let Some((_, wait)) = self.waits.filter(is_short_run) {
            let fix = "lengthen `duration` or `warmup`";
            likely(
                None,
                &format!("the link's delay: finality took {wait:.1} s, which is much of those {seconds} s, so {fix}"),
            )
        } else {
            likely(None, "the timers: batches arrived, but rounds failed or took too long")
        };
        let (heard, lie) = if world.liars() > 0 { (" and not silent", "lie or ") } else { ("", "") };
        let evidence = if up < threshold.size {
            format!("the cause is that only {up} of {replicas} replicas were up{heard}, which is no {}", threshold.name)
        } else if failed > 0 && self.finalized as f64 >= 0.9 * served {
            format!("the cause is replicas that {lie}are down, whose clients got {failed} errors")
        } else {
            return limit;
        };
        Limit { evidence, ..limit }
    }

    /// What can be said without a log.
    pub fn symptoms(&self) -> Limit {
        let Self { failed, seconds, overworked, congested, .. } = *self;
        let limits =
            [(overworked, PROCESSOR, "the processor had nothing to spare"), (congested, LINK, "an uplink was full")];
        let name = limits.into_iter().find(|(count, ..)| self.is_often(*count)).map(|(_, name, _)| name);
        let seen = limits.into_iter().filter(|(count, ..)| *count > 0);
        let seen: String =
            seen.map(|(count, _, what)| format!(", and {what} in {count} of those {seconds} s")).collect();
        Limit { name, evidence: format!("{failed} requests got an error or timed out in them{seen}") }
    }
}
