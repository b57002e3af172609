//! A protocol and a workload on our replicas, as a system under test.

use std::sync::Arc;
use std::time::Duration;

use riftbench_core::keys::{self, Refusal, Table, ensure, excerpt, fold, hint};
use riftbench_core::observe::Loss;
use riftbench_core::{Footprint, Overlay, Payload, Planned, Registration, Shows, Terms, Tuned, Workload};
use riftbench_scenario::{Cost, Mode, Scenario};
use riftbench_system::{Cluster, Error, Launched, Logs, System, machine};
use riftbench_world::{Hold, World};

use crate::Deployment;
use crate::calibration::Timings;
use crate::cast::Cast;

/// The least that a replica keeps about each other one: its place in a few cuts.
const BYTES_PER_PEER: f64 = 16.0;
/// The least that a transaction takes in a batch.
const BYTES_PER_TRANSACTION: usize = 16;

/// A protocol and a workload on our replicas, in the scenario's mode.
pub struct Replicas {
    pub(crate) scenario: Scenario,
    pub(crate) deployment: Deployment,
    protocol: Registration,
    tuned: Tuned,
    workload: Box<dyn Workload>,
    workload_keys: Vec<&'static str>,
    /// Takes the times of the threads of mode `local`.
    pub timings: Option<Timings>,
}

impl Replicas {
    /// Has the protocol and the workload read their keys, and fills their defaults into `scenario`.
    pub fn new(scenario: &mut Scenario, protocol: &Registration, deployment: &Deployment) -> Result<Self, Refusal> {
        let problem = format!("{} runs only in the simulator or the emulator; add `--mode sim`", protocol.name);
        ensure(!protocol.simulator_only || scenario.mode.is_virtual(), "protocol", problem)?;
        let problem = format!(
            "{} has no lasting leader to carry it; choose `raft` or `omnipaxos`, or in a sweep add --vary \
             gossip.payload=gossip,leader",
            protocol.name
        );
        ensure(protocol.led || scenario.gossip.payload != Payload::Leader, "gossip.payload", problem)?;
        let problem =
            format!("one liar could cut the tree, so {} does not run on it; choose `mesh` or `direct`", protocol.name);
        ensure(!protocol.lie_tolerant || scenario.gossip.overlay != Overlay::Tree, "gossip.overlay", problem)?;
        let tuned = tune(scenario, protocol)?;
        let mut read = || {
            let entry =
                riftbench_workload::named(scenario.workload.kind.as_deref().unwrap_or(riftbench_workload::USUAL))?;
            let (workload, keys) = (entry.read)(&scenario.workload.keys, &scenario.demand(scenario.seed))?;
            scenario.workload.kind = Some(entry.name.into());
            scenario.workload.keys.retain(|key, _| !(entry.keys)().contains(&key));
            scenario.workload.keys.extend(keys);
            Ok((workload, (entry.keys)()))
        };
        let (workload, workload_keys) = read().map_err(|refusal: Refusal| refusal.under("workload"))?;
        let (scenario, deployment, protocol) = (scenario.clone(), deployment.clone(), protocol.clone());
        Ok(Self { scenario, deployment, protocol, tuned, workload, workload_keys, timings: None })
    }

    pub(crate) fn plan(&self, world: &World) -> Result<Planned, Refusal> {
        let planned = self.workload.plan(&self.scenario.demand(world.seed), &|time, id| world.side(time, id));
        planned.map_err(|refusal| refusal.under("workload"))
    }

    pub(crate) fn cast(&self, workload: Planned, world: &Arc<World>) -> Cast {
        let footprint = self.workload.footprint(&self.scenario.demand(world.seed));
        Cast::new(&self.scenario, &self.protocol, &self.tuned, (workload, footprint), world)
    }

    /// Refuses a run that plainly cannot fit in `available` bytes. The estimate is a lower bound.
    pub fn check_memory(&self, world: &World, available: u64) -> Result<(), Error> {
        let (scenario, replicas) = (&self.scenario, self.scenario.replicas as f64);
        let Footprint { state_bytes, transactions, transaction_bytes } =
            self.workload.footprint(&scenario.demand(world.seed));
        let waiting = transactions as f64 * world.longest_without_majority().as_secs_f64();
        let backlog = waiting.min(scenario.max_pending() as f64) * transaction_bytes.max(BYTES_PER_TRANSACTION) as f64;
        let parts = [
            (
                state_bytes as f64 * replicas,
                "the replicas' state",
                "lower `replicas`, `duration` or `workload.rate`, or shrink the workload",
            ),
            (replicas * replicas * BYTES_PER_PEER, "what replicas know of each other", "lower `replicas`"),
            (
                backlog,
                "the backlog of a partition",
                "shorten it, or lower `workload.rate`, `tuning.max_pending` or the size of a transaction",
            ),
        ];
        let needed = parts.iter().map(|(bytes, ..)| bytes).sum::<f64>();
        let largest = parts.into_iter().max_by(|a, b| a.0.total_cmp(&b.0)).filter(|_| needed > available as f64);
        let Some((_, cause, fix)) = largest else { return Ok(()) };
        let [needed, available] = [needed, available as f64].map(|bytes| bytes / f64::from(1 << 30));
        Err(Error::Setup(format!(
            "this scenario needs at least {needed:.1} GiB of memory, mostly for {cause}, and {available:.1} GiB is available; {fix}"
        )))
    }

