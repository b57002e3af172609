//! The commands that hunt for failures: `explore` and `shrink`.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use clap::Args;
use riftbench_core::keys::{Seconds, Unit};
use riftbench_system::say;

use super::args::{Overrides, ScenarioArgs};
use super::deploy::DeployArgs;
use super::{INTERRUPTED, PASSED, file_of, print, status, watch_for_signals};
use crate::Harness;

#[derive(Debug, Args)]
pub(super) struct ExploreArgs {
    /// From A up to but not including B, or one seed
    #[arg(long, value_name = "A..B", value_parser = seeds)]
    seeds: Range<u64>,
    /// The protocol under test
    #[arg(long, default_value = "cassandra")]
    protocol: String,
    /// Whether to simulate the clusters, or to emulate them with QUIC and processors
    #[arg(long, default_value = "sim", value_parser = ["sim", "emulate"], ignore_case = true)]
    mode: String,
    #[command(flatten)]
    overrides: Overrides,
    /// Stop after this many failures
    #[arg(long, value_name = "N", default_value = "1")]
    max_failures: NonZeroUsize,
    /// The longest that each failure is shrunk; 0 leaves them as they are [default: 100s]
    #[arg(long, value_name = "TIME", value_parser = Seconds::parse)]
    shrink_time: Option<Duration>,
    /// Write each failure's scenario and result into a folder under this one, with `shrunk` in it
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the result that riftbench wrote there for the same seed
    #[arg(long, requires = "out")]
    force: bool,
}

#[derive(Debug, Args)]
#[command(mut_arg("scenario", |arg| arg.required(true).default_value(None).help("A scenario or a result that fails")))]
pub(super) struct ShrinkArgs {
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Where to write scenario.toml, and a result of it
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Stop after this long, counted from the first failure [default: 100s, or in real time 15m]
    #[arg(long, value_name = "TIME", value_parser = Seconds::parse)]
    time: Option<Duration>,
    /// Replace what riftbench wrote there; other files always stay
    #[arg(long)]
    force: bool,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
    #[command(flatten)]
    deploy: DeployArgs,
}

fn seeds(text: &str) -> Result<Range<u64>, &'static str> {
    let seed = |text: &str| text.trim().parse::<u64>().ok().filter(|&seed| i64::try_from(seed).is_ok());
    let range = match text.split_once("..") {
        Some((first, end)) => seed(first).zip(seed(end)),
        None => seed(text).map(|seed| (seed, seed + 1)),
    };
    range
        .map(|(first, end)| first..end)
        .filter(|range| !range.is_empty())
        .ok_or("write it as A..B with A below B, such as 0..1000")
}

impl ShrinkArgs {
    pub fn run(self, harness: Harness) -> Result<u8> {
        let source = self.scenario.source()?;
        let scenario = source.resolve()?;
        self.deploy.check(&scenario)?;
        watch_for_signals(&harness)?;
        let (inputs, deployment) = (file_of(&source), self.deploy.deployment());
        let harness = Harness { inputs, deployment, force: self.force, progress: !self.quiet, ..harness };
        let shrunk = harness.shrink(&scenario, Some(&self.out), self.time);
        match (shrunk, harness.interrupt.is_raised()) {
            (Ok(shrunk), _) => print(format_args!("{}:\n{shrunk}", scenario.name))?,
            (Err(error), true) => say(error),
            (Err(error), false) => return Err(error.into()),
        }
        Ok(if harness.interrupt.is_raised() { INTERRUPTED } else { PASSED })
    }
}

impl ExploreArgs {
    pub fn run(self, harness: Harness) -> Result<u8> {
        let (explore_emulated, explore_overrides) = (self.mode.eq_ignore_ascii_case("emulate"), self.overrides.set);
        let harness = Harness { explore_emulated, explore_overrides, ..harness };
        let protocol = &harness.protocols.named(&self.protocol)?.name;
        let failures = harness.explore(protocol, self.seeds.clone(), self.max_failures.get())?;
        let program = std::env::args_os().next().map(PathBuf::from).unwrap_or_default();
        let program = program.file_name().unwrap_or("riftbench".as_ref()).display();
        let mut flags = String::from(if explore_emulated { " --mode emulate" } else { "" });
        for (key, value) in &harness.explore_overrides {
            flags += &format!(" --set {}", shlex::try_quote(&format!("{key}={value}"))?);
        }
        for failure in &failures {
            let seed = failure.seed;
            print(format_args!("seed {seed} {}: {}", failure.verdict, failure.reason))?;
            print(format_args!(
                "  replay: {program} explore --seeds {seed}..{} --protocol {protocol}{flags}",
                seed + 1
            ))?;
        }
        if failures.is_empty() {
            print(format_args!("{protocol}: all {} seeds pass", self.seeds.end - self.seeds.start))?;
        }
        // Every seed has been printed by now, so a folder that is refused loses no find.
        watch_for_signals(&harness)?;
        let quiet = Harness { progress: false, force: self.force, ..harness.clone() };
        let mut found = Vec::new();
        for failure in failures.iter().take_while(|_| !harness.interrupt.is_raised()) {
            let scenario = harness.explored_scenario(protocol, failure.seed)?;
            let dir = self.out.as_ref().map(|out| out.join(&scenario.name));
            if let Some(dir) = &dir {
                Harness { history: true, ..quiet.clone() }.run(&scenario, Some(dir))?;
                print(format_args!("  files:  {}", dir.display()))?;
            }
            found.extend((self.shrink_time != Some(Duration::ZERO)).then_some((scenario, dir)));
        }
        for (scenario, dir) in found.iter().take_while(|_| !harness.interrupt.is_raised()) {
            print(format_args!("shrinking seed {}", scenario.seed))?;
            match quiet.shrink(scenario, dir.as_ref().map(|dir| dir.join("shrunk")).as_deref(), self.shrink_time) {
                Err(_) if harness.interrupt.is_raised() => {}
                Ok(shrunk) if dir.is_none() => print(format_args!("{shrunk}\n\n{}", shrunk.text))?,
                shrunk => print(shrunk?)?,
            }
        }
        Ok(if harness.interrupt.is_raised() {
            INTERRUPTED
        } else {
            status(failures.iter().map(|failure| failure.verdict))
        })
    }
}
