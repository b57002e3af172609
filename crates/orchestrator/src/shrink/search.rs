//! Taking one step after another, for as long as the same check still fails.
//!
//! In virtual time a step changes what every later message meets, and so often loses a failure that is still there to be
//! found. So each round tries more seeds than the last. Faults and replicas go first, as a lighter load or a shorter run
//! makes the failure rarer. In real time no run repeats, so there is one round, in which each step is tried a few times.

use std::collections::HashSet;
use std::time::Duration;

use riftbench_core::Verdict;
use riftbench_core::keys::{Seconds, Unit, Value};
use riftbench_scenario::Scenario;

use super::draft::{Draft, faults};
use super::steps::{self, Step};
use super::symptom::Symptom;
use super::trial::{Endings, TRIES, Trials};
use crate::Error;

/// One pass over all steps.
#[derive(Clone, Copy)]
struct Round {
    /// The simulated seconds of one replica that other seeds may take, for a step that removes faults or replicas.
    major: f64,
    /// The same for any other step.
    minor: f64,
    /// It is spent only on a scenario with more faults or replicas than a reader can follow.
    is_last_resort: bool,
    /// With other seeds, the faults that remain lose more, to make up for what the step removed.
    is_harsh: bool,
}

const fn round(major: f64, minor: f64) -> Round {
    Round { major, minor, is_last_resort: false, is_harsh: false }
}

const ROUNDS: [Round; 10] = [
    round(0.0, 0.0),
    round(120.0, 0.0),
    Round { is_last_resort: true, is_harsh: true, ..round(480.0, 0.0) },
    round(480.0, 0.0),
    Round { is_last_resort: true, is_harsh: true, ..round(1920.0, 0.0) },
    round(1920.0, 0.0),
    Round { is_last_resort: true, ..round(12_000.0, 0.0) },
    round(0.0, 60.0),
    round(120.0, 240.0),
    round(0.0, 0.0),
];
/// In a harsh round, a fault that loses some messages loses at least this share.
const HARSH: f64 = 0.3;
const FOLLOWED: (usize, usize) = (3, 5);
/// With other seeds, faults that last to the end get this many times as long to do their harm.
const STRETCH: u32 = 5;

pub(super) struct Search<'a> {
    pub trials: Trials<'a>,
    pub best: Draft,
    pub symptom: Symptom,
    /// So many of the best draft's tries failed, of so many.
    pub tally: (usize, usize),
    /// The input's duration, and how many of its tries failed.
    first_duration: Duration,
    reliability: usize,
}

impl<'a> Search<'a> {
    /// Runs `scenario` until it fails: each of its runs in virtual time, and each a few times in real time.
    pub fn reproduce(trials: Trials<'a>, scenario: &Scenario) -> Result<Self, Error> {
        let (is_virtual, seeds) =
            (scenario.mode.is_virtual(), (0..scenario.runs).map(|run| scenario.seed + u64::from(run)));
        let batches =
            if is_virtual { vec![seeds.collect()] } else { Vec::from_iter(seeds.map(|seed| vec![seed; TRIES])) };
        let mut runs = 0;
        for seeds in batches {
            let endings = trials.run(scenario, &seeds, &|endings| is_virtual && endings.iter().any(Option::is_some))?;
            runs += endings.len();
            let Some(first) = endings.iter().flatten().next() else { continue };
            let alike = Vec::from_iter(endings.iter().flatten().filter(|other| other.is_like(first)).cloned());
            let best = Draft::of(trials.harness, &Scenario { seed: first.seed, runs: 1, ..scenario.clone() })?;
            let (symptom, tally) = (foremost(&alike, is_virtual), (alike.len(), endings.len()));
            return Ok(Self {
                trials,
                best,
                symptom,
                tally,
                first_duration: scenario.duration,
                reliability: alike.len(),
            });
        }
        Err(Error::Setup(match runs {
            _ if trials.interrupt.is_raised() => "it was stopped before the scenario had failed".into(),
            1 => "the scenario passes, so there is nothing to shrink".into(),
            _ => format!("the scenario passed all of {runs} runs, so there is nothing to shrink"),
        }))
    }

