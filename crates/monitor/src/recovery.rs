//! How the cluster recovers from each heal, and which phase that makes of each second. All times here are load time.

use std::time::Duration;

use riftbench_checks::Logs;
use riftbench_core::{Height, Load, ReplicaId, Time};
use riftbench_report::{Conclusion, Phase};
use riftbench_world::World;

/// A moment at which the last fault in force ends.
#[derive(Default)]
struct Heal {
    time: Time,
    /// The transactions scheduled before it have ids below this.
    end_id: u64,
    /// Of those since the previous heal: how many have no answer, and when the latest got its own.
    unanswered: u64,
    last_answer: Time,
    /// The replicas that it lets back in, by id: those that run after it, and were in no connected majority before it.
    cut_off: Vec<ReplicaId>,
    /// When the latest of the transactions failed, and whether a replica that was cut off has made any final since.
    last_failure: Option<Time>,
    served: bool,
    first_final: Option<Time>,
    drained: Option<Time>,
    /// The highest commit between the previous heal and this one, and the first final answer beyond all such.
    decided: Height,
    first_new: Option<Time>,
}

impl Heal {
    /// When the backlog had become final. A backlog that went away in errors has not drained.
    fn truly_drained(&self) -> Option<Time> {
        let is_served = self.served || self.cut_off.is_empty();
        self.drained.filter(|_| self.last_failure.is_none_or(|failure| failure <= self.time && is_served))
    }

    fn concerns(&self, replica: ReplicaId) -> bool {
        self.cut_off.binary_search(&replica).is_ok()
    }
}

#[derive(Default)]
pub(crate) struct Recovery {
    heals: Vec<Heal>,
    /// Those so far that let any replica back in.
    reunions: Vec<usize>,
    /// The longest that a transaction has been seen waiting before the first fault.
    usual_wait: Duration,
    /// The longest in the last second.
    last_wait: Duration,
    /// Whether a fault has begun, and whether its effects are still there.
    faulted: bool,
    disturbed: bool,
}

impl Recovery {
    pub fn new(world: &World, load: &dyn Load) -> Self {
        let mut heals: Vec<Heal> = Vec::new();
        for pair in world.epochs().windows(2).filter(|pair| pair[0].faulty && !pair[1].faulty) {
            let (time, end_id) = (pair[1].start, load.scheduled_before(pair[1].start));
            let unanswered = end_id - heals.last().map_or(0, |previous| previous.end_id);
            heals.push(Heal { time, end_id, unanswered, last_answer: time, ..Heal::default() });
        }
        Self { heals, ..Self::default() }
    }

    /// The latest heal by `time` that let any replica back in, if it let this one.
    fn let_back_in(&self, replica: ReplicaId, time: Time) -> Option<usize> {
        let past = self.reunions.partition_point(|&heal| self.heals[heal].time <= time);
        self.reunions[..past].last().copied().filter(|&heal| self.heals[heal].concerns(replica))
    }

    /// Notes that the sides change at `time`, and which of the replicas that run from then on were `cut_off` until then.
    pub fn regroup(&mut self, time: Time, cut_off: impl Iterator<Item = ReplicaId>) {
        if let Ok(at) = self.heals.binary_search_by_key(&time, |heal| heal.time) {
            self.heals[at].cut_off = cut_off.collect();
            self.reunions.extend((!self.heals[at].cut_off.is_empty()).then_some(at));
        }
    }

    /// Notes that transaction `id` is final or has failed.
    pub fn on_settled(&mut self, id: u64, origin: ReplicaId, time: Time, failed: bool) {
        let next = self.heals.partition_point(|heal| heal.end_id <= id);
        if let Some(heal) = self.heals.get_mut(next) {
            heal.unanswered -= 1;
            heal.last_answer = heal.last_answer.max(time);
            heal.last_failure = heal.last_failure.max(failed.then_some(time));
            heal.served |= !failed && time >= heal.time && heal.concerns(origin);
        }
    }

    /// Notes that transaction `id` is a liar's, and so no part of any backlog.
    pub fn leave_out(&mut self, id: u64) {
        let next = self.heals.partition_point(|heal| heal.end_id <= id);
        self.heals.get_mut(next).into_iter().for_each(|heal| heal.unanswered -= 1);
    }

