//! Changes to a scenario from flags and sweeps.

use std::time::Duration;

use riftbench_workload::{COLUMN_FIELDS, Mix};

use super::read::workload::weights;
use super::suggest::excerpt;
use super::tree::{self, Node, Origin, Table, Value};
use super::{Error, FaultKind, Scenario, keys, limits, program, units};

/// The one override that is not a key of the file.
pub(super) const PARTITION_LENGTH: &str = "partition_length";

/// Reads the value of an override of the folded, dotted `key`.
pub(super) fn value(key: &str, text: &str) -> Result<Value, Error> {
    let path: Vec<_> = key.split('.').collect();
    let is_text = matches!(
        path[..],
        ["name"] | ["node", "command" | "folder"] | ["workload", "trace"] | ["workload", "columns", _]
    );
    // Outside quotes these are text whatever they look like, such as a file called `[2024] tweets.csv`.
    if is_text && !text.trim_start().starts_with(['"', '\'']) {
        return Ok(Value::Scalar(text.into()));
    }
    tree::parse_value(key, text)
}

/// Sets the folded, dotted `key`, and makes the tables on the way to it.
pub(super) fn set(root: &mut Table, key: &str, value: Value) -> Result<(), Error> {
    let path: Vec<_> = key.split('.').collect();
    check_path(&path).map_err(|problem| Error::invalid(excerpt(key), problem))?;
    let (mut table, mut rest) = (&mut *root, &path[..]);
    while let [name, next, beyond @ ..] = rest {
        (table, rest) = match *name {
            "fault" | "region" if rest.len() == path.len() => (item(table, name, next, key)?, beyond),
            _ => (inner(table, name, key)?, &rest[1..]),
        };
    }
    let name = path[path.len() - 1];
    // Choosing one way to say a thing replaces the file's way, with which it would clash.
    for rivals in [keys::SPLIT, keys::SCOPE] {
        if path[0] == "fault" && rivals.contains(&name) {
            table.retain(|other, _| !rivals.contains(&other.as_str()));
        }
    }
    table.insert(name.into(), Node { origin: Origin::Override, value });
    program::after_override(root, &path);
    Ok(())
}

fn check_path(path: &[&str]) -> Result<(), String> {
    let any_fault = keys::of_any_fault();
    let top = [keys::TOP, &[PARTITION_LENGTH]].concat();
    for depth in 0..path.len() {
        let known = match path[..depth] {
            [] => &top,
            [list @ ("fault" | "region")] => match path[1].parse::<usize>() {
                Ok(_) if path.len() > 2 => continue,
                _ => return Err(format!("write it as `{list}.1.KEY`, with each {list} numbered from 1")),
            },
            ["fault", _] => &any_fault,
            ["region", _] => keys::REGION,
            ["region", _, "latency"] => continue,
            ["workload"] => keys::WORKLOAD,
            ["workload", "mix"] => keys::MIX,
            ["workload", "columns"] => COLUMN_FIELDS,
            ["node"] => keys::NODE,
            ["network"] => keys::NETWORK,
            ["gossip"] => keys::GOSSIP,
            ["tuning"] => keys::TUNING,
            ["hardware"] => &keys::HARDWARE,
            _ => return Err(format!("unknown key; `{}` has no keys of its own", path[..depth].join("."))),
        };
        if !known.contains(&path[depth]) {
            return Err(keys::unknown_override(path[depth], known));
        }
    }
    Ok(())
}

/// The table `name` within `table`, made if need be.
fn inner<'a>(table: &'a mut Table, name: &str, key: &str) -> Result<&'a mut Table, Error> {
    let node = table.entry(name.into()).or_insert_with(|| Node {
        origin: Origin::Override,
        value: if name == "mix" { spell_out(&Mix::default()) } else { Value::Table(Table::new()) },
    });
    // Changing one weight of a preset keeps its others.
    if let ("mix", Value::Scalar(preset)) = (name, &node.value)
        && let Some(mix) = Mix::preset(preset)
    {
        node.value = spell_out(&mix);
    }
    match &mut node.value {
        Value::Table(inner) => Ok(inner),
        other => Err(Error::invalid(key, format!("the scenario's `{name}` is {other}; make it a table first"))),
    }
}

fn spell_out(mix: &Mix) -> Value {
    let node = |weight: f64| Node { origin: Origin::Override, value: Value::Scalar(weight.to_string()) };
    Value::Table(weights(mix).map(|(kind, weight)| (kind.into(), node(weight))).collect())
}

/// The table at `number`, from 1, in the list `name`.
fn item<'a>(table: &'a mut Table, name: &str, number: &str, key: &str) -> Result<&'a mut Table, Error> {
    let items = match table.get_mut(name).map(|node| &mut node.value) {
        Some(Value::List(items)) => items.as_mut_slice(),
        _ => &mut [],
    };
    let count = items.len();
    match number.parse::<usize>().ok().and_then(|number| items.get_mut(number.checked_sub(1)?)) {
        Some(Node { value: Value::Table(table), .. }) => Ok(table),
        _ => {
            Err(Error::invalid(key, format!("there is no {name} {number}; the scenario has {count}, numbered from 1")))
        }
    }
}

pub(super) fn partition_length(text: &str) -> Result<Duration, Error> {
    let refuse = |problem: &str| Error::invalid(PARTITION_LENGTH, format!("`{}` {problem}", excerpt(text)));
    match units::duration(text.trim().trim_matches(['"', '\''])).map_err(|problem| refuse(&problem))? {
        length if (Duration::from_millis(1)..=limits::DURATION).contains(&length) => Ok(length),
        _ => Err(refuse(&format!("is out of range; use 1ms to {}", units::spell_duration(limits::DURATION)))),
    }
}

/// Makes the first partition last `length`. What comes after it keeps its distance, so that the time left for recovery
/// is the same at every length.
pub(super) fn stretch_partition(scenario: &mut Scenario, length: Duration) -> Result<(), Error> {
    let partitions = scenario.faults.iter().filter(|fault| matches!(fault.kind, FaultKind::Partition { .. }));
    let Some(first) = partitions.min_by_key(|fault| fault.start) else {
        let problem = "the scenario has no partition; add a [[fault]] with kind = \"partition\"";
        return Err(Error::invalid(PARTITION_LENGTH, problem));
    };
    let (old_end, new_end) = (first.end.unwrap_or(scenario.duration), first.start.saturating_add(length));
    // Shifting could hide a mistake in the times as written.
    scenario.validate()?;
    let shift = |time: &mut Duration| *time = time.checked_sub(old_end).map_or(*time, |after| new_end + after);
    shift(&mut scenario.duration);
    for fault in &mut scenario.faults {
        shift(&mut fault.start);
        fault.end.iter_mut().for_each(shift);
    }
    Ok(())
}
