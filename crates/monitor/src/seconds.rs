//! The rows of the time series that are still being filled. All times here are load time.

use std::collections::VecDeque;

use riftbench_core::{ReplicaId, Time, spell_ids};
use riftbench_replica::Experiment;
use riftbench_report::{Second, SideSecond};
use riftbench_scenario::Fault;
use riftbench_workload::Client;

pub(crate) struct Seconds {
    /// The oldest second that is not closed.
    first: u64,
    open: VecDeque<Second>,
    sides: Vec<SideSecond>,
    side_of: Vec<Option<usize>>,
    /// When the sides are known, if they depend on who the proposer is.
    aimed: Option<Time>,
    /// Each replica's schedule, which counts what is submitted whether or not the replica takes it.
    schedules: Vec<Client>,
    /// Answers whose report came after their second was closed, and which count as given in the next open one.
    pub late: u64,
}

impl Seconds {
    pub fn new(experiment: &Experiment) -> Self {
        let replicas = experiment.scenario.replicas;
        let (mut sides, mut side_of) = (Vec::new(), vec![None; replicas]);
        let (groups, highest) = (experiment.plan.reported_sides(), ReplicaId::at(replicas - 1));
        let splitting = experiment.plan.epochs().iter().find(|epoch| epoch.links.sides().len() > 1);
        let is_aimed = |fault: &Fault| {
            fault.kind.is_aimed_partition() && splitting.is_some_and(|epoch| epoch.start == fault.start.into())
        };
        let aimed = splitting.filter(|_| experiment.scenario.faults.iter().any(is_aimed)).map(|epoch| epoch.start);
        for members in &groups {
            members.iter().for_each(|member| side_of[member.index()] = Some(sides.len()));
            let mut side = SideSecond::default();
            side.replicas = members.len();
            side.side = match aimed {
                None => format!("replicas {}", spell_ids(members)),
                Some(_) if members.contains(&highest) => "the proposer's side".into(),
                Some(_) if groups.len() == 2 => "the others".into(),
                Some(_) => format!("side {}", sides.len() + 1),
            };
            sides.push(side);
        }
        let schedules = ReplicaId::all(replicas).map(|id| experiment.load.client(id)).collect();
        Self { first: 0, open: VecDeque::new(), sides, side_of, aimed, schedules, late: 0 }
    }

    /// Learns that a fault was aimed at `proposer` at `time`. Until then, the highest id has counted in its place.
    pub fn on_aim(&mut self, time: Time, proposer: ReplicaId) {
        if self.aimed.take_if(|aimed| *aimed == time).is_some() {
            let highest = self.side_of.len() - 1;
            self.side_of.swap(proposer.index(), highest);
        }
    }

    pub fn first_open(&self) -> u64 {
        self.first
    }

    /// The time at which `answers` given at `time` are recorded.
    pub fn admit(&mut self, time: Time, answers: u64) -> Time {
        let earliest = Time::from_secs(self.first);
        self.late += if time < earliest { answers } else { 0 };
        time.max(earliest)
    }

    pub fn at(&mut self, time: Time) -> &mut Second {
        let index = time.second().saturating_sub(self.first) as usize;
        while self.open.len() <= index {
            let mut second = Second::default();
            (second.second, second.sides) = (self.first + self.open.len() as u64, self.sides.clone());
            (second.timely, second.timely_ordered) = (Some(0), Some(0));
            self.open.push_back(second);
        }
        &mut self.open[index]
    }

    pub fn side_at(&mut self, time: Time, replica: ReplicaId) -> Option<&mut SideSecond> {
        let side = self.side_of[replica.index()]?;
        self.at(time).sides.get_mut(side)
    }

    /// Takes the oldest second.
    pub fn close(&mut self) -> Second {
        let (start, end) = (Time::from_secs(self.first), Time::from_secs(self.first + 1));
        for replica in ReplicaId::all(self.schedules.len()) {
            let submitted = self.schedules[replica.index()].skip_before(end);
            self.at(start).submitted += submitted;
            self.side_at(start, replica).into_iter().for_each(|side| side.submitted += submitted);
        }
        self.first += 1;
        self.open.pop_front().unwrap_or_default()
    }
}
