//! Crashing, pausing and slowing replicas, and letting them go, as the plan says.

use std::collections::BTreeMap;

use riftbench_core::ReplicaId;
use riftbench_replica::Order;
use riftbench_scenario::limits;
use riftbench_scenario::plan::{Action, Target};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Running,
    Paused,
    Down,
}

/// Faults may overlap, so a replica runs only while none of them holds it.
pub(super) struct Conductor {
    states: Vec<State>,
    /// The faults in force, each with what it does and to whom.
    holds: BTreeMap<usize, (State, Vec<ReplicaId>)>,
    /// The same for those that slow replicas down, in per cent.
    brakes: BTreeMap<usize, (u32, Vec<ReplicaId>)>,
}

impl Conductor {
    pub fn new(replicas: usize) -> Self {
        Self { states: vec![State::Running; replicas], holds: BTreeMap::new(), brakes: BTreeMap::new() }
    }

    pub fn running(&self) -> Vec<ReplicaId> {
        ReplicaId::all(self.states.len()).filter(|id| self.states[id.index()] == State::Running).collect()
    }

    /// The orders that carry out `action`. `proposer` stands for [`Target::Proposer`].
    pub fn act(&mut self, action: &Action, proposer: ReplicaId) -> Vec<(ReplicaId, Order)> {
        let aim = |target: &Target| match target {
            Target::Replicas(ids) => ids.clone(),
            _ => vec![proposer],
        };
        let victims = match action {
            Action::Slow { fault, target, percent } => {
                self.brakes.insert(*fault, (*percent, aim(target)));
                return self.speeds(aim(target));
            }
            Action::Resume { fault } if let Some((_, victims)) = self.brakes.remove(fault) => {
                return self.speeds(victims);
            }
            Action::Crash { fault, target } | Action::Pause { fault, target } => {
                let state = if matches!(action, Action::Crash { .. }) { State::Down } else { State::Paused };
                self.holds.insert(*fault, (state, aim(target)));
                aim(target)
            }
            Action::Restart { fault } | Action::Resume { fault } => {
                self.holds.remove(fault).map(|hold| hold.1).unwrap_or_default()
            }
            _ => Vec::new(),
        };
        victims.into_iter().filter_map(|id| Some((id, self.update(id)?))).collect()
    }

    /// Slowdowns that overlap multiply.
    fn speeds(&self, replicas: Vec<ReplicaId>) -> Vec<(ReplicaId, Order)> {
        let percent = |id| {
            let brakes = self.brakes.values().filter(|(_, victims)| victims.contains(&id));
            brakes.map(|(percent, _)| f64::from(*percent) / 100.0).product::<f64>().min(limits::SLOWDOWN) * 100.0
        };
        replicas.into_iter().map(|id| (id, Order::Slow(percent(id).round() as u32))).collect()
    }

    fn update(&mut self, id: ReplicaId) -> Option<Order> {
        let held = |wanted| self.holds.values().any(|(state, victims)| *state == wanted && victims.contains(&id));
        let wanted = [State::Down, State::Paused].into_iter().find(|&state| held(state)).unwrap_or(State::Running);
        let order = match (self.states[id.index()], wanted) {
            (State::Running | State::Paused, State::Down) => Order::Crash,
            (State::Running, State::Paused) => Order::Pause,
            (State::Paused, State::Running) => Order::Resume,
            (State::Down, State::Running) => Order::Restart,
            // A replica that is both due to restart and frozen stays down.
            _ => return None,
        };
        self.states[id.index()] = wanted;
        Some(order)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replica_runs_again_only_when_the_last_fault_lets_go() {
        let (id, mut conductor) = (ReplicaId(1), Conductor::new(2));
        let orders = [
            Action::Pause { fault: 0, target: Target::Proposer },
            Action::Crash { fault: 1, target: Target::Replicas(vec![id]) },
            Action::Crash { fault: 2, target: Target::Proposer },
            Action::Restart { fault: 1 },
            Action::Restart { fault: 2 },
            Action::Resume { fault: 0 },
        ]
        .map(|action| conductor.act(&action, id).pop().map(|(_, order)| order));
        assert_eq!(orders, [Some(Order::Pause), Some(Order::Crash), None, None, None, Some(Order::Restart)]);
        assert_eq!(conductor.running().len(), 2);
    }

    #[test]
    fn slowdowns_multiply_and_each_ends_by_itself() {
        let (id, mut conductor) = (ReplicaId(0), Conductor::new(1));
        let slow = |fault, percent| Action::Slow { fault, target: Target::Proposer, percent };
        let orders = [slow(0, 150), slow(1, 2000), Action::Resume { fault: 0 }, Action::Resume { fault: 1 }]
            .map(|action| conductor.act(&action, id)[0].1);
        assert_eq!(orders, [150, 3000, 2000, 100].map(Order::Slow));
    }
}
