//! Taking one step after another, for as long as the same check still fails.
//!
//! In virtual time a step changes what every later message meets, and so often loses a failure that is still there to be
//! found. So each round tries more seeds than the last. Faults and replicas go first, as a lighter load or a shorter run
//! makes the failure rarer. In real time no run repeats, so there is one round, in which each step is tried a few times.

use std::collections::HashSet;
use std::time::Duration;

use riftbench_core::keys::{Seconds, Unit, Value};
use riftbench_system::machine;

use super::draft::{Draft, faults};
use super::steps::{self, Step};
use super::symptom::Symptom;
use super::trial::{Endings, Trials};
use crate::{Error, Harness, Interrupt};

/// For each round, the simulated seconds of one replica that other seeds may take: for a step that removes faults or
/// replicas, and for any other.
const ROUNDS: [[f64; 2]; 8] = [
    [0.0, 0.0],
    [120.0, 0.0],
    [480.0, 0.0],
    [1920.0, 0.0],
    [LAST_RESORT, 0.0],
    [0.0, 60.0],
    [120.0, 240.0],
    [0.0, 0.0],
];
/// It is spent only on a scenario with more faults or replicas than a reader can follow.
const LAST_RESORT: f64 = 12_000.0;
const FOLLOWED: (usize, usize) = (3, 5);
/// With other seeds, faults that last to the end get this many times as long to do their harm.
const STRETCH: u32 = 5;
/// How often a step is tried in real time.
pub(super) const TRIES: usize = 3;

pub(super) struct Search<'a> {
    pub harness: &'a Harness,
    pub interrupt: &'a Interrupt,
    pub best: Draft,
    pub symptom: Symptom,
    /// That of the input.
    pub first_duration: Duration,
    /// In real time: how many of its tries the input failed, and how many runs this machine has room for at once.
    pub reliability: usize,
    pub room: usize,
    /// So many of the best draft's tries failed, of so many.
    pub tally: (usize, usize),
}

impl Search<'_> {
    /// `tell` hears of each step that was tried, and whether it was taken.
    pub fn run(&mut self, tell: &mut dyn FnMut(&Self, &str, bool) -> Result<(), Error>) -> Result<(), Error> {
        for (round, efforts) in ROUNDS.into_iter().enumerate() {
            let scenario = &self.best.scenario;
            let is_small = scenario.faults.len() <= FOLLOWED.0 && scenario.replicas <= FOLLOWED.1;
            if round > 0 && !scenario.mode.is_virtual() || efforts[0] == LAST_RESORT && is_small {
                continue;
            }
            let mut tried = HashSet::new();
            'again: while !self.interrupt.is_raised() {
                let steps = steps::of(&self.best, &self.symptom);
                for step in steps {
                    let is_new = tried.insert(step.name.clone());
                    let Some(draft) = is_new.then(|| self.after(&step)).flatten() else { continue };
                    let is_taken = self.take(draft, &step, efforts);
                    if self.interrupt.is_raised() && !is_taken {
                        break;
                    }
                    tell(self, &step.name, is_taken)?;
                    if is_taken {
                        // What follows may have the same name as this did.
                        tried.remove(&step.name);
                        continue 'again;
                    }
                }
                break;
            }
        }
        Ok(())
    }

    /// The best draft after a `step`, if that changes it and leaves a scenario that can run.
    fn after(&self, step: &Step) -> Option<Draft> {
        let mut keys = self.best.keys.clone();
        (step.edit)(&mut keys);
        let draft = Draft::read(self.harness, keys).ok().filter(|draft| draft.keys != self.best.keys)?;
        self.harness.check(&draft.scenario).ok().map(|()| draft)
    }

    /// Makes `draft` the best one if it fails alike.
    fn take(&mut self, mut draft: Draft, step: &Step, [major, minor]: [f64; 2]) -> bool {
        let (seed, is_virtual) = (draft.scenario.seed, draft.scenario.mode.is_virtual());
        // In real time, a fault that goes is worth a failure that comes a little less often. A second that goes is not.
        let needed = if is_virtual { 1 } else { self.reliability.min(TRIES - usize::from(step.worth.is_some())) };
        let (mut alike, ran) = self.count(&draft, &[seed; TRIES][..if is_virtual { 1 } else { TRIES }], needed);
        if is_virtual && alike.is_empty() {
            draft = step.worth.and_then(|_| self.stretched(&draft)).unwrap_or(draft);
            let cost = draft.scenario.replicas as f64 * (draft.scenario.duration.as_secs_f64() + 0.5);
            let count = step.worth.map_or(minor, |worth| worth * major) / cost;
            alike = self.count(&draft, &Vec::from_iter((1..).filter(|&other| other != seed).take(count as usize)), 1).0;
        }
        let Some(symptom) = alike.first().filter(|_| alike.len() >= needed) else { return false };
        if symptom.seed != draft.scenario.seed {
            draft.scenario.seed = symptom.seed;
            draft.keys.insert("seed".into(), Value::Integer(symptom.seed as i64));
        }
        // In real time, the next trim must leave room for the latest of them.
        let time = if needed > 1 { alike.iter().map(|symptom| symptom.time).max().flatten() } else { symptom.time };
        (self.best, self.symptom, self.tally) =
            (draft.without_defaults(self.harness), symptom.clone(), (alike.len(), ran));
        self.symptom.time = time;
        true
    }

    /// The runs of `draft` that fail alike, and how many ran. It stops once it is known whether `needed` will.
    pub fn count(&self, draft: &Draft, seeds: &[u64], needed: usize) -> (Vec<Symptom>, usize) {
        let alike = |endings: &Endings| {
            Vec::from_iter(endings.iter().flatten().filter(|it| it.is_like(&self.symptom)).cloned())
        };
        let is_known = |endings: &Endings| {
            let found = alike(endings).len();
            needed > 0 && (found >= needed || found + seeds.len() < needed + endings.len())
        };
        let jobs = if draft.scenario.mode.is_virtual() { machine::cores() } else { self.room };
        let trials = Trials { harness: self.harness, interrupt: self.interrupt, jobs };
        // One that cannot even start does not fail alike.
        let endings = trials.run(&draft.scenario, seeds, &is_known).unwrap_or_default();
        (alike(&endings), endings.len())
    }

    /// The `draft` with a longer load, if that makes any of its faults last longer.
    fn stretched(&self, draft: &Draft) -> Option<Draft> {
        let (mut keys, duration) = (draft.keys.clone(), (draft.scenario.duration * STRETCH).min(self.first_duration));
        keys.insert("duration".into(), Seconds::spell(&duration).into());
        let has_open_end = faults(&mut keys).any(|fault| !fault.contains_key("end"));
        (has_open_end && duration > draft.scenario.duration).then(|| Draft::read(self.harness, keys).ok())?
    }
}
