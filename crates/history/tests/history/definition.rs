//! Seeded random histories, judged also by the definition.

use std::collections::HashSet;

use rand::RngExt;
use riftbench_core::{Random, random};
use riftbench_history::Value::{Integer, Nothing};
use riftbench_history::{Call, Finding, Operation, Outcome, Value};

use super::{judge, operation, register};

/// The definition, with no short cut: whether the operations not yet `done` can follow in some order.
fn by_definition(all: &[Operation], done: u128, value: &Value, dead_ends: &mut HashSet<(u128, Value)>) -> bool {
    let left = || all.iter().enumerate().filter(move |(index, _)| done & 1 << index == 0);
    let Some(first_end) = left().filter(|(_, each)| each.is_answered()).map(|(_, each)| each.end).min() else {
        return true;
    };
    dead_ends.insert((done, value.clone()))
        && left().filter(|(_, each)| each.start <= first_end).any(|(index, each)| {
            let next = match (&each.call, &each.outcome) {
                (_, Outcome::Failed) => None,
                (_, Outcome::Found(found)) => (found == value).then_some(value),
                (Call::Cas { from, .. }, Outcome::Refused) => (from != value).then_some(value),
                (Call::Cas { from, to }, _) => (from == value).then_some(to),
                (Call::Write(to), _) => Some(to),
                _ => None,
            };
            next.is_some_and(|next| by_definition(all, done | 1 << index, next, dead_ends))
        })
}

fn is_linearizable(all: &[Operation]) -> bool {
    by_definition(all, 0, &Nothing, &mut HashSet::new())
}

/// How a history is drawn.
struct Shape {
    values: i64,
    /// The chances of an unknown outcome, and that the register jumps to another value.
    unknown: f64,
    jump: f64,
    /// For each operation, the moment at which it takes effect and how far its start and end may be from that.
    moments: Vec<(u64, u64)>,
}

fn brief(random: &mut Random) -> Shape {
    let moments = (10..random.random_range(12..23)).map(|step| (2 * step, 4)).collect();
    Shape { values: random.random_range(2..7), unknown: random.random_range(0.0..0.6), jump: 0.15, moments }
}

/// Bursts with quiet points between them. Some are too wide for the first sweep.
fn in_bursts(random: &mut Random) -> Shape {
    let mut moments = Vec::new();
    for burst in 1..random.random_range(3..12) {
        let (length, spread) = if random.random_bool(0.15) { (11, 60) } else { (random.random_range(1..5), 6) };
        moments.extend((0..length).map(|step| (1000 * burst + step, spread)));
    }
    Shape { values: random.random_range(2..9), unknown: random.random_range(0.0..0.2), jump: 0.07, moments }
}

/// What a sound register does, but for its jumps. Some unknown operations began long before they took effect.
fn drawn(random: &mut Random, Shape { values, unknown, jump, moments }: Shape) -> Vec<Operation> {
    let mut held = Nothing;
    let operations = moments.into_iter().map(|(moment, spread)| {
        let [from, to, other] = [(); 3].map(|()| Integer(random.random_range(0..values)));
        if random.random_bool(jump) {
            held = other;
        }
        let (call, mut outcome) = match random.random_range(0..3) {
            0 => (Call::Read, Outcome::Found(held.clone())),
            1 => (Call::Write(to.clone()), Outcome::Applied),
            _ => (
                Call::Cas { to: to.clone(), from: from.clone() },
                if from == held { Outcome::Applied } else { Outcome::Refused },
            ),
        };
        let is_unknown = random.random_bool(unknown);
        if outcome == Outcome::Applied && (!is_unknown || random.random_bool(0.5)) {
            held = to;
        }
        if is_unknown {
            outcome = Outcome::Unknown;
        }
        let lead = random.random_range(0..if is_unknown { moment } else { spread });
        operation(call, outcome, moment - lead, moment + random.random_range(0..spread))
    });
    operations.collect()
}

/// Verdicts and witnesses must agree with the definition, and both verdicts must be common.
fn compare(seeds: u64, shape: fn(&mut Random) -> Shape) {
    let mut violations = 0;
    for seed in 0..seeds {
        let random = &mut random(seed, "history", 0);
        let shape = shape(random);
        let operations = drawn(random, shape);
        let history = register(operations.clone());
        let violation = match judge(&history) {
            Finding::Violation(violation) => violation,
            finding => {
                assert!(is_linearizable(&operations), "seed {seed}");
                assert_eq!(finding == Finding::Linearizable, history.lack().is_none(), "seed {seed}: {finding:?}");
                continue;
            }
        };
        assert!(!is_linearizable(&operations), "seed {seed}: {violation:?}");
        violations += 1;
        assert!(violation.operations.contains(&violation.culprit), "seed {seed}");
        if violation.omitted > 0 {
            continue;
        }
        // What is shown must be enough, whatever came of the rest, but for those that were over before it began.
        let began = violation.operations.iter().filter(|each| each.is_answered()).map(|each| each.start).min();
        let doubted = operations.iter().cloned().map(|mut each| {
            if !violation.operations.contains(&each) && Some(each.end) >= began {
                let is_early = violation.operations.iter().any(|shown| each.end < shown.start);
                each.outcome = match each.written() {
                    _ if is_early => each.outcome.clone(),
                    Some(_) => Outcome::Unknown,
                    None => Outcome::Failed,
                };
            }
            each
        });
        assert!(!is_linearizable(&doubted.collect::<Vec<_>>()), "seed {seed}: {violation:?}");
    }
    assert!((seeds / 5..seeds * 4 / 5).contains(&violations), "{violations}");
}

#[test]
fn brief_histories_agree_with_the_definition() {
    compare(20_000, brief);
}

#[test]
fn histories_with_quiet_points_agree_with_the_definition() {
    compare(5000, in_bursts);
}
