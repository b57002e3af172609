//! One system under one load: start, warm up, measure, and wait for what is still on its way.

use std::ops::RangeInclusive;
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::ensure;
use clap::value_parser;

use super::figures::{Figures, Record, Sample};
use super::load::{Load, Order, SERIAL_BYTES};
use super::namespace::Namespace;
use super::systems::{MAX_MESSAGE_BYTES, Node, System};
use crate::cores::{Cores, cpu_time, waiting_time};

pub const NODES: RangeInclusive<i64> = 4..=500;
pub const SECONDS: RangeInclusive<i64> = 1..=120;
const BYTES: RangeInclusive<i64> = SERIAL_BYTES as i64..=MAX_MESSAGE_BYTES as i64;

/// Time under load for meshes to form, trees to be pruned and packet sizes to be discovered.
const WARM_UP: Duration = Duration::from_secs(3);
/// A message that has not arrived this long after the window counts as lost. The load goes on meanwhile.
pub const GRACE: Duration = Duration::from_secs(2);
/// The same after a partition.
pub const RECOVERY: Duration = Duration::from_secs(15);

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Trial {
    /// The system to run.
    pub system: System,
    /// How many nodes.
    #[arg(long, default_value_t = 100, value_parser = value_parser!(u16).range(NODES))]
    pub nodes: u16,
    /// The size of a message.
    #[arg(long, default_value_t = 256, value_parser = value_parser!(u32).range(BYTES))]
    pub bytes: u32,
    /// Messages per second, in the whole cluster.
    #[arg(long, default_value_t = 100, value_parser = value_parser!(u32).range(1..=100_000))]
    pub rate: u32,
    /// How long to measure.
    #[arg(long, default_value_t = 5, value_parser = value_parser!(u32).range(SECONDS))]
    pub seconds: u32,
    /// Cuts the cluster in half for the measured time.
    #[arg(long)]
    pub partition: bool,
}

impl Trial {
    /// The command line that runs this trial.
    pub fn arguments(&self) -> Vec<String> {
        let Self { system, nodes, bytes, rate, seconds, partition } = self;
        let line = format!("trial {system} --nodes {nodes} --bytes {bytes} --rate {rate} --seconds {seconds}");
        line.split(' ').chain(partition.then_some("--partition")).map(str::to_owned).collect()
    }

    pub fn run(self) -> anyhow::Result<Figures> {
        let namespace = Namespace::claim()?;
        let cores = Cores::start()?;
        let nodes = self.system.start(&namespace, &cores, self.nodes.into())?;
        let load = Load { start: Instant::now(), nodes: nodes.len(), rate: self.rate, bytes: self.bytes as usize };
        for (id, node) in nodes.iter().enumerate() {
            cores.of(id).spawn(load.feed(id, node.orders.clone()));
        }
        sleep(WARM_UP);

        if self.partition {
            let side = nodes.iter().enumerate().filter(|(id, _)| Load::side(*id) == 0);
            namespace.cut(&side.map(|(_, node)| node.port).collect::<Vec<_>>())?;
        }
        let first = sample(&namespace)?;
        sleep(Duration::from_secs(self.seconds.into()));
        let last = sample(&namespace)?;
        if self.partition {
            namespace.heal()?;
            for node in &nodes {
                node.orders.send(Order::Rejoin).ok();
            }
        }
        sleep(if self.partition { RECOVERY } else { GRACE });

        ensure!(nodes.iter().all(|node| !node.orders.is_closed()), "a node of {} has stopped", self.system);
        let arrivals = nodes.iter().map(|Node { inbox, .. }| inbox.arrivals().clone()).collect();
        Record { load, first, last, arrivals }.figures(self.partition)
    }
}

fn sample(namespace: &Namespace) -> anyhow::Result<Sample> {
    Ok(Sample {
        at: Instant::now(),
        cpu: cpu_time(),
        waiting: waiting_time()?,
        sent_bytes: namespace.sent_bytes()?,
        overflows: namespace.overflows()?,
    })
}
