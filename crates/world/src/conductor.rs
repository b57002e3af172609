//! Taking hold of replicas, of their clocks and of their disks, and letting them go.

use std::collections::BTreeMap;
use std::time::Duration;

use riftbench_core::observe::{Loss, Order};
use riftbench_core::{Behaviour, ReplicaId, Skew, Time};
use riftbench_scenario::limits;

/// Something done as an epoch begins. Each names its fault by the index in the scenario.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Action {
    /// Take hold of replicas.
    Start(usize, Hold, Target),
    /// Let them go.
    End(usize),
    /// Find out who the proposer is, and [aim](crate::World::aim) this fault at it.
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
    /// Its clock is wrong.
    Clock {
        /// The step that it takes, in microseconds.
        offset: i64,
        /// As [`Skew::rate`].
        rate: u32,
    },
    /// Its disk is bad.
    Disk {
        /// How much longer a sync takes.
        sync_delay: Duration,
        /// What it loses at its next crash.
        lose: Option<Loss>,
    },
    /// It lies.
    Lying(Behaviour),
}

/// Whom a fault hits.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    /// These replicas.
    Replicas(Vec<ReplicaId>),
    /// The latest winner or leader, which only the run can know.
    Proposer,
    /// The one that this fault was [aimed](Action::Aim) at, in all its spells.
    Aimed,
}

/// Turns actions into orders. Faults may overlap, so a replica runs only while none of them stops it.
pub struct Conductor {
    /// By replica, how it is stopped, if it is.
    stopped: Vec<Option<Hold>>,
    /// The faults in force, each with what it does and to whom.
    holds: BTreeMap<usize, (Hold, Vec<ReplicaId>)>,
    /// By replica.
    clocks: Vec<Skew>,
    /// What disks are to lose at their next crash.
    losses: BTreeMap<ReplicaId, Loss>,
    /// By fault.
    aims: BTreeMap<usize, ReplicaId>,
    /// The faults in force that make liars, as they began.
    lying: Vec<(usize, Behaviour)>,
}

impl Conductor {
    /// One to which all `replicas` are running.
    pub fn new(replicas: usize) -> Self {
        let (holds, losses, aims, lying) = Default::default();
        Self { stopped: vec![None; replicas], holds, clocks: vec![Skew::NONE; replicas], losses, aims, lying }
    }

    /// The replicas that are neither down nor paused.
    pub fn running(&self) -> Vec<ReplicaId> {
        ReplicaId::all(self.stopped.len()).filter(|id| self.stopped[id.index()].is_none()).collect()
    }

    /// Whom the fault with this index holds now.
    pub fn victims(&self, fault: usize) -> &[ReplicaId] {
        self.holds.get(&fault).map_or(&[], |(_, victims)| victims)
    }

    /// The replicas whose disks were to lose something at a crash, and that have had none since.
    pub fn spared(&self) -> Vec<ReplicaId> {
        self.losses.keys().copied().collect()
    }

    /// The replicas whose clock is wrong or whose disk is slow, so that their timers do not fit what they wait for.
    pub fn upset(&self) -> Vec<ReplicaId> {
        let upsets = |hold| match hold {
            Hold::Clock { offset, rate } => (offset, rate) != (0, Skew::NONE.rate),
            Hold::Disk { sync_delay, .. } => !sync_delay.is_zero(),
            Hold::Down | Hold::Paused | Hold::Slowed(_) | Hold::Lying(_) => false,
        };
        self.holds.values().filter(|(hold, _)| upsets(*hold)).flat_map(|(_, victims)| victims).copied().collect()
    }

    /// The orders that carry out `action` at the load time `now`. `proposer` stands for [`Target::Proposer`].
    pub fn act(&mut self, now: Time, action: &Action, proposer: ReplicaId) -> Vec<(ReplicaId, Order)> {
        let changed = match action {
            Action::Start(fault, hold, target) => {
                let victims = match target {
                    Target::Replicas(ids) => ids.clone(),
                    Target::Proposer => vec![proposer],
                    Target::Aimed => Vec::from_iter(self.aims.get(fault).copied()),
                };
                if let Hold::Lying(behaviour) = hold {
                    self.lying.push((*fault, *behaviour));
                }
                if let Hold::Disk { lose: Some(loss), .. } = hold {
                    for &id in &victims {
                        self.losses.entry(id).and_modify(|worst| *worst = *loss.max(worst)).or_insert(*loss);
                    }
                }
                self.holds.insert(*fault, (*hold, victims.clone()));
                Some((*hold, victims))
            }
            Action::End(fault) => {
                self.lying.retain(|(other, _)| other != fault);
                self.holds.remove(fault)
            }
            Action::Aim(fault) => {
                self.aims.insert(*fault, proposer);
                None
            }
        };
        let Some((hold, victims)) = changed else { return Vec::new() };
        let (mut orders, sign) = (Vec::new(), if let Action::End(_) = action { -1 } else { 1 });
        for id in victims {
            let order = match hold {
                Hold::Down | Hold::Paused => self.update(id),
                Hold::Slowed(_) => Some(self.speed(id)),
                Hold::Clock { offset, .. } => Some(self.set_clock(now, id, sign * offset)),
                Hold::Disk { .. } => Some(self.sync_delay(id)),
                Hold::Lying(_) => Some(self.lie(id)),
            };
            orders.extend(order.map(|order| (id, order)));
            // A crash takes the disk of a replica that is down already too.
            if let Action::Start(_, Hold::Down, _) = action {
                orders.extend(self.losses.remove(&id).map(|loss| (id, Order::Lose(loss))));
            }
        }
        orders
    }

