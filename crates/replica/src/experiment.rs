//! What is fixed for one run, and shared by all its replicas.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use riftbench_core::{ReplicaId, Time};
use riftbench_gossip::Pool;
use riftbench_scenario::plan::{Epoch, Links, Plan};
use riftbench_scenario::{FaultKind, Mode, Network, Overlay, Scenario};
use riftbench_workload::trace::Trace;
use riftbench_workload::{Error, Load};

use crate::Registration;
use crate::aims::Aims;

/// What is fixed for one run.
///
/// There are two clocks. Replicas run on the *run clock*, which starts before they connect. Scenarios and results
/// speak in *load time*, which starts once they have.
pub struct Experiment {
    /// What is run.
    pub scenario: Scenario,
    /// This run's seed.
    pub seed: u64,
    /// The faults, as far as they are known in advance. See also [`aimed_plan`](Self::aimed_plan).
    pub plan: Plan,
    aims: Aims,

    /// Every replica's transactions.
    pub load: Load,
    pub(crate) protocol: Registration,
    /// The settings of gossip.
    pub gossip: riftbench_gossip::Config,
    load_start: OnceLock<Time>,
}

impl Experiment {
    /// Plans the faults and the load of the run with this `seed`.
    pub fn new(
        scenario: &Scenario,
        protocol: &Registration,
        trace: Option<Arc<Trace>>,
        seed: u64,
    ) -> Result<Arc<Self>, Error> {
        let plan = Plan::new(scenario, seed);
        let side = |time, id| plan.at(time).links.side_of(id);
        let load = Load::new(&scenario.workload, trace, scenario.replicas, scenario.duration, seed, &side)?;
        let mut gossip = riftbench_gossip::Config::default();
        gossip.overlay = match scenario.gossip.overlay {
            Overlay::Tree => riftbench_gossip::Overlay::Tree,
            Overlay::Direct => riftbench_gossip::Overlay::Direct,
            Overlay::Mesh => riftbench_gossip::Overlay::Mesh,
        };
        (gossip.links, gossip.write_interval) = (scenario.gossip.links, scenario.gossip.write_interval);
        if gossip.overlay == riftbench_gossip::Overlay::Tree {
            // The mesh measures its links, and the tree cannot.
            (gossip.max_latency, gossip.usual_latency) = (plan.max_latency(), plan.usual_latency());
        }
        // Hundreds of replicas on one machine wait for each other's work, which delays a packet as distance would.
        if !scenario.mode.is_virtual() || (scenario.mode == Mode::Emulate && scenario.hardware.replicas_per_core > 1) {
            gossip.queueing = Duration::from_millis(2) * scenario.replicas.saturating_sub(100) as u32;
        }
        gossip.pool = Some(Pool::new(scenario.replicas));
        let (scenario, protocol) = (scenario.clone(), protocol.clone());
        let (aims, load_start) = (Aims::new(&scenario, seed, &plan), OnceLock::new());
        Ok(Arc::new(Self { scenario, seed, plan, aims, load, protocol, gossip, load_start }))
    }

    /// Leaves the partitions to something else than the link model. The other faults keep their indices, by which
    /// they are aimed and their victims drawn.
    pub fn leave_partitions_out(&mut self) {
        for fault in self.scenario.faults.iter_mut().filter(|fault| matches!(fault.kind, FaultKind::Partition { .. })) {
            fault.kind = FaultKind::Degrade(Network::default());
        }
        self.plan = Plan::new(&self.scenario, self.seed);
        self.aims = Aims::new(&self.scenario, self.seed, &self.plan);
    }

    /// Learns who the proposer was as a fault on links began.
    pub fn aim(&self, fault: usize, proposer: ReplicaId) {
        self.aims.take(&self.scenario, self.seed, fault, proposer);
    }

    /// Whom a fault was [aimed](Self::aim) at, once it has been.
    pub fn aimed_at(&self, fault: usize) -> Option<ReplicaId> {
        self.aims.proposer(fault)
    }

    /// The faults, with those that have begun aimed at their proposers.
    pub fn aimed_plan(&self) -> &Plan {
        self.aims.plan().unwrap_or(&self.plan)
    }

    /// Whether the replicas give soft answers.
    pub fn is_speculative(&self) -> bool {
        self.protocol.speculative
    }

    /// Fixes the start of the load on the run clock.
    pub fn begin(&self, load_start: Time) {
        self.load_start.get_or_init(|| load_start);
    }

    /// Whether all replicas are on this machine, and no open link ever has delay, loss or a limit.
    pub fn has_clean_links(&self) -> bool {
        self.scenario.mode != Mode::Cluster && self.plan.epochs().iter().all(|epoch| epoch.links.is_clean())
    }

    /// When the last transaction has been scheduled, in load time.
    pub fn load_end(&self) -> Time {
        self.scenario.duration.into()
    }

    /// When the load starts on the run clock, once that is decided.
    pub fn load_start(&self) -> Option<Time> {
        self.load_start.get().copied()
    }

    /// `now` in load time, once the load has started.
    pub fn load_time(&self, now: Time) -> Option<Time> {
        self.load_start().filter(|&start| start <= now).map(|start| Time::from(now - start))
    }

    /// The conditions at `now` on the run clock, once the load has started.
    pub fn epoch(&self, now: Time) -> Option<&Epoch> {
        self.load_time(now).map(|time| self.aimed_plan().at(time))
    }

    /// When the conditions next change after `now`, both on the run clock, as far as that is known.
    pub fn next_change(&self, now: Time) -> Option<Time> {
        let (start, epochs) = (self.load_start()?, self.plan.epochs());
        let next = epochs.partition_point(|epoch| start + (epoch.start - Time::ZERO) <= now);
        Some(start + (epochs.get(next)?.start - Time::ZERO))
    }

    /// The network at `now` on the run clock. Before the load it is as after the last fault.
    pub fn links(&self, now: Time) -> &Links {
        &self.epoch(now).unwrap_or_else(|| self.plan.at(Time::from_micros(u64::MAX))).links
    }
}
