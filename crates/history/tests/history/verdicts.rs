//! Verdicts on histories that are long, hard, or show nothing.

use std::time::Duration;

use riftbench_history::Value::{Integer, Nothing};
use riftbench_history::{Call, Finding, Limits, Operation, Outcome, check};

use super::{judge, operation, read, register, write};

#[test]
fn a_stale_read_deep_in_a_long_history_is_shown_by_three_operations() {
    let sound = (0..50_000).flat_map(|value| [write(value, value as u64 * 10), read(value, value as u64 * 10 + 3)]);
    let sound = sound.chain([operation(Call::Write(Integer(-1)), Outcome::Unknown, 0, 0)]);
    assert_eq!(judge(&register(sound.clone())), Finding::Linearizable);
    let Finding::Violation(found) = judge(&register(sound.chain([read(1999, 20_002)]))) else { panic!() };
    assert_eq!(found.operations, [write(1999, 19_990), write(2000, 20_000), read(1999, 20_002)]);
    let sentence = "no order of the operations on key 7 explains `read → 1999` (0.020002 s to 0.020003 s)";
    assert_eq!(found.to_string(), sentence);
}

#[test]
fn hundreds_of_unknown_writes_are_no_obstacle() {
    let unknown = (0..500).map(|value| operation(Call::Write(Integer(value)), Outcome::Unknown, 1, 2));
    let cas = || Call::Cas { from: Integer(-1), to: Integer(-2) };
    let refusals =
        (10..30).flat_map(|at| [write(-1, at * 10), operation(cas(), Outcome::Refused, at * 10 + 3, at * 10 + 4)]);
    let sound: Vec<_> = unknown.chain(refusals).chain([read(3, 400), read(2, 410)]).collect();
    assert_eq!(judge(&register(sound.clone())), Finding::Linearizable);
    assert!(matches!(judge(&register(sound.into_iter().chain([read(3, 420)]))), Finding::Violation(_)));
}

/// Forty writes that are all read and all overlap.
fn crowd() -> impl Iterator<Item = Operation> {
    (0..40).flat_map(|value| [write(value, 0), read(value, 0)])
}

/// It has an order, but only one in which the first write comes last.
fn hard() -> impl Iterator<Item = Operation> {
    crowd().chain([read(0, 5)])
}

#[test]
fn past_a_limit_the_answer_is_undecided() {
    let (mut brief, mut small) = (Limits::default(), Limits::default());
    (brief.time, small.memory_bytes) = (Duration::from_millis(20), 1 << 20);
    let undecided =
        |limit: &str| Finding::Undecided(format!("{limit} did not suffice to judge the 81 operations on key 7"));
    assert_eq!(check(&register(hard()), &brief), undecided("20ms"));
    assert_eq!(check(&register(hard()), &small), undecided("1 MiB of memory"));
}

#[test]
fn a_hard_key_does_not_hide_a_violation_on_another() {
    let mut history = register(hard());
    history.push(Integer(8), read(1, 0));
    assert!(matches!(judge(&history), Finding::Violation(found) if found.key == Integer(8)));
}

#[test]
fn a_hard_stretch_does_not_hide_a_violation_after_it() {
    let history = register(hard().chain([write(100, 10), write(101, 20), read(100, 30)]));
    assert!(matches!(judge(&history), Finding::Violation(found) if found.culprit == read(100, 30)));
}

#[test]
fn a_crowd_with_an_order_is_passed() {
    assert_eq!(judge(&register(crowd().chain([read(39, 5)]))), Finding::Linearizable);
}

/// In each round two writes overlap, so that the register may hold either when all is quiet, and a read says which.
fn rounds(count: i64) -> impl Iterator<Item = Operation> {
    (0..count).flat_map(|round| {
        let (value, time) = (2 * round % 6, 10 * round as u64);
        [
            write(value, time),
            write(value + 1, time),
            read(value + round % 2, time + 3),
            read(value + round % 2, time + 4),
        ]
    })
}

#[test]
fn a_million_easy_operations_take_little_more_memory_than_they_do_themselves() {
    let limits = Limits { memory_bytes: 300 << 20, ..Limits::default() };
    let unknown = [0, 3, 5, 77].map(|value| operation(Call::Write(Integer(value)), Outcome::Unknown, 1, 2));
    let mut history = register(rounds(250_000).chain(unknown));
    history.push(Integer(7), read(77, 2_600_000));
    assert_eq!(check(&history, &limits), Finding::Linearizable);
    history.push(Integer(7), read(4, 2_600_010));
    assert!(matches!(check(&history, &limits), Finding::Violation(found) if found.culprit == read(4, 2_600_010)));
}

#[test]
fn an_unknown_write_takes_effect_once_however_many_quiet_points_pass() {
    let unknown = operation(Call::Write(Integer(77)), Outcome::Unknown, 1, 2);
    let once: Vec<_> = rounds(20).chain([unknown, read(77, 17)]).collect();
    assert_eq!(judge(&register(once.clone())), Finding::Linearizable);
    let twice = register(once.into_iter().chain([read(77, 187)]));
    assert!(matches!(judge(&twice), Finding::Violation(found) if found.culprit == read(77, 187)));
}

#[test]
fn a_history_without_an_answered_read_and_write_is_no_pass() {
    let cas = operation(Call::Cas { from: Integer(1), to: Integer(2) }, Outcome::Applied, 5, 6);
    let missing = operation(Call::Read, Outcome::Found(Nothing), 0, 0);
    let with = |outcome, other: Operation| operation(other.call, outcome, other.start, other.end);
    let lacking = [
        (
            vec![with(Outcome::Failed, write(1, 0)), with(Outcome::Failed, read(1, 3))],
            "no read was answered and no write",
        ),
        (vec![write(1, 0), cas.clone(), with(Outcome::Unknown, read(1, 8))], "no read was answered, so"),
        (vec![with(Outcome::Unknown, write(1, 0)), read(1, 3)], "no write is known to have taken effect, so"),
    ];
    for (operations, lack) in lacking {
        assert!(matches!(judge(&register(operations)), Finding::Undecided(why) if why.starts_with(lack)), "{lack}");
    }
    assert_eq!(judge(&register([missing, write(1, 3)])), Finding::Linearizable);
    assert_eq!(judge(&register([with(Outcome::Unknown, write(1, 0)), cas.clone(), read(2, 8)])), Finding::Linearizable);
    // A violation needs neither.
    for operations in [vec![read(1, 0)], vec![write(5, 0), cas]] {
        assert!(matches!(judge(&register(operations)), Finding::Violation(_)));
    }
}

#[test]
fn a_violation_in_a_history_that_is_never_quiet_is_found_without_its_past() {
    let long_read = operation(Call::Read, Outcome::Found(Integer(0)), 0, 100);
    let history = register(crowd().chain([long_read, write(100, 10), write(101, 20), read(100, 30)]));
    assert!(matches!(judge(&history), Finding::Violation(found) if found.culprit == read(100, 30)));
}
