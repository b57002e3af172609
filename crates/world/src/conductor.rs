//! Crashing, pausing and slowing replicas, and letting them go.

use std::collections::BTreeMap;

use riftbench_core::ReplicaId;
use riftbench_core::observe::Order;
use riftbench_scenario::limits;

/// Something done as an epoch begins. Each names its fault by the index in the scenario.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Take hold of replicas.
    Start(usize, Hold, Target),
    /// Let them go.
    End(usize),
    /// Find out who the proposer is, and [aim](crate::World::aim) this fault on links at it.
    Aim(usize),
}

impl Action {
    /// Whether it depends on who the proposer is.
    pub fn needs_proposer(&self) -> bool {
        matches!(self, Self::Start(.., Target::Proposer) | Self::Aim(_))
    }
}

/// What a fault does to a replica.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hold {
    /// It stops, and loses its volatile state.
    Down,
    /// It freezes.
    Paused,
    /// Its work takes this many per cent of the usual time.
    Slowed(u32),
}

/// Whom a fault hits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    /// These replicas.
    Replicas(Vec<ReplicaId>),
    /// The latest winner or leader, which only the run can know.
    Proposer,
}

/// Turns actions into orders. Faults may overlap, so a replica runs only while none of them stops it.
pub struct Conductor {
    /// By replica, how it is stopped, if it is.
    stopped: Vec<Option<Hold>>,
    /// The faults in force, each with what it does and to whom.
    holds: BTreeMap<usize, (Hold, Vec<ReplicaId>)>,
}

impl Conductor {
    /// One to which all `replicas` are running.
    pub fn new(replicas: usize) -> Self {
        Self { stopped: vec![None; replicas], holds: BTreeMap::new() }
    }

    /// The replicas that are neither down nor paused.
    pub fn running(&self) -> Vec<ReplicaId> {
        ReplicaId::all(self.stopped.len()).filter(|id| self.stopped[id.index()].is_none()).collect()
    }

    /// The orders that carry out `action`. `proposer` stands for [`Target::Proposer`].
    pub fn act(&mut self, action: &Action, proposer: ReplicaId) -> Vec<(ReplicaId, Order)> {
        let changed = match action {
            Action::Start(fault, hold, target) => {
                let victims = if let Target::Replicas(ids) = target { ids.clone() } else { vec![proposer] };
                self.holds.insert(*fault, (*hold, victims.clone()));
                Some((*hold, victims))
            }
            Action::End(fault) => self.holds.remove(fault),
            Action::Aim(_) => None,
        };
        let Some((hold, victims)) = changed else { return Vec::new() };
        let order = |id| Some((id, if let Hold::Slowed(_) = hold { self.speed(id) } else { self.update(id)? }));
        victims.into_iter().filter_map(order).collect()
    }

    fn holds_on(&self, id: ReplicaId) -> impl Iterator<Item = Hold> {
        self.holds.values().filter(move |(_, victims)| victims.contains(&id)).map(|(hold, _)| *hold)
    }

    /// Slowdowns that overlap multiply.
    fn speed(&self, id: ReplicaId) -> Order {
        let factor = |hold| if let Hold::Slowed(percent) = hold { f64::from(percent) / 100.0 } else { 1.0 };
        Order::Slow((self.holds_on(id).map(factor).product::<f64>().min(limits::SLOWDOWN) * 100.0).round() as u32)
    }

    fn update(&mut self, id: ReplicaId) -> Option<Order> {
        let wanted = [Hold::Down, Hold::Paused].into_iter().find(|&stop| self.holds_on(id).any(|hold| hold == stop));
        let order = match (self.stopped[id.index()], wanted) {
            (None | Some(Hold::Paused), Some(Hold::Down)) => Order::Crash,
            (None, Some(Hold::Paused)) => Order::Pause,
            (Some(Hold::Paused), None) => Order::Resume,
            (Some(Hold::Down), None) => Order::Restart,
            // A replica that is both due to restart and frozen stays down.
            _ => return None,
        };
        self.stopped[id.index()] = wanted;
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
            Action::Start(0, Hold::Paused, Target::Proposer),
            Action::Start(1, Hold::Down, Target::Replicas(vec![id])),
            Action::Start(2, Hold::Down, Target::Proposer),
            Action::End(1),
            Action::End(2),
            Action::End(0),
        ]
        .map(|action| conductor.act(&action, id).pop().map(|(_, order)| order));
        assert_eq!(orders, [Some(Order::Pause), Some(Order::Crash), None, None, None, Some(Order::Restart)]);
        assert_eq!(conductor.running().len(), 2);
    }

    #[test]
    fn slowdowns_multiply_and_each_ends_by_itself() {
        let (id, mut conductor) = (ReplicaId(0), Conductor::new(1));
        let slow = |fault, percent| Action::Start(fault, Hold::Slowed(percent), Target::Proposer);
        let orders =
            [slow(0, 150), slow(1, 2000), Action::End(0), Action::End(1)].map(|action| conductor.act(&action, id)[0].1);
        assert_eq!(orders, [150, 3000, 2000, 100].map(Order::Slow));
    }
}
