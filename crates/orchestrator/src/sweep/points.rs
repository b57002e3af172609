//! Running a part's points: those in real time one by one, and then the others side by side.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;

use riftbench_runtime::{Hosts, MOST_EMULATOR_THREADS};
use riftbench_scenario::{Mode, Scenario};
use riftbench_system::machine;

use super::jobs::{Job, Room};
use super::join::finished;
use super::locks::Claim;
use super::memory;
use super::part::Part;
use super::plan::Point;
use crate::progress::note;
use crate::{Error, Finished, Harness};

impl Part<'_> {
    /// Returns the results in the sweep's order. After an interrupt, some may be missing.
    pub fn run_points(&self) -> Result<Vec<Finished>, Error> {
        let Harness { jobs, interrupt, .. } = self.harness;
        let (mut results, mut real, mut rest) = (BTreeMap::new(), Vec::new(), Vec::new());
        for (index, Point { scenario, name, .. }) in self.points() {
            let dir = self.out.join(name);
            if let Some(summary) = self.resumes.then(|| finished(&dir)).flatten() {
                self.announce(index, ", kept");
                results.insert(index, Some(Finished { dir, summary }));
            } else {
                if scenario.mode.is_virtual() { &mut rest } else { &mut real }.push(index);
            }
        }
        let cores = machine::cores();
        // These go first because mode `local` measures this process, which may keep the memory of earlier runs.
        for index in real.into_iter().take_while(|_| !interrupt.is_raised()) {
            let job = Job { index, threads: cores, interrupt: interrupt.clone(), has_started: &|| () };
            results.insert(index, self.run_point(index, job)?);
        }
        let estimate = if self.harness.saturate { memory::estimate_search } else { memory::estimate };
        let needs: Vec<_> = rest.iter().map(|&index| estimate(&self.plan.points[index].scenario)).collect();
        let room = Room { jobs: jobs.map_or(cores, NonZeroUsize::get), cores, memory_bytes: memory::available() };
        let ended = room.run(&needs, interrupt, |job| self.run_point(rest[job.index], job))?;
        results.extend(rest.into_iter().zip(ended));
        Ok(results.into_values().flatten().collect())
    }

    fn announce(&self, index: usize, remark: &str) {
        if self.harness.progress {
            let (points, dir) = (self.plan.points.len(), self.out.join(&self.plan.points[index].name));
            note(format_args!("point {}/{points}: {}{remark}", index + 1, dir.display()));
        }
    }

    fn claims(&self, scenario: &Scenario) -> &'static [Claim] {
        match (scenario.mode, &self.harness.deployment.hosts) {
            (mode, _) if mode.is_virtual() => &[Claim::SomeOfThis],
            (Mode::Cluster, Some(Hosts::Ssh { .. })) => &[Claim::AllHosts, Claim::AllOfThis],
            _ => &[Claim::AllOfThis],
        }
    }

    /// `None` if it was interrupted before its turn.
    fn run_point(&self, index: usize, job: Job) -> Result<Option<Finished>, Error> {
        let Point { scenario, name, .. } = &self.plan.points[index];
        let on_wait = || self.announce(index, ", waiting for another part to leave the machine");
        let locks = self.claims(scenario).iter().map(|&claim| self.locks.machine(claim, &job.interrupt, on_wait));
        let Some(_locks) = locks.collect::<Result<Option<Vec<_>>, _>>()? else { return Ok(None) };
        self.announce(index, "");
        self.plan.check_unchanged()?;

        let inputs = self.plan.inputs.clone();
        let runner = Harness { force: true, inputs, interrupt: job.interrupt, ..self.harness.clone() };
        // In virtual time the threads change no figure. The result records the scenario as it was given.
        let prepare = |scenario: &Scenario| {
            let mut launched = scenario.clone();
            if scenario.mode.is_virtual() {
                let most = if scenario.mode == Mode::Emulate { MOST_EMULATOR_THREADS } else { usize::MAX };
                launched.tuning.threads.get_or_insert(job.threads.min(most));
            }
            let mut experiment = runner.experiment(&launched)?;
            experiment.scenario.tuning.threads = scenario.tuning.threads;
            Ok(experiment)
        };
        // An earlier sweep goes only once the first point has started, so that bad input replaces nothing.
        let place = &mut || {
            self.begin()?;
            (job.has_started)();
            Ok(self.out.join(name))
        };
        let prefix = format!("{name}: ");
        if runner.saturate {
            runner.saturate(scenario, &prepare, &prefix, place).map(Some)
        } else {
            runner.run_in(&prepare(scenario)?, &prefix, place).map(Some)
        }
    }
}
