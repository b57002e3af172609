//! What a sweep is made from, by content. Points that were measured from anything else do not belong beside its own.

use std::collections::BTreeSet;
use std::path::PathBuf;

use riftbench_core::Digest;
use riftbench_scenario::Scenario;
use serde::{Deserialize, Serialize};

use crate::inputs::{self, programs};
use crate::output;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Fingerprint {
    scenario: String,
    trace: String,
    program: String,
    /// Other files that the program's command names. It may write to them, so they are not read again.
    named: String,
    /// The version number stays the same from one commit to the next, and knows nothing of a user's own protocol.
    riftbench: String,
}

/// A file that cannot be read is left to the run, which says why.
fn of_files(files: BTreeSet<PathBuf>) -> String {
    let digests = files.iter().filter(|file| file.is_file()).filter_map(|file| output::digest(file).ok());
    Digest::of(digests.collect::<String>().as_bytes()).to_string()
}

/// The scenario without the places of its files.
fn placeless(scenario: &Scenario) -> String {
    let mut scenario = scenario.clone();
    scenario
        .workload
        .trace
        .iter_mut()
        .for_each(|trace| *trace = PathBuf::from("/").join(trace.file_name().unwrap_or_default()));
    scenario.folder_mut().into_iter().for_each(|folder| *folder = "/".into());
    scenario.to_toml(None)
}

impl Fingerprint {
    /// `settings` is all beside the scenarios that changes what the sweep writes.
    pub(super) fn new(scenarios: &[&Scenario], settings: &str) -> Self {
        let start = Digest::of(settings.as_bytes());
        let scenario = scenarios.iter().fold(start, |digest, scenario| digest.chain(placeless(scenario).as_bytes()));
        let riftbench =
            env!("CARGO_PKG_VERSION").to_owned() + " " + &of_files(std::env::current_exe().into_iter().collect());
        let named = of_files(programs(scenarios).iter().flat_map(inputs::named_by).collect());
        Self { scenario: scenario.to_string(), trace: String::new(), program: String::new(), named, riftbench }
            .reread(scenarios)
    }

    pub(super) fn has_scenarios_of(&self, other: &Self) -> bool {
        self.scenario == other.scenario
    }

    /// The same with the traces and the programs as they are now.
    pub(super) fn reread(&self, scenarios: &[&Scenario]) -> Self {
        let traces = scenarios.iter().filter_map(|scenario| scenario.workload.trace.clone());
        let program = of_files(programs(scenarios).iter().flat_map(inputs::code_of).collect());
        Self { trace: of_files(traces.collect()), program, ..self.clone() }
    }

    /// The first thing in which the two differ.
    pub(super) fn difference(&self, other: &Self) -> Option<&'static str> {
        let parts = [
            (self.scenario != other.scenario, "scenario"),
            (self.trace != other.trace, "trace"),
            (self.program != other.program || self.named != other.named, "program"),
            (self.riftbench != other.riftbench, "build of riftbench"),
        ];
        parts.into_iter().find_map(|(differs, what)| differs.then_some(what))
    }
}
