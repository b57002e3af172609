//! From a scenario to its system under test: each owner reads its keys, and a key that nobody owns is refused.

use std::sync::Arc;

use riftbench_core::keys::{self, Checked, Refusal, Table, fold};
use riftbench_runtime::{Deployment, Replicas};
use riftbench_scenario::{Catalogue, Scenario, Tuning, Workload};
use riftbench_system::{Launched, System};
use riftbench_world::World;

use crate::{Error, Harness};

/// A scenario whose every key has been read and has its default, with the system that it names.
pub(crate) struct Experiment {
    pub scenario: Scenario,
    pub system: Box<dyn System>,
}

/// One run of it, ready to begin.
pub(crate) type Started = (Arc<World>, Launched);

impl Harness {
    pub(crate) fn experiment(&self, scenario: &Scenario) -> Result<Experiment, Error> {
        let (places, mut scenario) = (&scenario.places, scenario.clone());
        let refuse = |refusal| places.locate(refusal, self.catalogue());
        scenario.validate().and_then(|()| self.check_unread_keys(&scenario)).map_err(refuse)?;
        scenario.faults =
            World::new(&scenario, scenario.seed).map_err(refuse)?.faults().map(|(fault, _)| fault.clone()).collect();
        let system: Box<dyn System> = match scenario.node {
            None => {
                let protocol = self.protocols.named(&scenario.protocol)?;
                Box::new(Replicas::new(&mut scenario, protocol, &self.deployment).map_err(refuse)?)
            }
            #[cfg(unix)]
            Some(_) => {
                let Deployment { state_dir, program, .. } = &self.deployment;
                Box::new(
                    riftbench_outside::Nodes::new(&mut scenario, state_dir.as_deref(), program.as_deref())
                        .map_err(refuse)?,
                )
            }
            #[cfg(not(unix))]
            Some(_) => return Err(Error::Setup("`node`: nodes run only on Unix".into())),
        };
        Ok(Experiment { scenario, system })
    }

    /// The keys that the scenario carries for their owners.
    fn catalogue(&self) -> Catalogue {
        let workloads = riftbench_workload::all().map(|workload| ("workload", (workload.keys)()));
        let protocols = self.protocols.0.iter().map(|protocol| ("tuning", protocol.keys.clone()));
        workloads.chain(protocols).chain(riftbench_world::catalogue()).collect()
    }

    /// A key of a protocol or a workload that does not run is no mistake, so that one file serves to compare them.
    fn check_unread_keys(&self, scenario: &Scenario) -> Checked {
        for (name, table) in &scenario.tables {
            let Some(protocol) = self.protocols.0.iter().find(|protocol| fold(&protocol.name) == *name) else {
                return Err(Refusal::unknown(name, keys::names::<Scenario>()));
            };
            let table = keys::read::<Table>(table.clone());
            table.and_then(|table| keys::allow(&table, &protocol.keys)).map_err(|refusal| refusal.under(name))?;
        }
        let tables = [
            ("workload", &scenario.workload.keys, keys::names::<Workload>()),
            ("tuning", &scenario.tuning.keys, keys::names::<Tuning>()),
        ];
        tables.into_iter().try_for_each(|(name, table, mut known)| {
            known.extend(self.catalogue().into_iter().filter(|(other, _)| *other == name).flat_map(|(_, keys)| keys));
            keys::allow(table, &known).map_err(|refusal| refusal.under(name))
        })
    }
}

impl Experiment {
    /// Refuses what this machine plainly cannot run.
    pub fn check(&self) -> Result<(), Error> {
        let world = World::new(&self.scenario, self.scenario.seed).map_err(Into::into);
        world.and_then(|world| self.system.check(&world)).map_err(|error| self.explain(error))
    }

    pub fn start(&self, seed: u64, interrupted: &dyn Fn() -> bool) -> Result<Started, Error> {
        let world = World::new(&self.scenario, seed).map(Arc::new).map_err(Into::into);
        let started = world.and_then(|world| self.system.launch(&world, interrupted).map(|launched| (world, launched)));
        started.map_err(|error| self.explain(error))
    }

    fn explain(&self, error: riftbench_system::Error) -> Error {
        match error {
            riftbench_system::Error::Key(refusal) => self.scenario.places.locate(refusal, Vec::new()).into(),
            riftbench_system::Error::Setup(problem) => Error::Setup(problem),
        }
    }
}
