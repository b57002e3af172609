//! The rows of the time series that are still being filled. All times here are load time.

use std::collections::VecDeque;
use std::sync::Arc;

use riftbench_core::{Client, Load, ReplicaId, Time, spell_ids};
use riftbench_report::{Second, SideSecond};
use riftbench_world::World;

pub(crate) struct Seconds {
    /// The oldest second that is not closed.
    first: u64,
    open: VecDeque<Second>,
    sides: Vec<SideSecond>,
    side_of: Vec<Option<usize>>,
    /// If the sides depend on who the proposer is: the fault that is aimed, and when they form.
    aim: Option<(usize, Time)>,
    /// Each replica's schedule, which counts what is submitted whether or not the replica takes it.
    schedules: Vec<Box<dyn Client>>,
    /// Answers whose report came after their second was closed, and which count as given in the next open one.
    pub late: u64,
}

impl Seconds {
    pub fn new(world: &World, load: &Arc<dyn Load>) -> Self {
        let (mut sides, mut side_of) = (Vec::new(), vec![None; world.replicas]);
        let (groups, aim) = world.split().map(|split| (split.sides, split.aim)).unwrap_or_default();
        for members in &groups {
            members.iter().for_each(|member| side_of[member.index()] = Some(sides.len()));
            let side = match aim {
                None => format!("replicas {}", spell_ids(members)),
                Some(_) if members.contains(&ReplicaId::at(world.replicas - 1)) => "the proposer's side".into(),
                Some(_) if groups.len() == 2 => "the others".into(),
                Some(_) => format!("side {}", sides.len() + 1),
            };
            sides.push(SideSecond { side, replicas: members.len(), ..SideSecond::default() });
        }
        let schedules = ReplicaId::all(world.replicas).map(|id| load.clone().client(id)).collect();
        let aim = aim.zip(world.split().map(|split| split.start));
        Self { first: 0, open: VecDeque::new(), sides, side_of, aim, schedules, late: 0 }
    }

    /// Learns who the proposer is as the sides form at `time`. Until then, the highest id has counted in its place.
    pub fn aim(&mut self, world: &World, time: Time) {
        if let Some(proposer) =
            self.aim.take_if(|(_, start)| *start == time).and_then(|(fault, _)| world.aimed_at(fault))
        {
            self.side_of.swap(proposer.index(), world.replicas - 1);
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
            let (second, sides) = (self.first + self.open.len() as u64, self.sides.clone());
            self.open.push_back(Second {
                second,
                sides,
                timely: Some(0),
                timely_ordered: Some(0),
                ..Second::default()
            });
        }
        &mut self.open[index]
    }

    pub fn side_at(&mut self, time: Time, replica: ReplicaId) -> Option<&mut SideSecond> {
        let side = self.side_of[replica.index()]?;
        self.at(time).sides.get_mut(side)
    }

    /// Takes the oldest second, with what was scheduled before its `end`.
    pub fn close(&mut self, end: Time) -> Second {
        let start = Time::from_secs(self.first);
        for replica in ReplicaId::all(self.schedules.len()) {
            let submitted = self.schedules[replica.index()].skip_before(end);
            self.at(start).submitted += submitted;
            self.side_at(start, replica).into_iter().for_each(|side| side.submitted += submitted);
        }
        self.first += 1;
        self.open.pop_front().unwrap_or_default()
    }
}
