//! A scenario's faults as plain data: who hears whom, how well, and who is down, at each moment of a run.
//!
//! Every mode follows the same [`Plan`], so no driver knows what a bridge or a flapping partition is.
//!
//! ```
//! use riftbench_scenario::{Source, plan::Plan};
//! use riftbench_core::{ReplicaId, Time};
//!
//! let plan = Plan::new(&Source::open("paper")?.resolve()?, 1);
//! assert!(!plan.at(Time::from_secs(60)).links.open(ReplicaId(0), ReplicaId(99)));
//! assert!(plan.at(Time::from_secs(120)).links.is_perfect());
//! # Ok::<(), riftbench_scenario::Error>(())
//! ```

mod barrier;
mod blight;
mod compile;
mod label;
mod links;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

pub use links::Links;
use riftbench_core::{ReplicaId, Time};

pub use crate::Mischief;
use crate::Scenario;

/// The conditions of one run, from start to end.
#[derive(Clone, Debug, PartialEq)]
pub struct Plan {
    epochs: Vec<Epoch>,
    spans: Vec<Span>,
}

/// A stretch of constant conditions. It lasts until the next one starts.
#[derive(Clone, Debug, PartialEq)]
pub struct Epoch {
    /// When it begins.
    pub start: Time,
    /// The network. Epochs with the same one share it.
    pub links: Arc<Links>,
    /// What is done to protocol messages throughout.
    pub messages: Vec<Mischief>,
    /// What happens to replicas as it begins: first the faults that end, then those that start.
    pub actions: Vec<Action>,
    /// What changes as it begins, as event and detail for `events.csv`. Every action has its event here.
    pub events: Vec<(&'static str, String)>,
    /// Whether a fault that has an end is in force. One that comes and goes is, also in its breaks.
    pub faulty: bool,
}

/// Something done to replicas. `fault` is the index in [`Scenario::faults`], and pairs an end with its start.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Stop replicas and discard their volatile state.
    Crash {
        /// The fault that starts.
        fault: usize,
        /// Whom it hits.
        target: Target,
    },
    /// Start again the replicas that a fault crashed.
    Restart {
        /// The fault that ends.
        fault: usize,
    },
    /// Freeze replicas.
    Pause {
        /// The fault that starts.
        fault: usize,
        /// Whom it hits.
        target: Target,
    },
    /// Slow replicas' processors down.
    Slow {
        /// The fault that starts.
        fault: usize,
        /// Whom it hits.
        target: Target,
        /// How long their work takes, in per cent of the usual.
        percent: u32,
    },
    /// Find out who the proposer is, for a fault on links that depends on it: see [`Plan::aimed`].
    Aim {
        /// The fault that starts.
        fault: usize,
    },
    /// Let go the replicas that a fault froze or slowed.
    Resume {
        /// The fault that ends.
        fault: usize,
    },
}

impl Action {
    /// Whom it hits, if it starts a fault.
    pub fn target(&self) -> Option<&Target> {
        match self {
            Self::Crash { target, .. } | Self::Pause { target, .. } | Self::Slow { target, .. } => Some(target),
            Self::Aim { .. } => Some(&Target::Proposer),
            Self::Restart { .. } | Self::Resume { .. } => None,
        }
    }
}

/// Whom an action hits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    /// These replicas.
    Replicas(Vec<ReplicaId>),
    /// The latest winner or leader, which only the run can know.
    Proposer,
}

/// A fault as figures shade it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Span {
    /// The fault's kind, as files spell it.
    pub kind: &'static str,
    /// Its particulars in a few words, without the kind, such as `50 | 50`.
    pub label: String,
    /// When it begins.
    pub start: Duration,
    /// When it ends, if ever.
    pub end: Option<Duration>,
}

impl Plan {
    /// Compiles a scenario that has passed [`Scenario::validate`]. The run's `seed` picks the replicas of faults that
    /// give only a count. Where links depend on who the proposer is, the highest id stands in.
    pub fn new(scenario: &Scenario, seed: u64) -> Self {
        compile::plan(scenario, seed, &|_| Some(ReplicaId::at(scenario.replicas - 1)))
    }

    /// The same, given the `proposers` that the run has found at each [`Action::Aim`], by fault. A fault that
    /// is still to be aimed does nothing to the links.
    pub fn aimed(scenario: &Scenario, seed: u64, proposers: &BTreeMap<usize, ReplicaId>) -> Self {
        compile::plan(scenario, seed, &|fault| proposers.get(&fault).copied())
    }

    /// Every epoch, in order. The first starts at [`Time::ZERO`]. In the last, no fault is in force but crashes
    /// without an end.
    pub fn epochs(&self) -> &[Epoch] {
        &self.epochs
    }

    /// The epoch in which `time` lies.
    pub fn at(&self, time: Time) -> &Epoch {
        &self.epochs[self.epochs.partition_point(|epoch| epoch.start <= time) - 1]
    }

    /// The longest that any link ever delays a packet one way, jitter included.
    pub fn max_latency(&self) -> Duration {
        self.epochs.iter().map(|epoch| epoch.links.max_latency()).max().unwrap_or_default()
    }

    /// The same outside faults.
    pub fn usual_latency(&self) -> Duration {
        self.epochs.last().map(|epoch| epoch.links.max_latency()).unwrap_or_default()
    }

    /// Whether any fault on links is aimed at the proposer.
    pub fn has_aim(&self) -> bool {
        self.epochs.iter().flat_map(|epoch| &epoch.actions).any(|action| matches!(action, Action::Aim { .. }))
    }

    /// Whether a replica ever comes back from a crash, and so needs what it stored.
    pub fn has_restart(&self) -> bool {
        self.epochs.iter().flat_map(|epoch| &epoch.actions).any(|action| matches!(action, Action::Restart { .. }))
    }

    /// One span for each fault, in the scenario's order.
    pub fn spans(&self) -> Vec<Span> {
        self.spans.clone()
    }

    /// The sides whose progress is reported apart: those of the first epoch that has several. Empty when none has.
    pub fn reported_sides(&self) -> Vec<Vec<ReplicaId>> {
        let mut sides = self.epochs.iter().map(|epoch| epoch.links.sides());
        sides.find(|sides| sides.len() > 1).unwrap_or_default().to_vec()
    }
}
