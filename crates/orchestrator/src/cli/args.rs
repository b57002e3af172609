//! The command line's grammar.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};
use riftbench_core::keys::{Seconds, Unit};
use riftbench_report::Thresholds;
use riftbench_scenario::{Error, Source};

use super::check::CheckArgs;
use super::client::Client;
use super::deploy::DeployArgs;
use super::hunt::{ExploreArgs, ShrinkArgs};
use super::report::ReportArgs;
use crate::{Axis, Shard};

/// A benchmark harness for consensus under network partitions.
#[derive(Debug, Parser)]
#[command(name = "riftbench", version)]
#[command(
    after_help = "Exit status: 0 passed; 1 a check failed or a figure regressed; 2 bad input or set-up; 130 interrupted."
)]
pub(super) struct Cli {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Debug, Subcommand)]
pub(super) enum Command {
    /// Run a scenario, check it, and write its result
    Run(RunArgs),
    /// List the built-in scenarios, or print one
    Scenarios {
        /// The scenario to print
        name: Option<String>,
    },
    /// Draw the figures, the tables and the page from result files
    Report(ReportArgs),
    /// Judge a result against a base, and print a Markdown table of changes
    Compare(CompareArgs),
    /// Say whether histories, riftbench's or Jepsen's, are linearizable, or lose writes to a set
    Check(CheckArgs),
    /// Run a scenario for each combination of values; the same command resumes one that was interrupted
    Sweep {
        #[command(flatten)]
        run: RunArgs,
        /// A scenario key, or partition_length, with its values; the first is the x axis
        #[arg(long, required_unless_present = "saturate", help_heading = None, value_name = "KEY=A,B,C")]
        vary: Vec<Axis>,
        /// For each combination, find the highest rate that keeps up, to 5%, and name its limit
        #[arg(long, help_heading = None)]
        saturate: bool,
        /// Run up to this many points in virtual time at once, if the memory allows [default: one for each core]
        #[arg(long, help_heading = None, value_name = "N", value_parser = jobs)]
        jobs: Option<NonZeroUsize>,
        /// Run only the Kth of N parts, which all have the same --out; the last to finish joins them
        #[arg(long, help_heading = None, value_name = "K/N", requires = "out")]
        shard: Option<Shard>,
    },
    /// Try random fault schedules on small clusters, in virtual time
    Explore(ExploreArgs),
    /// Make a scenario that fails as small as it can be while the same check fails
    Shrink(ShrinkArgs),
    /// Measure this machine for two minutes, and print a [hardware] table for mode emulate
    Calibrate,
    /// Look into a trace file, or write one
    #[command(subcommand)]
    Trace(TraceCommand),
    /// Translate Maelstrom's requests for the server on this host, as a [server] table's `client`
    #[command(subcommand)]
    Client(Client),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Run one host's replicas for the orchestrator on standard input
    #[cfg(unix)]
    #[command(hide = true)]
    Agent {
        /// Only print the digest of this executable
        #[arg(long)]
        digest: bool,
    },
    /// Once standard input has ended, clear up after the nodes that had this folder
    #[cfg(unix)]
    #[command(hide = true)]
    Tidy { folder: PathBuf },
    /// Make the servers' namespaces, or run programs in one
    #[cfg(unix)]
    #[command(hide = true)]
    Namespace { task: String },
    /// Run one replica for the agent on standard input
    #[cfg(unix)]
    #[command(hide = true)]
    Replica {
        /// Tells replicas apart in a list of processes
        id: u32,
    },
}

#[derive(Debug, Args)]
pub(super) struct RunArgs {
    #[command(flatten)]
    pub scenario: ScenarioArgs,
    /// Write history.csv, with a row for each transaction
    #[arg(long)]
    pub history: bool,
    /// Write and draw the messages of this stretch of the load, such as 10s..12s; at most 200,000
    #[arg(long, value_name = "FROM..TO", value_parser = stretch)]
    pub messages: Option<Range<Duration>>,
    /// Where to write [default: a folder under results/]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace what riftbench wrote there; other files always stay
    #[arg(long)]
    pub force: bool,
    /// Show no progress
    #[arg(long, short)]
    pub quiet: bool,
    #[command(flatten)]
    pub deploy: DeployArgs,
}

/// The values stay text, so that flags take the same spellings as files and get the same messages.
#[derive(Debug, Args)]
pub(super) struct ScenarioArgs {
    /// A built-in name, a TOML file, or a result folder to repeat
    #[arg(default_value = "paper")]
    scenario: String,
    /// local, emulate, sim, process or cluster
    #[arg(long)]
    mode: Option<String>,
    /// cassandra, cassandra-nospec, raft, raft-optimistic, omnipaxos, cassandra-bft or tendermint; in virtual time also the unsafe cassandra-paper-rules, cassandra-half-quorum, raft-lazy-sync, cassandra-bft-no-lock and cassandra-bft-small-quorum
    #[arg(long)]
    protocol: Option<String>,
    /// In place of a protocol, run this program for each replica; it speaks Maelstrom's protocol
    #[arg(long, value_name = "COMMAND", conflicts_with = "protocol")]
    node: Option<String>,
    /// In place of a protocol, run this server for each replica: etcd or redis-sentinel
    #[arg(long, value_name = "PRESET", conflicts_with_all = ["protocol", "node"])]
    server: Option<String>,
    /// The size of the cluster
    #[arg(long, value_name = "N")]
    replicas: Option<String>,
    /// The load on the whole cluster
    #[arg(long, value_name = "TX_PER_S")]
    rate: Option<String>,
    /// Repetitions; each adds one to the seed
    #[arg(long, value_name = "N")]
    runs: Option<String>,
    /// The seed of the first run
    #[arg(long, value_name = "N")]
    seed: Option<String>,
    /// Replay this file in place of the generator
    #[arg(long, value_name = "FILE")]
    trace: Option<String>,
    #[command(flatten)]
    overrides: Overrides,
}

