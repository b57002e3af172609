//! From a scenario to a result folder.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use riftbench_monitor::Event;
use riftbench_replica::Experiment;
use riftbench_report::{HistoryRow, Meta, Requests, RunWriter, Second, Summary, Verdict};
use riftbench_runtime::{Cluster, Deployment, launch, machine, say};
use riftbench_scenario::{Mode, Program, Scenario};
use riftbench_workload::trace::Trace;

use crate::output::{Output, Rules};
use crate::progress::Progress;
use crate::run::{Sink, run};
use crate::{Error, Interrupt, Protocols, folder, inputs};

/// Runs scenarios.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Harness {
    /// The protocols that a scenario can name.
    pub protocols: Protocols,
    /// Whether to write `history.csv`.
    pub history: bool,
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

pub(crate) struct Recorder {
    pub writer: RunWriter,
    pub history: bool,
    pub progress: Option<Progress>,
}

impl Sink for Recorder {
    fn wants_history(&self) -> bool {
        self.history
    }

    fn wants_requests(&self) -> bool {
        true
    }

    fn requests(&mut self, requests: &Requests) -> Result<(), Error> {
        Ok(self.writer.requests(requests)?)
    }

    fn second(&mut self, second: &Second) -> Result<(), Error> {
        self.progress.iter_mut().for_each(|progress| progress.show(second));
        Ok(self.writer.second(second)?)
    }

    fn event(&mut self, (time, event, detail): &Event) -> Result<(), Error> {
        Ok(self.writer.event(time.as_millis_f64(), event, detail)?)
    }

    fn history(&mut self, row: &HistoryRow) -> Result<(), Error> {
        Ok(self.writer.history(row)?)
    }
}

impl Harness {
    /// Refuses a scenario that this harness cannot run on this machine.
    pub fn check(&self, scenario: &Scenario) -> Result<(), Error> {
        scenario.validate()?;
        if scenario.node.is_some() {
            return if cfg!(unix) { Ok(()) } else { Err(Error::Setup("`node`: nodes run only on Unix".into())) };
        }
        self.protocols.for_scenario(scenario)?;
        self.deployment.check(scenario)?;
        // Where the memory is unknown, the scenario gets the benefit of the doubt. A cluster's is checked by host.
        let memory =
            Some(machine::describe().memory_bytes).filter(|&bytes| bytes > 0 && scenario.mode != Mode::Cluster);
        Ok(scenario.check_memory(memory.unwrap_or(u64::MAX))?)
    }

    /// Runs `scenario` as often as it says, and writes the result into `out`, or a new folder under `results/`.
    ///
    /// A run that fails a check is no error: see the summary's verdict. No further run follows it.
    pub fn run(&self, scenario: &Scenario, out: Option<&Path>) -> Result<Finished, Error> {
        self.run_in(scenario, &mut || out.map_or_else(|| folder::fresh(&scenario.name), |out| Ok(out.into())))
    }

    pub(crate) fn run_in(&self, scenario: &Scenario, out: Place) -> Result<Finished, Error> {
        self.check(scenario)?;
        #[cfg(unix)]
        if let Some(program) = &scenario.node {
            return self.run_nodes(scenario, program, out);
        }
        let settings = &scenario.workload;
        let read = |path| Trace::read(path, &settings.options(scenario.trace_encoding.as_deref()));
        let trace = settings.trace.as_deref().map(read).transpose()?.map(Arc::new);
        let mut warnings: Vec<_> =
            trace.iter().flat_map(|trace| trace.warnings()).map(|text| format!("trace: {text}")).collect();
        warnings.iter().filter(|_| self.progress).for_each(|warning| say(format_args!("warning: {warning}")));

        let protocol = self.protocols.for_scenario(scenario)?;
        if protocol.is_simulator_only() {
            warnings.push(format!("{} is known to be unsafe, so do not quote its figures", protocol.name()));
        }
        let prepare = |seed| {
            let experiment = Experiment::new(scenario, protocol, trace.clone(), seed)?;
            self.launch(&experiment).map(|cluster| (experiment, cluster))
        };
        self.repeat(scenario, out, prepare, |(experiment, mut cluster), dir, progress| {
            cluster.keep_logs(&dir.join("logs"));
            let writer = match scenario.mode {
                Mode::Emulate => RunWriter::create_emulated(dir, &scenario.hardware.to_string(), self.history)?,
                mode => RunWriter::create(dir, mode.is_virtual(), self.history)?,
            };
            let mut recorder = Recorder { writer, history: self.history, progress };
            let (replicas, mut conclusion) = run(&experiment, &mut *cluster, &mut recorder, &self.interrupt)?;
            conclusion.notes.extend_from_slice(&warnings);
            Ok(recorder.writer.finish(&replicas, conclusion)?.verdict)
        })
    }

    /// Makes a result of the scenario's runs. `prepare` starts one from its seed, and `run_once` fills its folder.
    pub(crate) fn repeat<T>(
        &self,
        scenario: &Scenario,
        out: Place,
        prepare: impl Fn(u64) -> Result<T, Error>,
        mut run_once: impl FnMut(T, &Path, Option<Progress>) -> Result<Verdict, Error>,
    ) -> Result<Finished, Error> {
        // Made before the folder, so that a load that cannot be planned, or a host that is down, replaces no result.
        let mut first = Some(prepare(scenario.seed)?);
        self.interrupt.while_writing(|| {
            let (dir, names) = (out()?, folder::result_files(scenario, self.history));
            let (mut output, inputs) = (Output::open(&dir)?, [inputs::of(scenario), self.inputs.clone()].concat());
            output.replace(&names, Rules { force: self.force, inputs: &inputs })?;
            let mut fill = || {
                let path = dir.join("scenario.toml");
                std::fs::write(&path, scenario.to_toml_in(&dir)).map_err(Error::output(&path))?;
                for number in 1..=scenario.runs {
                    let next = || prepare(scenario.seed.wrapping_add(u64::from(number) - 1));
                    // A host may go between two runs. Those before it are still a result.
                    let prepared = first.take().map_or_else(next, Ok).inspect_err(|_| {
                        riftbench_report::finish_result(&dir, &meta(scenario)).ok();
                    })?;
                    let (label, seconds) = (format!("run {number}/{}", scenario.runs), scenario.duration.as_secs_f64());
                    let progress = self.progress.then(|| Progress::new(label, seconds.ceil() as u64));
                    if run_once(prepared, &dir.join(format!("run-{number}")), progress)? != Verdict::Pass {
                        break;
                    }
                }
                let summary = riftbench_report::finish_result(&dir, &meta(scenario))?;
                riftbench_report::render(std::slice::from_ref(&dir), &dir)?;
                Ok::<_, Error>(summary)
            };
            let summary = fill().inspect_err(|_| drop(output.close(&names)))?;
            output.finish(&names)?;
            Ok(Finished { dir, summary })
        })
    }

    pub(crate) fn launch(&self, experiment: &Arc<Experiment>) -> Result<Box<dyn Cluster>, Error> {
        Ok(launch(experiment, &self.deployment, &|| self.interrupt.is_raised())?)
    }
}

fn meta(scenario: &Scenario) -> Meta {
    let mut meta = Meta::default();
    meta.name = scenario.name.clone();
    meta.protocol = scenario.node.as_ref().map_or_else(|| scenario.protocol.clone(), Program::label);
    (meta.mode, meta.version) = (scenario.mode.name().into(), env!("CARGO_PKG_VERSION").into());
    meta.machine = machine::describe();
    meta
}
