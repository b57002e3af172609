//! Hunting for faults: many small clusters in virtual time, each under a random schedule of faults that then heal.

mod draw;
mod liars;
mod machines;

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, PoisonError};

use riftbench_core::keys::Table;
use riftbench_core::{Overlay, Payload, random};
use riftbench_report::Verdict;
use riftbench_scenario::{Scenario, Source};
use riftbench_system::{machine, say};

use crate::{Error, Harness};

/// The keys on which the other draws depend.
const OWN_KEYS: [&str; 9] = ["protocol", "node", "server", "mode", "seed", "runs", "replicas", "duration", "fault"];

/// A seed whose run did not pass.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Failure {
    /// The seed. [`Harness::explored_scenario`] gives its scenario.
    pub seed: u64,
    /// How the run ended.
    pub verdict: Verdict,
    /// Which check failed, and where.
    pub reason: String,
}

impl Harness {
    /// The scenario that [`explore`](Self::explore) runs for `seed`.
    pub fn explored_scenario(&self, protocol: &str, seed: u64) -> Result<Scenario, Error> {
        let drawn = draw::scenario(seed, self.protocols.named(protocol)?, self.explore_emulated);
        if self.explore_overrides.is_empty() {
            return Ok(drawn);
        }
        // Some overrides need other draws, which they must still win over.
        let (asked, mut base) = (self.overridden(&format!("replicas = {}", drawn.replicas))?, drawn);
        if asked.gossip.payload == Payload::Leader {
            base.gossip.overlay = Overlay::Direct;
        }
        let entry = riftbench_workload::named(asked.workload.kind.as_deref().unwrap_or(riftbench_workload::USUAL));
        if let Some(entry) = entry.ok().filter(|entry| entry.name != riftbench_workload::USUAL) {
            let workload = (entry.read)(&Table::new(), &base.demand(seed)).map(|(workload, _)| workload);
            base.workload.keys = workload.map(|it| it.explored(&mut random(seed, "explore", 1))).unwrap_or_default();
        }
        self.overridden(&base.to_toml(None))
    }

    fn overridden(&self, text: &str) -> Result<Scenario, Error> {
        let mut source = Source::parse("explore", text)?;
        for (key, value) in &self.explore_overrides {
            if OWN_KEYS.contains(&Source::key(key).split('.').next().unwrap_or_default()) {
                return Err(Error::Setup(format!(
                    "`{key}`: `explore` chooses this by its flags or its seed; drop the --set"
                )));
            }
            source.set(key, value)?;
        }
        Ok(source.resolve()?)
    }

    /// Runs a scenario for each of `seeds`, on all cores, and returns the first `max_failures` that fail, by seed.
    pub fn explore(&self, protocol: &str, seeds: Range<u64>, max_failures: usize) -> Result<Vec<Failure>, Error> {
        let (next, failures) = (AtomicU64::new(seeds.start), Mutex::new(Vec::new()));
        let found = || failures.lock().unwrap_or_else(PoisonError::into_inner);
        let work = || -> Result<(), Error> {
            // Seeds are taken in order and always finished, so the lowest failures are found whatever the timing.
            while found().len() < max_failures
                && let Ok(seed) = next.fetch_update(Relaxed, Relaxed, |seed| (seed < seeds.end).then(|| seed + 1))
            {
                if self.progress && seed > seeds.start && (seed - seeds.start).is_multiple_of(1000) {
                    say(format_args!("seed {seed}, {} failed so far", found().len()));
                }
                let failure = self.try_seed(protocol, seed)?;
                found().extend(failure);
            }
            Ok(())
        };
        crate::workers::all(machine::cores(), work)?;
        let mut failures = std::mem::take(&mut *found());
        failures.sort_by_key(|failure: &Failure| failure.seed);
        failures.truncate(max_failures);
        Ok(failures)
    }

    fn try_seed(&self, protocol: &str, seed: u64) -> Result<Option<Failure>, Error> {
        let experiment = self.experiment(&self.explored_scenario(protocol, seed)?)?;
        let conclusion = experiment.try_seed(seed, &self.interrupt)?;
        Ok(conclusion.reason.map(|reason| Failure { seed, verdict: conclusion.verdict, reason }))
    }
}
