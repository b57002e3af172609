//! Running a draft many times at once.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use riftbench_scenario::Scenario;
use riftbench_system::machine;

use super::symptom::Symptom;
use crate::{Error, Harness, Interrupt};

/// How some runs ended, in the order of their seeds. `None` is a pass.
pub(super) type Endings = Vec<Option<Symptom>>;

/// In real time, the requests a second times the replicas that one core is taken to carry with ease.
const LIGHT_LOAD: u64 = 1000;
/// How often a scenario is tried in real time.
pub(super) const TRIES: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Trials<'a> {
    pub harness: &'a Harness,
    pub interrupt: &'a Interrupt,
}

/// How many runs go at once. In real time, runs that shared a busy machine would fail in ways of their own.
fn jobs(scenario: &Scenario) -> usize {
    let load = scenario.replicas as u64 * scenario.demand(scenario.seed).schedule().peak().max(100);
    let room = (machine::cores() as u64 * LIGHT_LOAD / load).clamp(1, TRIES as u64) as usize;
    if scenario.mode.is_virtual() { machine::cores() } else { room }
}

impl Trials<'_> {
    /// Runs `scenario` with each of `seeds`, until the endings so far are `enough`. Seeds are taken in order and always
    /// finished, so the first that fails is the same whatever the timing. A run that is stopped has no ending.
    pub fn run(
        &self,
        scenario: &Scenario,
        seeds: &[u64],
        enough: &(dyn Fn(&Endings) -> bool + Sync),
    ) -> Result<Endings, Error> {
        let (next, ended) = (AtomicUsize::new(0), Mutex::new((Vec::new(), Endings::new())));
        let lock = || ended.lock().unwrap_or_else(PoisonError::into_inner);
        let work = || -> Result<(), Error> {
            let experiment = self.harness.experiment(scenario)?;
            while !enough(&lock().1)
                && let index = next.fetch_add(1, Relaxed)
                && let Some(&seed) = seeds.get(index)
            {
                let conclusion = experiment.try_seed(seed, self.interrupt);
                if self.interrupt.is_raised() {
                    break;
                }
                let (ending, mut ended) = (Symptom::of(conclusion?, experiment.system.shows().history), lock());
                let place = ended.0.partition_point(|&other| other < index);
                ended.0.insert(place, index);
                ended.1.insert(place, ending);
            }
            Ok(())
        };
        crate::workers::all(jobs(scenario).min(seeds.len()), work)?;
        Ok(std::mem::take(&mut lock().1))
    }
}
