//! The ways in which a scenario can be made smaller. Each step leaves less than there was, so a search ends.

mod faults;
mod replicas;
mod time;

use riftbench_core::keys::{Table, Value};
use riftbench_scenario::Mode;

use super::draft::{Draft, remove};
use super::symptom::Symptom;

/// One change to try.
pub(super) struct Step {
    /// What it does, such as `without the crash at 4s`. A step of the same name is tried once in a round.
    pub name: String,
    /// If it removes faults or replicas, the share of a round's effort that it is worth.
    pub worth: Option<f64>,
    pub edit: Box<dyn Fn(&mut Table)>,
}

/// With more replicas than this, runs take so long that they go first.
const CROWD: usize = 10;

/// The keys that have steps of their own, or that say what is under test.
const KEPT: [&str; 7] = ["mode", "replicas", "duration", "seed", "protocol", "node", "server"];

fn step(name: String, worth: Option<f64>, edit: impl Fn(&mut Table) + 'static) -> Step {
    Step { name, worth, edit: Box::new(edit) }
}

/// All that could be tried on a `draft` that fails with this `symptom`, the most promising first.
pub(super) fn of(draft: &Draft, symptom: &Symptom) -> Vec<Step> {
    let scenario = &draft.scenario;
    let is_simulable = scenario.mode != Mode::Sim && scenario.program().is_none();
    let simulated = is_simulable
        .then(|| step("in the simulator".into(), Some(1.0), |keys| _ = keys.insert("mode".into(), "sim".into())));
    let (mut early, mut late) = (Vec::new(), replicas::fewer(draft));
    if scenario.replicas > CROWD {
        early.append(&mut late);
    }
    let steps = [time::trim(draft, symptom), early, faults::fewer(draft), late, load(draft), settings(draft)];
    simulated
        .into_iter()
        .chain(steps.into_iter().flatten())
        .chain(faults::plainer(draft))
        .chain(time::shorter(draft))
        .collect()
}

fn load(draft: &Draft) -> Vec<Step> {
    // In real time, a failure shows only if requests come often enough to meet it.
    let least = if draft.scenario.mode.is_virtual() { 1 } else { 10 };
    let lower = [1, 10, 100, 1000, 10_000].into_iter().filter(|&rate| least <= rate && Some(rate) < draft.rate);
    let at = |rate: u64| {
        step(format!("at {rate} tx/s"), None, move |keys| {
            let workload = keys.entry("workload").or_insert(Table::new().into());
            workload
                .as_table_mut()
                .into_iter()
                .for_each(|it| _ = it.insert("rate".into(), Value::Integer(rate as i64)));
        })
    };
    lower.map(at).collect()
}

fn settings(draft: &Draft) -> Vec<Step> {
    let is_odd = |path: &Vec<String>| {
        !KEPT.contains(&path[0].as_str()) && (*path != ["workload", "rate"] || draft.rate.is_none())
    };
    let odd: Vec<_> = draft.settings().into_iter().filter(is_odd).collect();
    let without = |name: String, paths: Vec<Vec<String>>| {
        step(format!("without {name}"), None, move |keys| paths.iter().for_each(|path| remove(keys, path)))
    };
    let all = (odd.len() > 1).then(|| without("any other setting".into(), odd.clone()));
    all.into_iter().chain(odd.iter().map(|path| without(format!("`{}`", path.join(".")), vec![path.clone()]))).collect()
}
