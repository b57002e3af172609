//! Benchmarks that need real sockets: riftbench's gossip beside its peers, and the bare QUIC floor.

mod cores;
mod floor;
mod gossip;

use clap::Parser;

#[derive(Debug, Parser)]
#[command(about)]
enum Cli {
    /// Compares the gossip systems, each in a network namespace of its own, and prints Markdown.
    Gossip(gossip::Suite),
    /// Runs one system under one load and prints JSON. It needs a new network namespace, as from `unshare -rn`.
    Trial(gossip::Trial),
    /// Measures a bare QUIC tree that only forwards and hashes, and prints JSON.
    Floor(floor::Floor),
}

fn main() -> anyhow::Result<()> {
    let report = match Cli::parse() {
        Cli::Gossip(suite) => suite.run()?,
        Cli::Trial(trial) => serde_json::to_string(&trial.run()?)?,
        Cli::Floor(floor) => serde_json::to_string(&floor.run()?)?,
    };
    println!("{report}");
    Ok(())
}