    /// `tell` hears of each step that was tried, and whether it was taken.
    pub fn run(&mut self, tell: &mut dyn FnMut(&Draft, &str, bool) -> Result<(), Error>) -> Result<(), Error> {
        for (index, round) in ROUNDS.into_iter().enumerate() {
            let scenario = &self.best.scenario;
            let is_small = scenario.faults.len() <= FOLLOWED.0 && scenario.replicas <= FOLLOWED.1;
            // More loss could stall a protocol that has nothing wrong with it.
            let is_unfair = round.is_harsh && self.symptom.verdict == Verdict::Stalled;
            if index > 0 && !scenario.mode.is_virtual() || round.is_last_resort && is_small || is_unfair {
                continue;
            }
            let mut tried = HashSet::new();
            'again: while !self.trials.interrupt.is_raised() {
                let steps = steps::of(&self.best, &self.symptom);
                for step in steps {
                    let is_new = tried.insert(step.name.clone());
                    let Some(draft) = is_new.then(|| self.after(&step)).flatten() else { continue };
                    let is_taken = self.take(draft, &step, round);
                    if self.trials.interrupt.is_raised() && !is_taken {
                        break;
                    }
                    tell(&self.best, &step.name, is_taken)?;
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
        let draft = self.best.edited(self.trials.harness, &step.edit)?;
        self.trials.harness.check(&draft.scenario).ok().map(|()| draft)
    }

    /// Makes `draft` the best one if it fails alike.
    fn take(&mut self, mut draft: Draft, step: &Step, round: Round) -> bool {
        let (seed, is_virtual) = (draft.scenario.seed, draft.scenario.mode.is_virtual());
        // In real time, a fault that goes is worth a failure that comes a little less often. A second that goes is not.
        let needed = if is_virtual { 1 } else { self.reliability.min(TRIES - usize::from(step.worth.is_some())) };
        let (mut alike, ran) = self.count(&draft, &[seed; TRIES][..if is_virtual { 1 } else { TRIES }], needed);
        if is_virtual && alike.is_empty() {
            draft = step.worth.and_then(|_| self.stretched(&draft)).unwrap_or(draft);
            if round.is_harsh {
                let Some(harsher) = self.harsher(&draft) else { return false };
                draft = harsher;
            }
            let cost = draft.scenario.replicas as f64 * (draft.scenario.duration.as_secs_f64() + 0.5);
            let count = step.worth.map_or(round.minor, |worth| worth * round.major) / cost;
            alike = self.count(&draft, &Vec::from_iter((1..).filter(|&other| other != seed).take(count as usize)), 1).0;
        }
        if alike.len() < needed {
            return false;
        }
        self.symptom = foremost(&alike, is_virtual);
        if self.symptom.seed != seed {
            draft.scenario.seed = self.symptom.seed;
            draft.keys.insert("seed".into(), Value::Integer(self.symptom.seed as i64));
        }
        (self.best, self.tally) = (draft.without_defaults(self.trials.harness), (alike.len(), ran));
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
        // One that cannot even start does not fail alike.
        let endings = self.trials.run(&draft.scenario, seeds, &is_known).unwrap_or_default();
        (alike(&endings), endings.len())
    }

    /// The `draft` with more loss in its faults, if any of them can have more.
    fn harsher(&self, draft: &Draft) -> Option<Draft> {
        draft.edited(self.trials.harness, |keys| {
            for loss in faults(keys).filter_map(|fault| fault.get_mut("loss")) {
                if let Value::Float(share) = loss {
                    *share = share.max(HARSH);
                }
            }
        })
    }

    /// The `draft` with a longer load, if that makes any of its faults last longer.
    fn stretched(&self, draft: &Draft) -> Option<Draft> {
        let duration = (draft.scenario.duration * STRETCH).min(self.first_duration);
        draft.edited(self.trials.harness, |keys| {
            if duration > draft.scenario.duration && faults(keys).any(|fault| !fault.contains_key("end")) {
                keys.insert("duration".into(), Seconds::spell(&duration).into());
            }
        })
    }
}

/// The first of some failures. In real time it gets the time of the latest, which the next trim must leave room for.
fn foremost(alike: &[Symptom], is_virtual: bool) -> Symptom {
    let time = if is_virtual { alike[0].time } else { alike.iter().map(|symptom| symptom.time).max().flatten() };
    let mut first = alike[0].clone();
    first.time = time;
    first
}