    /// Says which keys were set for another workload, and would have changed that.
    fn idle_keys(&self) -> Option<String> {
        let (workload, demand) = (&self.scenario.workload, self.scenario.demand(0));
        let idle: Table =
            workload.keys.clone().into_iter().filter(|(key, _)| !self.workload_keys.contains(&&**key)).collect();
        let changed = riftbench_workload::all().filter(|_| !idle.is_empty()).flat_map(|other| {
            let [usual, given] =
                [&Table::new(), &idle].map(|keys| (other.read)(keys, &demand).map(|it| it.1).unwrap_or_default());
            given.into_iter().filter(move |(key, value)| usual.get(key) != Some(value))
        });
        let keys = changed.map(|(key, _)| format!("`workload.{key}`")).collect::<Vec<_>>().join(", ");
        (!keys.is_empty())
            .then(|| format!("the workload `{}` does not read {keys}", workload.kind.as_deref().unwrap_or_default()))
    }

    /// A protocol that signs nothing would believe any forgery, which shows nothing.
    fn check_lies(&self, world: &World) -> keys::Checked {
        for (fault, hold) in world.holds().filter(|_| !self.protocol.lie_tolerant) {
            if let Hold::Lying(behaviour) = hold
                && behaviour.needs_signatures()
            {
                let (name, fix) =
                    (&self.protocol.name, "choose `silent` or `twins`, or the protocol cassandra-bft or tendermint");
                let problem = format!("`{behaviour}` tests signatures, and {name} has none; {fix}");
                return Err(Refusal::of_fault(fault, "behaviour", problem));
            }
        }
        Ok(())
    }

    /// A misspelt kind of message would drop nothing.
    fn check_message_kinds(&self, world: &World) -> keys::Checked {
        let (name, kinds) = (&self.protocol.name, self.protocol.message_kinds);
        let unknown = world.dropped_kinds().find(|(_, kind)| !kinds.iter().any(|known| fold(known) == fold(kind)));
        let Some((fault, kind)) = unknown else { return Ok(()) };
        let fix = if kinds.is_empty() { "it names none, so remove the key".into() } else { hint(kind, kinds) };
        Err(Refusal::of_fault(fault, "drop", format!("{name} has no message `{}`; {fix}", excerpt(kind))))
    }
}

/// Has `protocol` read its keys. One in the table of its name wins over the same under `[tuning]`, where the defaults go.
pub fn tune(scenario: &mut Scenario, protocol: &Registration) -> Result<Tuned, Refusal> {
    let (name, crowding, mut none) = (fold(&protocol.name), scenario.crowding(), Table::new());
    let inherited = protocol.inherits.and_then(|other| scenario.tables.get(&fold(other))?.as_table().cloned());
    let inherited = inherited.unwrap_or_default();
    let own = scenario.tables.get_mut(&name).and_then(|table| table.as_table_mut()).unwrap_or(&mut none);
    let given = scenario.tuning.keys.clone().into_iter().chain(inherited.clone()).chain(own.clone()).collect();
    let tuned = protocol.tune(&given, crowding).map_err(|refusal| {
        let is_own = refusal.key.split('.').next().is_some_and(|key| own.contains_key(key));
        refusal.under(if is_own { &name } else { "tuning" })
    })?;
    for (key, value) in tuned.keys.clone() {
        if own.contains_key(&key) {
            own.insert(key, value);
        } else if !inherited.contains_key(&key) {
            scenario.tuning.keys.insert(key, value);
        }
    }
    Ok(tuned)
}

impl System for Replicas {
    fn name(&self) -> String {
        self.protocol.name.clone()
    }

    fn shows(&self) -> Shows {
        Shows { log: true, history: false, messages: true }
    }

    fn terms(&self) -> Terms {
        let Scenario { mode, replicas, gossip, tuning, .. } = &self.scenario;
        // In real time, a signal or an order takes a moment to reach its replica.
        let strike = Duration::from_millis(if mode.is_virtual() { 100 } else { 2000 });
        let is_external = self.deployment.external_partitions && matches!(mode, Mode::Process | Mode::Cluster);
        Terms {
            speculative: self.protocol.speculative,
            quorum: self.protocol.lie_tolerant.then(|| self.protocol.quorum(*replicas)),
            relays: gossip.overlay != Overlay::Direct,
            // With two links, the mesh is a ring.
            hops: if gossip.links == 2 { (*replicas as u32 / 4).max(2) } else { 2 },
            timers: self.tuned.timers,
            strike: (!is_external).then_some(strike),
            batch_interval: tuning.batch_interval,
            block_bytes: tuning.block_bytes,
            ..Terms::default()
        }
    }

