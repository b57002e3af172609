//! What most likely kept a run from keeping up with its steady load.

use riftbench_report::{Phase, Second};

/// Sums over the steady seconds.
#[derive(Default)]
pub(crate) struct Steady {
    seconds: u64,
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

    /// The likely limit, with its evidence. `up` replicas were left, and committed so many `blocks`.
    pub fn limit(&self, replicas: usize, up: usize, mean_tx_bytes: f64, blocks: u64, block_bytes: usize) -> String {
        let (seconds, served) = (self.seconds, self.submitted.saturating_sub(self.failed) as f64);
        let often = |count: u64| count > 0 && count * 3 >= seconds;
        let delivered = self.payload_bytes as f64 / (served * mean_tx_bytes * (up as f64 - 1.0));
        if 2 * up <= replicas {
            format!("the cause is that only {up} of {replicas} replicas were up, which is no majority")
        } else if self.failed > 0 && self.finalized as f64 >= 0.9 * served {
            format!("the cause is replicas that are down, whose clients got {} errors", self.failed)
        } else if often(self.overworked) {
            format!(
                "the likely limit is the processor, which had nothing to spare in {} of those {seconds} s",
                self.overworked
            )
        } else if often(self.congested) {
            format!("the likely limit is the link: an uplink was full in {} of those {seconds} s", self.congested)
        } else if self.held_back {
            "the likely limit is `tuning.max_pending`, which held clients back".into()
        } else if delivered < 0.8 {
            format!("the likely limit is the link: gossip delivered {:.0}% of the load", delivered * 100.0)
        } else if blocks > 0 && served * mean_tx_bytes > 0.5 * block_bytes as f64 * blocks as f64 {
            "the likely limit is the timers: at their pace, blocks of `tuning.block_bytes` hold too little".into()
        } else if let Some((_, wait)) =
            self.waits.filter(|&(first, last)| last < 2.0 * first && last * 20.0 > seconds as f64)
        {
            format!(
                "the likely limit is the link's delay: finality took {wait:.1} s, which is much of those {seconds} s, so \
                 lengthen `duration` or `warmup`"
            )
        } else {
            "the likely limit is the timers: batches arrived, but rounds failed or took too long".into()
        }
    }

    /// What can be said without a log.
    pub fn symptoms(&self) -> String {
        let Self { failed, seconds, overworked, congested, .. } = *self;
        let limits = [(overworked, "the processor had nothing to spare"), (congested, "an uplink was full")];
        let limits = limits.into_iter().filter(|(count, _)| *count > 0);
        let limits: String =
            limits.map(|(count, what)| format!(", and {what} in {count} of those {seconds} s")).collect();
        format!("{failed} requests got an error or timed out in them{limits}")
    }
}
