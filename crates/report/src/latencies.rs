use std::time::Duration;

use hdrhistogram::Histogram;

/// Longer waits are recorded as this, about 12 days, which bounds a histogram's size.
const LONGEST_US: u64 = 1 << 40;

/// A distribution of latencies, kept in microseconds to three significant digits.
#[derive(Clone, Debug)]
pub struct Latencies(pub(crate) Histogram<u64>);

impl Default for Latencies {
    fn default() -> Self {
        Self(Histogram::new(3).expect("three digits is a supported precision"))
    }
}

impl Latencies {
    /// Adds one latency.
    pub fn record(&mut self, latency: Duration) {
        let micros = latency.as_micros().min(LONGEST_US.into()) as u64;
        self.0.record(micros).expect("the histogram grows to fit");
    }

    /// Adds every latency in `other`.
    pub fn merge(&mut self, other: &Latencies) {
        self.0.add(&other.0).expect("the histogram grows to fit");
    }

    /// The longest latency, or zero if there is none.
    pub fn max(&self) -> Duration {
        Duration::from_micros(self.0.max())
    }

    pub(crate) fn from_histogram(histogram: Histogram<u64>) -> Option<Self> {
        (histogram.max() <= 2 * LONGEST_US).then_some(Self(histogram))
    }

    /// The wait that this share of the answers stayed within; `None` if there were none.
    pub fn quantile_ms(&self, quantile: f64) -> Option<f64> {
        (!self.0.is_empty()).then(|| self.0.value_at_quantile(quantile) as f64 / 1e3)
    }

    /// The same for many rising `quantiles`, in one pass over the histogram.
    pub(crate) fn quantiles_ms(&self, quantiles: impl Iterator<Item = f64>) -> impl Iterator<Item = Option<f64>> {
        let (mut buckets, mut counted, mut wait) = (self.0.iter_recorded(), 0, None);
        quantiles.map(move |quantile| {
            while (counted as f64) < quantile * self.0.len() as f64 {
                let bucket = buckets.next()?;
                counted += bucket.count_at_value();
                wait = Some(bucket.value_iterated_to() as f64 / 1e3);
            }
            wait
        })
    }

    pub(crate) fn max_ms(&self) -> Option<f64> {
        (!self.0.is_empty()).then(|| self.0.max() as f64 / 1e3)
    }
}

/// The distributions that summaries quote. They merge across seconds and runs, which percentiles do not.
#[derive(Clone, Debug, Default)]
pub(crate) struct Distributions {
    pub all_final: Latencies,
    pub steady_final: Latencies,
    pub fault_soft: Latencies,
}

impl Distributions {
    pub fn merged<'a>(each: impl Iterator<Item = &'a Self>) -> Self {
        let mut all = Self::default();
        for other in each {
            all.all_final.merge(&other.all_final);
            all.steady_final.merge(&other.steady_final);
            all.fault_soft.merge(&other.fault_soft);
        }
        all
    }
}