#[derive(Debug, Args)]
pub(super) struct Overrides {
    /// Override a scenario key, such as network.latency=20ms
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    pub set: Vec<(String, String)>,
}

impl Overrides {
    pub fn apply(&self, mut source: Source) -> Result<Source, Error> {
        self.set.iter().try_for_each(|(key, value)| source.set(key, value))?;
        Ok(source)
    }
}

impl ScenarioArgs {
    pub fn source(&self) -> Result<Source, Error> {
        let mut source = Source::open(&self.scenario)?;
        let flags = [
            ("mode", &self.mode),
            ("protocol", &self.protocol),
            ("server.preset", &self.server),
            ("replicas", &self.replicas),
            ("workload.rate", &self.rate),
            ("runs", &self.runs),
            ("seed", &self.seed),
        ];
        for (key, value) in flags {
            value.iter().try_for_each(|value| source.set(key, value))?;
        }
        for (key, text) in [("node.command", &self.node), ("workload.trace", &self.trace)] {
            text.iter().try_for_each(|text| source.set_text(key, text))?;
        }
        self.overrides.apply(source)
    }
}

#[derive(Debug, Args)]
pub(super) struct CompareArgs {
    /// The result to hold the other against
    pub base: PathBuf,
    /// The result to judge
    pub new: PathBuf,
    /// The allowed fall in steady throughput, as a fraction
    #[arg(long, value_parser = allowance, default_value_t = Thresholds::default().throughput)]
    throughput: f64,
    /// The allowed rise in finality latency and in the outage, as a fraction
    #[arg(long, value_parser = allowance, default_value_t = Thresholds::default().latency)]
    latency: f64,
    /// The allowed rise in the time to recover, as a fraction
    #[arg(long, value_parser = allowance, default_value_t = Thresholds::default().recovery)]
    recovery: f64,
    /// The allowed fall in the share answered during faults
    #[arg(long, value_parser = allowance, default_value_t = Thresholds::default().availability)]
    availability: f64,
    /// The allowed rise in traffic, CPU and memory, as a fraction
    #[arg(long, value_parser = allowance, default_value_t = Thresholds::default().resources)]
    resources: f64,
    /// A time may always rise by this many milliseconds
    #[arg(long, value_parser = allowance, default_value_t = Thresholds::default().floor_ms)]
    floor_ms: f64,
    /// Multiplies the confidence interval from the runs; with 0, single runs are judged by the thresholds alone
    #[arg(long, value_parser = allowance, default_value_t = Thresholds::default().spread)]
    spread: f64,
}

impl CompareArgs {
    pub fn thresholds(&self) -> Thresholds {
        let Self { throughput, latency, recovery, availability, resources, floor_ms, spread, .. } = *self;
        Thresholds { throughput, latency, recovery, availability, resources, floor_ms, spread }
    }
}

#[derive(Debug, Subcommand)]
pub(super) enum TraceCommand {
    /// Print what a trace file holds, and what was skipped or repaired
    Inspect {
        /// The trace
        file: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        overrides: Overrides,
    },
    /// Write a scenario's generated load as a trace file
    Export {
        #[command(flatten)]
        scenario: Box<ScenarioArgs>,
        /// The file to write
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
        /// Replace an existing file
        #[arg(long)]
        force: bool,
    },
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.trim().into(), value.trim().into())).ok_or("write it as KEY=VALUE")
}

fn jobs(text: &str) -> Result<NonZeroUsize, &'static str> {
    text.trim().parse().map_err(|_| "give a whole number of 1 or more")
}

fn allowance(text: &str) -> Result<f64, &'static str> {
    let number = match text.strip_suffix('%') {
        Some(percent) => percent.trim().parse().map(|percent: f64| percent / 100.0),
        None => text.parse(),
    };
    number
        .ok()
        .filter(|number| number.is_finite() && *number >= 0.0)
        .ok_or("give a number of 0 or more, such as 0.1 or 10%")
}

fn stretch(text: &str) -> Result<Range<Duration>, String> {
    let (from, to) = text.split_once("..").ok_or("write it as FROM..TO, such as 10s..12s")?;
    let [from, to] = [from, to].map(|time| Seconds::parse(time).map_err(|problem| format!("`{time}` {problem}")));
    Some(from?..to?).filter(|span| !span.is_empty()).ok_or("its end must come after its start, as in 10s..12s".into())
}
