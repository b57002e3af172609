//! Less time: none after the failure, less between the faults, and round numbers.

use std::collections::BTreeSet;
use std::time::Duration;

use riftbench_core::keys::{Seconds, Table, Unit, Value};

use super::faults::{self, FEW};
use super::{Step, step};
use crate::shrink::draft::Draft;
use crate::shrink::symptom::Symptom;

/// The unit of a shrunk scenario's times. In real time a finer one would make its failure a matter of luck.
fn grain(draft: &Draft) -> Duration {
    Duration::from_millis(if draft.scenario.mode.is_virtual() { 100 } else { 1000 })
}

fn grains(time: Duration, grain: Duration) -> u32 {
    time.as_micros().div_ceil(grain.as_micros()) as u32
}

/// A step that moves the end of the load, and each start and end of a fault. A fault that has no length then is gone.
fn moving(draft: &Draft, name: String, to: impl Fn(Duration) -> Duration + 'static) -> Step {
    let duration = to(draft.scenario.duration);
    let shift = move |table: &mut Table, key: &str| {
        let time = table.get_mut(key)?;
        let moved = to(Seconds::parse(time.as_str()?).ok()?);
        *time = Seconds::spell(&moved).into();
        Some(moved)
    };
    step(name, None, move |keys| {
        keys.insert("duration".into(), Seconds::spell(&duration).into());
        faults::retain(keys, |fault| {
            shift(fault, "start").unwrap_or_default() < shift(fault, "end").unwrap_or(duration)
        });
        let load = keys.get_mut("load").and_then(Value::as_array_mut);
        let is_left = |step: &mut Value| step.as_table_mut().and_then(|step| shift(step, "start")) < Some(duration);
        load.into_iter().for_each(|steps| steps.retain_mut(is_left));
    })
}

fn ending_at(draft: &Draft, end: Duration) -> Step {
    moving(draft, format!("ending at {}", Seconds::spell(&end)), move |time| time.min(end))
}

/// Ends the load just after the failure. Where that has no moment, or comes after the load, it halves it.
pub(super) fn trim(draft: &Draft, symptom: &Symptom) -> Vec<Step> {
    let (grain, duration) = (grain(draft), draft.scenario.duration);
    let spare = if draft.scenario.mode.is_virtual() { 0 } else { 2 };
    let end = match symptom.time.filter(|&time| time <= duration) {
        Some(time) => grain * (grains(time, grain).max(1) + spare),
        None => grain * grains(duration / 2, grain),
    };
    Vec::from_iter((end < duration).then(|| ending_at(draft, end)))
}

/// Shortens each stretch in which no fault starts or ends.
pub(super) fn shorter(draft: &Draft) -> Vec<Step> {
    let (scenario, grain) = (&draft.scenario, grain(draft));
    let of_faults = scenario.faults.iter().flat_map(|fault| [fault.start, fault.end.unwrap_or_default()]);
    let times = Vec::from_iter(BTreeSet::from_iter(of_faults.chain([Duration::ZERO, scenario.duration])));
    let mut steps = Vec::new();
    if times.iter().any(|time| !time.as_micros().is_multiple_of(grain.as_micros())) {
        steps.push(moving(draft, "with round times".into(), move |time| grain * grains(time, grain)));
    }
    for (&from, &to) in times.iter().zip(&times[1..]).filter(|_| scenario.faults.len() <= FEW) {
        let lengths = BTreeSet::from([8, 2].map(|parts| grain * grains((to - from) / parts, grain)));
        for length in lengths.into_iter().filter(|&length| length < to - from) {
            let [left, start, end] = [length, from, to].map(|time| Seconds::spell(&time));
            let shift =
                move |time: Duration| if time < to { time.min(from + length) } else { time - (to - from - length) };
            steps.push(moving(draft, format!("with {left} in place of the time from {start} to {end}"), shift));
        }
    }
    steps
}
