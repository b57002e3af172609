//! The plan as it stands, when faults on links are aimed at whoever the proposer turns out to be.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock, PoisonError};

use riftbench_core::ReplicaId;
use riftbench_scenario::Scenario;
use riftbench_scenario::plan::Plan;

/// Every packet asks for the plan, so reading it takes no lock.
pub(crate) struct Aims {
    proposers: Mutex<BTreeMap<usize, ReplicaId>>,
    /// The plan after each aim, and how many there are.
    plans: Vec<OnceLock<Plan>>,
    taken: AtomicUsize,
}

impl Aims {
    pub fn new(faults: usize) -> Self {
        Self { proposers: Mutex::default(), plans: vec![OnceLock::new(); faults], taken: AtomicUsize::new(0) }
    }

    /// A fault is aimed once, however many replicas of a process are told of it.
    pub fn take(&self, scenario: &Scenario, seed: u64, fault: usize, proposer: ReplicaId) {
        let mut proposers = self.proposers.lock().unwrap_or_else(PoisonError::into_inner);
        if fault < self.plans.len() && !proposers.contains_key(&fault) {
            proposers.insert(fault, proposer);
            self.plans[proposers.len() - 1].get_or_init(|| Plan::aimed(scenario, seed, &proposers));
            self.taken.store(proposers.len(), Ordering::Release);
        }
    }

    /// `None` until a fault has been aimed.
    pub fn plan(&self) -> Option<&Plan> {
        self.plans[self.taken.load(Ordering::Acquire).checked_sub(1)?].get()
    }
}
