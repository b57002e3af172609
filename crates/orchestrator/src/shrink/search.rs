//! Taking one step after another, for as long as the same check still fails.
//!
//! In virtual time a step changes what every later message meets, and so often loses a failure that is still there to be
//! found. Each round therefore tries four times as many seeds for a step as the last. In real time no run repeats, so
//! there is one round, in which each step is tried a few times.

use std::collections::HashSet;

use riftbench_core::keys::Value;
use riftbench_system::machine;

use super::draft::Draft;
use super::steps::{self, MUCH, Step};
use super::symptom::Symptom;
use super::trial::{Endings, Trials};
use crate::{Error, Harness, Interrupt};

/// For each round, the simulated seconds of one replica that a step of the highest worth may take.
const ROUNDS: [f64; 6] = [0.0, 120.0, 480.0, 1920.0, 7680.0, 0.0];
/// From this round on, the search ends if the failure does not depend on the seed.
const THOROUGH: usize = 3;
/// How often a step is tried in real time.
pub(super) const TRIES: usize = 3;

pub(super) struct Search<'a> {
    pub harness: &'a Harness,
    pub interrupt: &'a Interrupt,
    pub best: Draft,
    pub symptom: Symptom,
    /// In real time: how many of its tries the input failed, and how many runs this machine has room for at once.
    pub reliability: usize,
    pub room: usize,
    /// So many of the best draft's tries failed, of so many.
    pub tally: (usize, usize),
}

impl Search<'_> {
    /// `tell` hears of each step that was tried, and whether it was taken.
    pub fn run(&mut self, tell: &mut dyn FnMut(&Self, &str, bool) -> Result<(), Error>) -> Result<(), Error> {
        for (round, effort) in ROUNDS.into_iter().enumerate() {
            if round > 0 && !self.best.scenario.mode.is_virtual() || round >= THOROUGH && self.is_common() {
                break;
            }
            let mut tried = HashSet::new();
            'again: while !self.interrupt.is_raised() {
                let steps = steps::of(&self.best, &self.symptom);
                for step in steps {
                    let is_new = tried.insert(step.name.clone());
                    let Some(draft) = is_new.then(|| self.after(&step)).flatten() else { continue };
                    let is_taken = self.take(draft, step.worth, effort);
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
    fn take(&mut self, mut draft: Draft, worth: f64, effort: f64) -> bool {
        let scenario = &draft.scenario;
        let (seeds, needed) = if scenario.mode.is_virtual() {
            let cost = scenario.replicas as f64 * (scenario.duration.as_secs_f64() + 0.5);
            let others = (1..).filter(|&seed| seed != scenario.seed).take((effort * worth / cost) as usize);
            (Vec::from_iter([scenario.seed].into_iter().chain(others)), 1)
        } else {
            // A fault that goes is worth a failure that comes a little less often. A second that goes is not.
            (vec![scenario.seed; TRIES], self.reliability.min(if worth >= MUCH / 2.0 { TRIES - 1 } else { TRIES }))
        };
        let (alike, ran) = self.count(&draft, &seeds, needed);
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

    /// Whether the best draft fails with nearly any seed, so that more seeds would find nothing new.
    fn is_common(&self) -> bool {
        self.count(&self.best, &[1, 2, 3, 4, 5, 6, 7, 8], 7).0.len() >= 7
    }
}