    /// A majority that never stopped answers at once, which says nothing.
    pub fn on_final(&mut self, time: Time, origin: ReplicaId) {
        if let Some(heal) = self.let_back_in(origin, time).map(|at| &mut self.heals[at]) {
            heal.first_final = Some(heal.first_final.map_or(time, |first| first.min(time)));
        }
    }

    pub fn on_commit(&mut self, time: Time, height: Height) {
        let next = self.heals.partition_point(|heal| heal.time <= time);
        self.heals.get_mut(next).into_iter().for_each(|heal| heal.decided = heal.decided.max(height));
    }

    /// An answer just after a heal may be a straggler's, to a commit from before it. So this goes by its `position` in
    /// the log. Its replica has reported all entries below that as final.
    pub fn on_placed(&mut self, time: Time, origin: ReplicaId, position: u64, logs: &Logs) {
        let Some(at) = self.let_back_in(origin, time) else { return };
        let decided = || self.heals[..=at].iter().map(|heal| heal.decided).max().unwrap_or(0);
        let is_earliest = self.heals[at].first_new.is_none_or(|first| time < first);
        if is_earliest && logs.final_by(decided()).is_some_and(|earlier| earlier <= position) {
            self.heals[at].first_new = Some(time);
        }
    }

    /// The events of the second that starts at `start`, whose answers must all be in.
    pub fn events(&mut self, start: Time) -> Vec<(Time, &'static str, String)> {
        let (mut events, mut drained) = (Vec::new(), Some(Time::ZERO));
        for heal in &mut self.heals {
            drained = drained.filter(|_| heal.unanswered == 0).map(|earlier| earlier.max(heal.last_answer));
            heal.drained = drained;
            for (event, time) in [("first-final", heal.first_final), ("backlog-drained", heal.truly_drained())] {
                if let Some(time) = time.filter(|time| time.second() == start.second()) {
                    events.push((time, event, format!("{} ms after the heal", (time - heal.time).as_millis())));
                }
            }
        }
        events
    }

    /// The phase of the second that starts at `start`, after its [`events`](Self::events). `wait` is the longest that
    /// any transaction was waiting in it. Whether a steady second is still in the tail is known only at the run's end.
    pub fn phase(&mut self, world: &World, warmup: Duration, start: Time, wait: Duration) -> Phase {
        let (end, epochs) = (start + Duration::from_secs(1), world.epochs());
        let current = epochs.partition_point(|epoch| epoch.start <= start) - 1;
        let recovering = |heal: &Heal| heal.time < end && heal.drained.is_none_or(|drained| drained > start);
        let faulty = epochs[current..].iter().take_while(|epoch| epoch.start < end).any(|epoch| epoch.faulty);
        self.faulted |= faulty;
        if !self.faulted {
            self.usual_wait = self.usual_wait.max(wait);
        }
        // Load goes on while a backlog drains, and so a second backlog follows the first.
        let is_falling = wait < std::mem::replace(&mut self.last_wait, wait) && wait > self.usual_wait.mul_f64(1.2);
        let queueing = self.disturbed && (is_falling || wait > (self.usual_wait * 2).max(Duration::from_secs(1)));
        self.disturbed = faulty || queueing || self.heals.iter().any(recovering);
        if faulty {
            Phase::Fault
        } else if end > world.load_end {
            Phase::Drain
        } else if self.disturbed {
            Phase::Recovery
        } else if start < warmup.into() {
            Phase::Warmup
        } else {
            Phase::Steady
        }
    }

    /// The figures are about the last heal that let any replica back in, or else the last of all.
    pub fn conclude(&self, conclusion: &mut Conclusion) {
        let Some(heal) = self.reunions.last().map(|&at| &self.heals[at]).or(self.heals.last()) else { return };
        let after = |time: Option<Time>| time.map(|time| Time::from(time - heal.time).as_millis_f64());
        conclusion.first_final_after_heal_ms = after(heal.first_final);
        conclusion.merge_final_after_heal_ms = after(heal.first_new);
        conclusion.backlog_drained_ms = after(heal.truly_drained());
    }
}
