//! From a scenario to its system under test: each owner reads its keys, and a key that nobody owns is refused.

use std::sync::Arc;

use riftbench_core::keys::{self, Checked, Refusal, Table, closest, fold};
use riftbench_core::{Demand, Payload};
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
        if scenario.inherits_workload() && has_foreign_workload(&scenario) {
            scenario.workload.kind = None;
        }
        let system: Box<dyn System> = match scenario.program() {
            None => {
                let protocol = self.protocols.named(&scenario.protocol)?;
                Box::new(Replicas::new(&mut scenario, protocol, &self.deployment).map_err(refuse)?)
            }
            #[cfg(unix)]
            Some(_) => {
                let Deployment { state_dir, program, .. } = &self.deployment;
                Box::new(
                    riftbench_outside::Programs::new(&mut scenario, state_dir.as_deref(), program.as_deref())
                        .map_err(refuse)?,
                )
            }
            #[cfg(not(unix))]
            Some(_) => return Err(Error::Setup("nodes run only on Unix, and servers only on Linux".into())),
        };
        let experiment = Experiment { scenario, system };
        self.check_messages(&experiment).map(|()| experiment)
    }

    /// Whether `scenario` gives the payload to a leader that its protocol does not have.
    pub(crate) fn lacks_leader(&self, scenario: &Scenario) -> bool {
        scenario.gossip.payload == Payload::Leader && self.protocols.named(&scenario.protocol).is_ok_and(|it| !it.led)
    }

    /// The keys that the scenario carries for their owners.
    fn catalogue(&self) -> Catalogue {
        let workloads = riftbench_workload::all().map(|workload| ("workload", (workload.keys)()));
        let protocols = self.protocols.0.iter().map(|protocol| ("tuning", protocol.keys.clone()));
        #[cfg(unix)]
        let workloads = workloads.chain([("workload", riftbench_outside::workload_keys())]);
        workloads.chain(protocols).chain(riftbench_world::catalogue()).collect()
    }

    /// A key of a protocol or a workload that does not run is no mistake, so that one file serves to compare them. But it
    /// must be somebody's, and have a value that its owner would take.
    fn check_unread_keys(&self, scenario: &Scenario) -> Checked {
        let Scenario { workload, tuning, .. } = scenario;
        for (name, table, mut known) in
            [("workload", &workload.keys, keys::names::<Workload>()), ("tuning", &tuning.keys, keys::names::<Tuning>())]
        {
            known.extend(self.catalogue().into_iter().filter(|(other, _)| *other == name).flat_map(|(_, keys)| keys));
            keys::allow(table, &known).map_err(|refusal| refusal.under(name))?;
        }
        for (name, table) in &scenario.tables {
            let Some(protocol) = self.protocols.0.iter().find(|protocol| fold(&protocol.name) == *name) else {
                let near = closest(name, self.protocols.names())
                    .map(|near| Refusal::new(name, format!("unknown key; did you mean `{near}`?")));
                return Err(near.unwrap_or_else(|| Refusal::unknown(name, keys::names::<Scenario>())));
            };
            let own =
                keys::read::<Table>(table.clone()).and_then(|own| keys::allow(&own, &protocol.keys).map(|()| own));
            own.map_err(|refusal| refusal.under(name))?;
        }
        let is_idle = |table: &Table, theirs: &[&str], read: &[&str]| {
            theirs.iter().any(|key| table.contains_key(*key) && !read.contains(key))
        };
        let read = self.protocols.named(&scenario.protocol).map_or(&[][..], |protocol| &protocol.keys);
        for protocol in &self.protocols.0 {
            if is_idle(&tuning.keys, &protocol.keys, read) || scenario.tables.contains_key(&fold(&protocol.name)) {
                riftbench_runtime::tune(&mut scenario.clone(), protocol)?;
            }
        }
        let running = riftbench_workload::named(workload.kind.as_deref().unwrap_or(riftbench_workload::USUAL));
        let read =
            running.ok().filter(|_| scenario.program().is_none()).map(|entry| (entry.keys)()).unwrap_or_default();
        for other in riftbench_workload::all().filter(|other| is_idle(&workload.keys, &(other.keys)(), &read)) {
            // With no `kind`, it is far more likely forgotten than left out on purpose.
            let key = (other.keys)().into_iter().find(|key| workload.keys.contains_key(*key) && !read.contains(key));
            let problem = format!("only the workload `{0}` reads it; add kind = \"{0}\"", other.name);
            let is_meant = workload.kind.is_some() || other.name == riftbench_workload::USUAL;
            keys::ensure(is_meant, format!("workload.{}", key.unwrap_or_default()), problem)?;
            // Only Twitter replays a trace, and the workload that runs refuses one itself.
            let demand = scenario.demand(scenario.seed);
            let trace = demand.trace.filter(|_| other.name == riftbench_workload::USUAL);
            let idle = workload.keys.clone().into_iter().filter(|(key, _)| !read.contains(&key.as_str())).collect();
            (other.read)(&idle, &Demand { trace, ..demand }).map_err(|refusal| refusal.under("workload"))?;
        }
        Ok(())
    }
}

/// Whether its kind of workload is only for the other kind of system: protocols, or nodes and servers.
fn has_foreign_workload(scenario: &Scenario) -> bool {
    match (&scenario.workload.kind, scenario.program()) {
        (Some(kind), Some(_)) => riftbench_workload::named(kind).is_ok(),
        #[cfg(unix)]
        (Some(kind), None) => riftbench_outside::WORKLOADS.iter().any(|name| fold(name) == fold(kind)),
        _ => false,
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
