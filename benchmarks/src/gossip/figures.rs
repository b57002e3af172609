//! From the arrivals and counters of a trial to its figures.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use anyhow::ensure;
use serde::{Deserialize, Serialize};

use super::load::{Arrival, Load};

/// The counters at one edge of the measured window.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub at: Instant,
    pub cpu: Duration,
    pub waiting: Duration,
    pub sent_bytes: u64,
    pub overflows: u64,
}

/// All that a trial observed.
#[derive(Debug)]
pub struct Record {
    pub load: Load,
    pub first: Sample,
    pub last: Sample,
    /// By node, in the order of time.
    pub arrivals: Vec<Vec<Arrival>>,
}

/// A figure is absent when nothing arrived to base it on.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Figures {
    pub cores: f64,
    pub waiting_cores: f64,
    pub deliveries_per_cpu_second: f64,
    pub sent_per_delivered_byte: Option<f64>,
    pub overflows: u64,
    pub delivery_ratio: f64,
    pub p50_ms: Option<f64>,
    pub p99_ms: Option<f64>,
    /// From the heal until every node has a message that the other side published after it.
    pub recovery_seconds: Option<f64>,
}

impl Record {
    /// Costs are set against what arrived within the window. Ratio and delays follow what was due within it.
    pub fn figures(mut self, partition: bool) -> anyhow::Result<Figures> {
        self.keep_deliveries();
        let Self { load, first, last, .. } = self;
        ensure!(!(partition && self.leaked()), "a message crossed the partition");

        let window = first.at..last.at;
        let arrived = self.arrivals.iter().flatten().filter(|arrival| window.contains(&arrival.at)).count() as f64;
        let due = load.serials(window);
        let followed = self.arrivals.iter().flatten().filter(|arrival| due.contains(&arrival.serial));
        let mut delays: Vec<_> = followed.map(|arrival| arrival.at - load.due(arrival.serial)).collect();
        delays.sort_unstable();
        let percentile = |percent: usize| Some(delays.get(delays.len() * percent / 100)?.as_secs_f64() * 1e3);

        let seconds = (last.at - first.at).as_secs_f64();
        let cpu = (last.cpu - first.cpu).as_secs_f64();
        let sent = (last.sent_bytes - first.sent_bytes) as f64;
        Ok(Figures {
            cores: cpu / seconds,
            waiting_cores: last.waiting.saturating_sub(first.waiting).as_secs_f64() / seconds,
            deliveries_per_cpu_second: arrived / cpu,
            sent_per_delivered_byte: (arrived > 0.0).then(|| sent / (arrived * load.bytes as f64)),
            overflows: last.overflows - first.overflows,
            delivery_ratio: delays.len() as f64 / ((due.end - due.start) as f64 * (load.nodes - 1) as f64),
            p50_ms: percentile(50),
            p99_ms: percentile(99),
            recovery_seconds: self.recovery().filter(|_| partition).map(|time| time.as_secs_f64()),
        })
    }

    /// A delivery is the first arrival of a message at a node other than its origin.
    fn keep_deliveries(&mut self) {
        for (node, arrivals) in self.arrivals.iter_mut().enumerate() {
            let mut seen = HashSet::new();
            arrivals.retain(|arrival| self.load.origin(arrival.serial) != node && seen.insert(arrival.serial));
        }
    }

    /// When `node` first got a message that the other side published from `since` on.
    fn first_crossing(&self, node: usize, since: Instant) -> Option<Instant> {
        let crosses =
            |serial| Load::side(self.load.origin(serial)) != Load::side(node) && self.load.due(serial) >= since;
        self.arrivals[node].iter().find(|arrival| crosses(arrival.serial)).map(|arrival| arrival.at)
    }

    fn leaked(&self) -> bool {
        (0..self.load.nodes).any(|node| self.first_crossing(node, self.first.at).is_some_and(|at| at < self.last.at))
    }

    fn recovery(&self) -> Option<Duration> {
        let healed = self.last.at;
        (0..self.load.nodes)
            .try_fold(Duration::ZERO, |longest, node| Some(longest.max(self.first_crossing(node, healed)? - healed)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Two nodes and a message each second, with 2 to 5 in the window. An arrival is a serial and a time in ms.
    fn record(arrivals: [&[(u64, u64)]; 2]) -> Record {
        let start = Instant::now();
        let at = |millis| start + Duration::from_millis(millis);
        let sample =
            |millis, cpu, sent_bytes| Sample { at: at(millis), cpu, waiting: Duration::ZERO, sent_bytes, overflows: 0 };
        Record {
            load: Load { start, nodes: 2, rate: 1, bytes: 100 },
            first: sample(2000, Duration::from_secs(1), 1000),
            last: sample(6000, Duration::from_secs(3), 1600),
            arrivals: arrivals
                .map(|node| node.iter().map(|&(serial, millis)| Arrival { serial, at: at(millis) }).collect())
                .into(),
        }
    }

    #[test]
    fn repeats_and_echoes_are_not_deliveries_and_late_ones_count_only_for_ratio_and_delay() {
        let arrivals: [&[_]; 2] = [&[(2, 2001), (3, 3010), (3, 3020), (5, 6500)], &[(0, 10), (2, 2030)]];
        let figures = record(arrivals).figures(false).unwrap();
        assert_eq!((figures.cores, figures.deliveries_per_cpu_second), (0.5, 1.0));
        assert_eq!((figures.delivery_ratio, figures.sent_per_delivered_byte), (0.75, Some(3.0)));
        assert_eq!((figures.p50_ms, figures.p99_ms), (Some(30.0), Some(1500.0)));
    }

    #[test]
    fn recovery_waits_for_a_fresh_message_at_every_node() {
        let recovery = |arrivals| record(arrivals).figures(true).unwrap().recovery_seconds;
        assert_eq!(recovery([&[(3, 6100), (7, 7500)], &[(6, 6200)]]), Some(1.5));
        assert_eq!(recovery([&[(3, 6100)], &[(6, 6200)]]), None);
    }

    #[test]
    fn a_leaking_partition_is_an_error() {
        assert!(record([&[(3, 3100)], &[]]).figures(true).is_err());
    }
}