    fn holds_on(&self, id: ReplicaId) -> impl Iterator<Item = Hold> {
        self.holds.values().filter(move |(_, victims)| victims.contains(&id)).map(|(hold, _)| *hold)
    }

    /// Slowdowns that overlap multiply.
    fn speed(&self, id: ReplicaId) -> Order {
        let factor = |hold| if let Hold::Slowed(percent) = hold { f64::from(percent) / 100.0 } else { 1.0 };
        Order::Slow((self.holds_on(id).map(factor).product::<f64>().min(limits::SLOWDOWN) * 100.0).round() as u32)
    }

    /// Offsets that overlap add, and rates multiply. What the clock has gained or lost stays until the last fault ends.
    fn set_clock(&mut self, now: Time, id: ReplicaId, step: i64) -> Order {
        let factor =
            |hold| if let Hold::Clock { rate, .. } = hold { Some(Skew { rate, ..Skew::NONE }.factor()) } else { None };
        let skew = self.holds_on(id).filter_map(factor).reduce(|one, other| one * other).map_or(Skew::NONE, |factor| {
            let rate = Skew::rate_of(factor.clamp(1.0 / limits::CLOCK_RATE, limits::CLOCK_RATE));
            Skew { since: now, ahead: self.clocks[id.index()].ahead_at(now) + step, rate }
        });
        self.clocks[id.index()] = skew;
        Order::Clock(skew)
    }

    /// Delays that overlap add.
    fn sync_delay(&self, id: ReplicaId) -> Order {
        let delay = |hold| if let Hold::Disk { sync_delay, .. } = hold { sync_delay } else { Duration::ZERO };
        Order::SyncDelay(self.holds_on(id).map(delay).sum())
    }

    /// Of lies that overlap, the latest wins.
    fn lie(&self, id: ReplicaId) -> Order {
        let latest = self.lying.iter().rfind(|(fault, _)| self.victims(*fault).contains(&id));
        Order::Lie(latest.map(|(_, behaviour)| *behaviour))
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
        .map(|action| conductor.act(Time::ZERO, &action, id).pop().map(|(_, order)| order));
        assert_eq!(orders, [Some(Order::Pause), Some(Order::Crash), None, None, None, Some(Order::Restart)]);
        assert_eq!(conductor.running().len(), 2);
    }

    #[test]
    fn slowdowns_multiply_and_each_ends_by_itself() {
        let (id, mut conductor) = (ReplicaId(0), Conductor::new(1));
        let slow = |fault, percent| Action::Start(fault, Hold::Slowed(percent), Target::Proposer);
        let orders = [slow(0, 150), slow(1, 2000), Action::End(0), Action::End(1)]
            .map(|action| conductor.act(Time::ZERO, &action, id)[0].1);
        assert_eq!(orders, [150, 3000, 2000, 100].map(Order::Slow));
    }

    #[test]
    fn offsets_add_and_rates_multiply_and_the_last_end_puts_the_clock_right() {
        let (id, mut conductor) = (ReplicaId(0), Conductor::new(1));
        let wrong = |fault, offset, factor| {
            Action::Start(fault, Hold::Clock { offset, rate: Skew::rate_of(factor) }, Target::Proposer)
        };
        let actions = [wrong(0, -5_000_000, 2.0), wrong(1, 1_000_000, 1.5), Action::End(0), Action::End(1)];
        let readings = (10..).zip(actions).map(|(second, action)| {
            let Order::Clock(skew) = conductor.act(Time::from_secs(second), &action, id)[0].1 else { panic!() };
            [second, second + 1].map(|second| skew.reading(Time::from_secs(second)).as_millis_f64() / 1e3)
        });
        assert_eq!(Vec::from_iter(readings), [[5.0, 7.0], [8.0, 11.0], [16.0, 17.5], [13.0, 14.0]]);
    }

    #[test]
    fn a_disk_loses_at_the_next_crash_only_even_after_its_end() {
        let (id, mut conductor) = (ReplicaId(0), Conductor::new(2));
        let lossy = Hold::Disk { sync_delay: Duration::ZERO, lose: Some(Loss::All) };
        let mut act = |action| Vec::from_iter(conductor.act(Time::ZERO, &action, id).into_iter().map(|it| it.1));
        act(Action::Start(0, lossy, Target::Proposer));
        act(Action::Start(2, lossy, Target::Replicas(vec![ReplicaId(1)])));
        act(Action::End(0));
        let crash = || Action::Start(1, Hold::Down, Target::Proposer);
        assert_eq!(act(crash()), [Order::Crash, Order::Lose(Loss::All)]);
        act(Action::End(1));
        assert_eq!(act(crash()), [Order::Crash]);
        act(Action::Start(3, lossy, Target::Proposer));
        assert_eq!(act(Action::Start(4, Hold::Down, Target::Proposer)), [Order::Lose(Loss::All)]);
        assert_eq!(conductor.spared(), [ReplicaId(1)]);
    }
}
