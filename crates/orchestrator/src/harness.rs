//! From a scenario to a result folder.

use std::num::NonZeroUsize;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use riftbench_core::Verdict;
use riftbench_report::{Drawing, Meta, Nature, Summary, View};
use riftbench_runtime::Deployment;
use riftbench_scenario::{Mode, Scenario};
use riftbench_system::machine;

use crate::output::{Output, Rules};
use crate::progress::note;
use crate::systems::{Experiment, Started};
use crate::{Error, Interrupt, Protocols, Shard, folder, inputs};

/// Runs scenarios.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Harness {
    /// The protocols that a scenario can name.
    pub protocols: Protocols,
    /// Whether to write `history.csv`.
    pub history: bool,
    /// A stretch of the load's time whose messages each run is to write and draw.
    pub messages: Option<Range<Duration>>,
    /// Whether to replace what riftbench wrote earlier. Other files are never replaced.
    pub force: bool,
    /// Files not to replace even so, such as the one that the scenario came from. Its trace and its program never are.
    pub inputs: Vec<PathBuf>,
    /// Whether to show progress and warnings on standard error.
    pub progress: bool,
    /// Where the replicas of the modes `process` and `cluster` run.
    pub deployment: Deployment,
    /// Whether [`explore`](Self::explore) emulates its clusters instead of simulating them.
    pub explore_emulated: bool,
    /// Keys, with values as for [`Source::set`](riftbench_scenario::Source::set), that [`explore`](Self::explore) sets in
    /// every scenario that it draws.
    pub explore_overrides: Vec<(String, String)>,
    /// Whether a [`sweep`](Self::sweep) finds the highest rate that keeps up at each point, and gives its result.
    pub saturate: bool,
    /// The most points of a [`sweep`](Self::sweep) in virtual time that run at once, if the memory allows. By default it
    /// is the number of cores.
    pub jobs: Option<NonZeroUsize>,
    /// The part of a [`sweep`](Self::sweep) to run, while other processes run the rest into the same folder.
    pub shard: Option<Shard>,
    /// Stops it early.
    pub interrupt: Interrupt,
}

/// A result that has been written.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finished {
    /// Its folder.
    pub dir: PathBuf,
    /// Its verdict and figures.
    pub summary: Summary,
}

/// Gives the folder for a result. It is asked once the first run has started.
pub(crate) type Place<'a> = &'a mut dyn FnMut() -> Result<PathBuf, Error>;

impl Harness {
    /// Has the protocol, the workload and the faults read their keys, and fills in their defaults.
    pub fn complete(&self, scenario: &Scenario) -> Result<Scenario, Error> {
        Ok(self.experiment(scenario)?.scenario)
    }

    /// Refuses a scenario that this harness cannot run on this machine.
    pub fn check(&self, scenario: &Scenario) -> Result<(), Error> {
        self.experiment(scenario)?.check()
    }

    /// What it may replace.
    pub(crate) fn rules(&self) -> Rules<'_> {
        Rules { force: self.force, inputs: &self.inputs }
    }

    /// Refuses a stretch of [`messages`](Self::messages) that the run cannot have.
    pub(crate) fn check_messages(&self, Experiment { scenario, system }: &Experiment) -> Result<(), Error> {
        let problem = match &self.messages {
            Some(_) if !system.shows().messages => {
                "a server's frames are no messages that riftbench can read; it works for protocols and nodes".into()
            }
            Some(span) if span.start >= scenario.duration + scenario.drain_timeout => {
                format!(
                    "the load ends at {:?}, long before {:?}; name an earlier stretch",
                    scenario.duration, span.start
                )
            }
            _ => return Ok(()),
        };
        Err(Error::Setup(format!("--messages: {problem}")))
    }

    /// Runs `scenario` as often as it says, and writes the result into `out`, or a new folder under `results/`.
    ///
    /// A run that fails a check is no error: see the summary's verdict. No further run follows it.
    pub fn run(&self, scenario: &Scenario, out: Option<&Path>) -> Result<Finished, Error> {
        let harness = Self { inputs: [inputs::of_all(&[scenario]), self.inputs.clone()].concat(), ..self.clone() };
        let experiment = self.experiment(scenario)?;
        experiment.check()?;
        harness.run_in(&experiment, "", &mut || out.map_or_else(|| folder::fresh(&scenario.name), |out| Ok(out.into())))
    }

    /// Runs an `experiment` that has been checked, and whose files are among the inputs. Its lines begin with `prefix`.
    pub(crate) fn run_in(&self, experiment: &Experiment, prefix: &str, out: Place) -> Result<Finished, Error> {
        // Before the folder, so that a load that cannot be planned, or a host that is down, replaces no result.
        let first = experiment.start(experiment.scenario.seed, &|| self.interrupt.is_raised())?;
        for warning in first.1.warnings.iter().filter(|_| self.progress) {
            note(format_args!("{prefix}warning: {warning}"));
        }
        self.interrupt.while_writing(|| {
            let (dir, names) = (out()?, self.result_files(experiment));
            let mut output = Output::open(&dir)?;
            output.replace(&names, self.rules())?;
            let draw =
                |made| Ok(Drawing::read(std::slice::from_ref(&dir), &View::default())?.write(&dir).map(|()| made)?);
            let (summary, failure) = self
                .fill(experiment, prefix, first, &dir)
                .and_then(draw)
                .inspect_err(|_| drop(output.close(&names)))?;
            output.finish(&names)?;
            match failure {
                Some(error) => Err(Error::Setup(format!("{error}\n  the run so far is in {}", dir.display()))),
                None => Ok(Finished { dir, summary }),
            }
        })
    }

    /// Makes a result of all the runs, but for its drawings. A system that fails once its load has begun is an
    /// error too, but what was measured until then is kept.
    pub(crate) fn fill(
        &self,
        experiment: &Experiment,
        prefix: &str,
        first: Started,
        dir: &Path,
    ) -> Result<(Summary, Option<riftbench_system::Error>), Error> {
        let Experiment { scenario, system } = experiment;
        let (path, interrupted) = (dir.join("scenario.toml"), || self.interrupt.is_raised());
        std::fs::write(&path, scenario.to_toml(Some(dir))).map_err(Error::output(&path))?;
        let meta = Meta {
            name: scenario.name.clone(),
            protocol: system.name(),
            mode: scenario.mode.to_string(),
            version: env!("CARGO_PKG_VERSION").into(),
            machine: machine::describe(),
        };
        let nature = match scenario.mode {
            Mode::Emulate => Nature::Emulated(scenario.hardware.to_string()),
            Mode::Sim => Nature::Simulated,
            _ => Nature::Real,
        };
        let (mut first, mut failure) = (Some(first), None);
        for number in 1..=scenario.runs {
            let next = || experiment.start(scenario.seed + u64::from(number - 1), &interrupted);
            // A host may go between two runs. Those before it are still a result.
            let started = first
                .take()
                .map_or_else(next, Ok)
                .inspect_err(|_| drop(riftbench_report::finish_result(dir, &meta)))?;
            let (run, label) = (dir.join(format!("run-{number}")), format!("{prefix}run {number}/{}", scenario.runs));
            let verdict;
            (verdict, failure) = self.record(experiment, started, (&run, &nature), label)?;
            if verdict != Verdict::Pass {
                break;
            }
        }
        Ok((riftbench_report::finish_result(dir, &meta)?, failure))
    }
}
