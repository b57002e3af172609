//! Finding the highest rate that a scenario keeps up with. Each trial is the whole scenario, at one rate.

mod search;

use std::fs;
use std::path::Path;

use riftbench_core::keys::{Checked, Seconds, Unit, ensure};
use riftbench_report::{Drawing, Summary, TRIALS, Trial, Verdict, View, write_trials};
use riftbench_scenario::{Mode, Scenario, limits};
use tempfile::TempDir;

use crate::harness::Place;
use crate::output::Output;
use crate::progress::note;
use crate::systems::Experiment;
use crate::{Error, Finished, Harness};

/// Trials grow to at most this many times the scenario's `duration`.
const LONGEST: u32 = 8;

/// A trial's result, in a folder of its own.
struct Tried {
    experiment: Experiment,
    summary: Summary,
    dir: TempDir,
}

/// Refuses an experiment that has no highest rate to find.
pub(crate) fn check(Experiment { scenario, system }: &Experiment) -> Checked {
    ensure(scenario.load.is_empty(), "load", "--saturate chooses the rate itself; remove the steps")?;
    let unread = system.unread("workload.rate");
    ensure(
        unread.is_none(),
        "workload.rate",
        format!("{}, so --saturate cannot raise it", unread.unwrap_or_default()),
    )?;
    let problem = "in mode `sim` work takes no time, so nothing would saturate; add --mode emulate, or a bandwidth";
    ensure(scenario.mode != Mode::Sim || scenario.network.bandwidth.is_some(), "mode", problem)
}

impl Tried {
    fn figure(&self, key: &str) -> Option<f64> {
        Some(self.summary.figures.get(key)?.as_ref()?.value)
    }

    /// A backlog that outlasts the drain is only an overload. Any other verdict is a finding, and ends the search.
    fn is_undrained(&self) -> bool {
        let Summary { verdict, reason, .. } = &self.summary;
        *verdict == Verdict::Stalled && reason.as_ref().is_some_and(|reason| reason.contains("`drain_timeout` ran out"))
    }

    fn has_failed(&self) -> bool {
        self.summary.verdict != Verdict::Pass && !self.is_undrained()
    }

    /// Whether it shows neither that requests pile up, nor that as many were answered as were made.
    fn is_inconclusive(&self) -> bool {
        self.summary.verdict == Verdict::Pass && !self.is_behind() && self.figure("steady_tps").is_none()
    }

    fn is_behind(&self) -> bool {
        // Clients that give up leave no backlog.
        let served = self.figure("steady_tps").zip(self.figure("steady_offered_tps")).map(|(done, made)| done / made);
        let gives_up = self.experiment.system.shows().history && served.is_some_and(|share| share < 0.975);
        self.summary.limit.is_some() || gives_up
    }

    fn trial(&self) -> Trial {
        let (offered_tps, p50_ms) = (self.experiment.scenario.workload.rate, self.figure("steady_p50_ms"));
        let kept_up = self.summary.verdict == Verdict::Pass && !self.is_behind() && !self.is_inconclusive();
        let otherwise = if self.is_undrained() { "drain_timeout" } else { search::UNKNOWN };
        let limit = if kept_up { "" } else { self.summary.limit.as_deref().unwrap_or(otherwise) };
        let (steady_tps, p99_ms) = (self.figure("steady_tps"), self.figure("steady_p99_ms"));
        Trial { offered_tps, steady_tps, p50_ms, p99_ms, kept_up, limit: limit.into() }
    }
}

impl Harness {
    /// Searches from the scenario's own rate. `prepare` makes the experiment of each trial. The result is that of the
    /// highest rate that kept up, with the list of all trials.
    pub(crate) fn saturate(
        &self,
        scenario: &Scenario,
        prepare: &dyn Fn(&Scenario) -> Result<Experiment, Error>,
        prefix: &str,
        out: Place,
    ) -> Result<Finished, Error> {
        self.interrupt.while_writing(|| {
            let (mut scenario, mut trials, mut best) = (scenario.clone(), Vec::<Trial>::new(), None);
            let longest = limits::DURATION.min(scenario.duration * LONGEST);
            let (tried, dir) = loop {
                let experiment = prepare(&scenario)?;
                experiment.check()?;
                let first = experiment.start(scenario.seed, &|| self.interrupt.is_raised())?;
                let dir = out()?;
                let scratch = tempfile::tempdir().map_err(Error::output(&std::env::temp_dir()))?;
                let label = format!("{prefix}{} tx/s: ", scenario.workload.rate);
                let (summary, failure) = self.fill(&experiment, &label, first, scratch.path())?;
                let tried = Tried { experiment, summary, dir: scratch };
                if let Some(error) = failure {
                    self.adopt(&tried, &trials, &dir)?;
                    return Err(Error::Setup(format!("{error}\n  the run so far is in {}", dir.display())));
                }
                if tried.has_failed() {
                    break (tried, dir);
                }
                let so_far = Seconds::spell(&scenario.duration);
                // A slow start looks like an overload that has no cause.
                let is_doubtful = tried.summary.limit.as_deref() == Some(search::UNKNOWN);
                if (is_doubtful || tried.is_inconclusive()) && scenario.duration < longest {
                    if self.progress {
                        note(format_args!("{label}{so_far} is too short to tell, so trials now last twice as long"));
                    }
                    scenario.duration = longest.min(scenario.duration * 2);
                    continue;
                }
                if tried.is_inconclusive() && trials.is_empty() {
                    return Err(Error::Setup(format!(
                        "{label}even {so_far} gave no steady throughput, by which --saturate judges; lengthen \
                         `duration`, or leave more time free of faults"
                    )));
                }
                let trial = tried.trial();
                if self.progress {
                    let outcome = if trial.kept_up { "keeps up".into() } else { format!("too much ({})", trial.limit) };
                    note(format_args!("{label}{outcome}"));
                }
                let is_best = trial.kept_up || trials.iter().all(|earlier| !earlier.kept_up);
                let kept = best.take().filter(|_| !is_best).unwrap_or(tried);
                search::record(&mut trials, trial);
                let Some(rate) = search::next_rate(&trials) else { break (kept, dir) };
                (best, scenario.workload.rate) = (Some(kept), rate);
            };
            search::conclude(&mut trials);
            self.adopt(&tried, &trials, &dir)?;
            Ok(Finished { dir, summary: tried.summary })
        })
    }

    /// Makes a trial's result that of `dir`.
    fn adopt(&self, tried: &Tried, trials: &[Trial], dir: &Path) -> Result<(), Error> {
        let (mut output, names) = (Output::open(dir)?, files(self, &tried.experiment));
        output.replace(&names, self.rules())?;
        for (from, to) in names.iter().map(|name| (tried.dir.path().join(name), dir.join(name))) {
            let copy = || to.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| fs::copy(&from, &to));
            from.exists().then(copy).transpose().map_err(Error::output(&to))?;
        }
        // Its paths start from its folder.
        let path = dir.join("scenario.toml");
        fs::write(&path, tried.experiment.scenario.to_toml(Some(dir))).map_err(Error::output(&path))?;
        // A search that a failed check cut short has found no highest rate.
        write_trials(dir, &tried.summary.nature, if tried.has_failed() { &[] } else { trials })?;
        Drawing::read(&[dir.into()], &View::default())?.write(dir)?;
        output.finish(&names)
    }
}

/// All the files that the result of a search may have.
pub(crate) fn files(harness: &Harness, experiment: &Experiment) -> Vec<String> {
    harness.result_files(experiment).into_iter().chain([TRIALS.into()]).collect()
}
