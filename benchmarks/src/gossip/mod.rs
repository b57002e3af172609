//! riftbench's gossip beside iroh-gossip and libp2p-gossipsub: which trials are run.

mod figures;
mod load;
mod namespace;
mod systems;
mod table;
mod trial;

use std::thread;
use std::time::Duration;

use clap::value_parser;

use self::figures::Figures;
use self::systems::System;
pub use self::trial::Trial;

/// Message size, and messages per second in the whole cluster. Each size has a light load, which compares the systems
/// at equal work, and a heavy one, where full queues let each of them coalesce its writes.
const LOADS: [(u32, u32); 4] = [(256, 100), (256, 1000), (16_000, 20), (16_000, 100)];

/// Light enough for the partition trials to share the machine.
const PARTITION_LOAD: (u32, u32) = (256, 10);
/// Longer than any of the systems keeps a silent connection, as the paper's partition is.
const PARTITION_SECONDS: u32 = 35;
/// Keeps one system's handshakes, at its start and at its heal, clear of another's.
const STAGGER: Duration = Duration::from_secs(7);

#[derive(Clone, Copy, Debug, clap::Args)]
pub struct Suite {
    /// Nodes of each system.
    #[arg(long, default_value_t = 100, value_parser = value_parser!(u16).range(trial::NODES))]
    nodes: u16,
    /// How long each steady load is measured.
    #[arg(long, default_value_t = 5, value_parser = value_parser!(u32).range(trial::SECONDS))]
    seconds: u32,
}

/// What each system made of one load, in the order of [`System::ALL`].
type Comparison = Vec<(Trial, Figures)>;

impl Suite {
    pub fn run(self) -> anyhow::Result<String> {
        let steady = |load| System::ALL.into_iter().map(|system| measure(self.trial(system, load))).collect();
        let steady = LOADS.into_iter().map(steady).collect::<anyhow::Result<Vec<Comparison>>>()?;
        Ok(table::render(&steady, &self.partitions()?))
    }

    /// These trials mostly wait, so they overlap.
    fn partitions(self) -> anyhow::Result<Comparison> {
        thread::scope(|scope| {
            let trials = System::ALL.map(|system| {
                let trial = Trial { partition: true, seconds: PARTITION_SECONDS, ..self.trial(system, PARTITION_LOAD) };
                let running = scope.spawn(move || measure(trial));
                thread::sleep(STAGGER);
                running
            });
            trials.into_iter().map(|running| running.join().expect("a trial reports its errors")).collect()
        })
    }

    fn trial(self, system: System, (bytes, rate): (u32, u32)) -> Trial {
        Trial { system, nodes: self.nodes, bytes, rate, seconds: self.seconds, partition: false }
    }
}

/// A process for each trial leaves the next one no backlog, heap or counters.
fn measure(trial: Trial) -> anyhow::Result<(Trial, Figures)> {
    let arguments = trial.arguments();
    eprintln!("{}", arguments.join(" "));
    Ok((trial, serde_json::from_slice(&namespace::run_self(&arguments)?)?))
}