    fn check(&self, world: &World) -> Result<(), Error> {
        self.check_message_kinds(world)?;
        self.check_lies(world)?;
        let mode = self.scenario.mode;
        if let (Mode::Process | Mode::Cluster, Some(fault)) =
            (mode, world.loses(Loss::Unsynced).or(world.loses(Loss::All)))
        {
            let problem = format!(
                "mode `{mode}` has real disks, which it cannot make lose anything; add --mode sim or --mode local"
            );
            return Err(Refusal::of_fault(fault, "lose", problem).into());
        }
        self.deployment.check(&self.scenario)?;
        // Where the memory is unknown, the scenario gets the benefit of the doubt. A cluster's is checked by host.
        let memory =
            Some(machine::describe().memory_bytes).filter(|&bytes| bytes > 0 && self.scenario.mode != Mode::Cluster);
        self.check_memory(world, memory.unwrap_or(u64::MAX))
    }

    fn files(&self) -> Vec<String> {
        let count =
            if matches!(self.scenario.mode, Mode::Process | Mode::Cluster) { self.scenario.replicas } else { 0 };
        (0..count)
            .flat_map(|id| [format!("replica-{id}"), format!("host-{}", id + 1)])
            .map(|name| Logs::file(&name))
            .collect()
    }

    fn unread(&self, key: &str) -> Option<String> {
        let (scenario, protocol) = (&self.scenario, &self.protocol);
        let (mode, overlay) = (scenario.mode, scenario.gossip.overlay);
        let tables: Vec<_> = [protocol.name.as_str()].into_iter().chain(protocol.inherits).map(fold).collect();
        let sets = |table: &str, name: &str| scenario.tables.get(table).is_some_and(|table| table.get(name).is_some());
        let by_mode = |is_read: bool| (!is_read).then(|| format!("it changes no figure in mode `{mode}`"));
        let by_protocol = |is_read: bool| (!is_read).then(|| format!("{} does not read it", protocol.name));
        let by_overlay = |is_read: bool| {
            (!is_read).then(|| format!("the overlay `{}` does not read it", fold(&format!("{overlay:?}"))))
        };
        let mut path = key.split('.');
        match (path.next()?, path.next().unwrap_or_default()) {
            _ if protocol.ignores.iter().any(|ignored| format!("{key}.").starts_with(&format!("{ignored}."))) => {
                by_protocol(false)
            }
            ("hardware", name) if mode == Mode::Emulate && Cost::all().any(|it| it.is_crypto() && it.key() == name) => {
                by_protocol(protocol.lie_tolerant)
            }
            ("hardware", _) => by_mode(mode == Mode::Emulate),
            ("tuning", "socket_buffer_bytes") => by_mode(mode != Mode::Sim),
            ("tuning", "threads") => by_mode(mode == Mode::Local),
            ("tuning", "interim_answers") => by_protocol(protocol.speculative),
            ("tuning", name) if let Some(table) = tables.iter().find(|table| sets(table, name)) => {
                Some(format!("`{table}.{name}` takes its place"))
            }
            ("tuning", name) if scenario.tuning.keys.contains_key(name) => by_protocol(protocol.keys.contains(&name)),
            (table, _) if scenario.tables.contains_key(table) => by_protocol(tables.iter().any(|own| own == table)),
            ("gossip", "links") => by_overlay(overlay == Overlay::Mesh),
            ("gossip", "write_interval") => by_overlay(overlay != Overlay::Tree),
            ("workload", name) if scenario.workload.keys.contains_key(name) && !self.workload_keys.contains(&name) => {
                Some("this kind of workload does not read it".into())
            }
            ("workload", "rate") if scenario.load.first().is_some_and(|step| (step.start + step.ramp).is_zero()) => {
                Some("the first step of the load takes its place".into())
            }
            ("workload", name) => self.workload.unread(name, &scenario.demand(scenario.seed)).map(Into::into),
            _ => None,
        }
    }

    fn launch(&self, world: &Arc<World>, interrupted: &dyn Fn() -> bool) -> Result<Launched, Error> {
        let (scenario, planned) = (&self.scenario, self.plan(world)?);
        let (load, mut warnings) = (planned.load.clone(), planned.warnings.clone());
        if self.protocol.simulator_only {
            warnings.push(format!("{} is known to be unsafe, so do not quote its figures", self.protocol.name));
        }
        warnings.extend(self.idle_keys());
        let cast = self.cast(planned, world);
        let cluster: Box<dyn Cluster> = match scenario.mode {
            Mode::Local => Box::new(crate::local::Local::launch(&cast, &scenario.tuning, self.timings.as_ref())?),
            Mode::Emulate => Box::new(crate::emulate::Emulation::new(&cast, scenario)?),
            Mode::Sim => Box::new(crate::sim::Simulation::new(&cast, scenario)),
            #[cfg(unix)]
            Mode::Process | Mode::Cluster => Box::new(crate::fleet::Fleet::launch(self, world, interrupted)?),
            #[cfg(not(unix))]
            mode => return Err(Error::Setup(format!("mode `{mode}` needs a Unix system"))),
        };
        Ok(Launched { load, cluster, warnings })
    }
}
