//! Changes to a scenario from flags and sweeps.

use std::time::Duration;

use riftbench_core::keys::{Checked, Refusal, Seconds, Table, Value, fold, within_as};

use crate::{Places, Scenario, limits, server};

/// The one override that is not a key of the file.
pub(crate) const PARTITION_LENGTH: &str = "partition_length";

/// The tables that a file may have several of.
pub(crate) const LISTS: [&str; 3] = ["fault", "region", "load"];

/// The keys that say what is under test. A scenario has one.
pub(crate) const SYSTEMS: [&str; 3] = ["protocol", "node", "server"];

/// Outside quotes these are text whatever they look like, such as a file called `[2024] tweets.csv`.
pub(crate) fn is_text(key: &str) -> bool {
    let texts = ["name", "node.command", "node.folder", "server.client", "server.folder", "workload.trace"];
    texts.contains(&key) || key.starts_with("workload.columns.")
}

/// Ways to say one thing of a fault. Choosing one replaces the file's way, with which it would clash.
const RIVALS: [&[&str]; 2] = [&["shape", "groups"], &["replicas", "count", "target", "links"]];

/// Sets the folded, dotted `key`, and makes the tables on the way to it.
pub(crate) fn set(root: &mut Table, places: &mut Places, key: &str, value: Value) -> Checked {
    // So that one key of a sweep can set a server beside a protocol.
    let key =
        if key == "protocol" && value.as_str().and_then(server::preset).is_some() { "server.preset" } else { key };
    let path: Vec<_> = key.split('.').collect();
    choose_system(root, places, key);
    if key == "server.preset" {
        choose_preset(root, places, &value);
    }
    let (mut table, mut depth) = (root, 0);
    while depth + 1 < path.len() {
        let name = path[depth];
        let found = if depth == 0 && LISTS.contains(&name) {
            depth += 1;
            item(table, name, &path[1..])
        } else {
            inner(table, name)
        };
        table = found.map_err(|problem| Refusal::new(key, problem))?;
        depth += 1;
        places.lines.entry(path[..depth].join(".")).or_insert(None);
    }
    for rivals in RIVALS.iter().filter(|rivals| path[0] == "fault" && rivals.contains(&path[depth])) {
        table.retain(|other, _| !rivals.contains(&other));
    }
    table.insert(path[depth].into(), value);
    places.lines.insert(key.into(), None);
    Ok(())
}

/// An override replaces the file's choice of a system.
fn choose_system(root: &mut Table, places: &Places, key: &str) {
    let chosen = match key {
        "protocol" => "protocol",
        "node.command" | "node.folder" => "node",
        "server" | "server.preset" | "server.commands" => "server",
        _ => return,
    };
    let names_a_server = root.get("server").is_some_and(|it| it.get("preset").or(it.get("commands")).is_some());
    // Two choices by override clash, and are refused. Settings for the servers of a sweep are no choice.
    let stays = |name: &str| places.is_overridden(name) && (name != "server" || names_a_server);
    root.retain(|name, _| name == chosen || !SYSTEMS.contains(&name) || stays(name));
}

/// What the file says of another server goes.
fn choose_preset(root: &mut Table, places: &Places, preset: &Value) {
    let Some(Value::Table(table)) = root.get_mut("server") else { return };
    let name = |value: &Value| value.as_str().map(fold);
    if table.get("preset").map_or(table.contains_key("commands"), |old| name(old) != name(preset)) {
        table.retain(|key, _| !server::DEFINING.contains(&key) || places.is_overridden(&format!("server.{key}")));
    }
}

/// The table `name` within `table`, made if need be.
fn inner<'a>(table: &'a mut Table, name: &str) -> Result<&'a mut Table, String> {
    // Changing one weight of a mix keeps the others, which are those of its preset.
    let is_mix = name == "mix";
    let value = table.entry(name).or_insert_with(|| if is_mix { "auto".into() } else { Table::new().into() });
    if is_mix && value.is_str() {
        *value = Table::from_iter([("preset".into(), value.clone())]).into();
    }
    value.as_table_mut().ok_or_else(|| format!("unknown key; `{name}` has no keys of its own"))
}

/// The table in the list `name` whose number, from 1, starts the `path`.
fn item<'a>(table: &'a mut Table, name: &str, path: &[&str]) -> Result<&'a mut Table, String> {
    let Some(number) = path[0].parse::<usize>().ok().filter(|_| path.len() > 1) else {
        return Err(format!("write it as `{name}.1.KEY`, with each {name} numbered from 1"));
    };
    let items = table.get_mut(name).and_then(Value::as_array_mut).map_or(&mut [][..], Vec::as_mut_slice);
    let problem = format!("there is no {name} {number}; the scenario has {}, numbered from 1", items.len());
    items.get_mut(number.wrapping_sub(1)).and_then(Value::as_table_mut).ok_or(problem)
}

/// Makes the first partition last `length`. What comes after it keeps its distance, so that the time left for recovery
/// is the same at every length.
pub(crate) fn stretch_partition(scenario: &mut Scenario, length: Duration) -> Checked {
    within_as::<Seconds>(PARTITION_LENGTH, length, Duration::from_millis(1)..=limits::DURATION)?;
    let partitions = scenario.faults.iter().filter(|fault| fault.kind == "partition");
    let Some(first) = partitions.min_by_key(|fault| fault.start) else {
        return Err(Refusal::new(
            PARTITION_LENGTH,
            "the scenario has no partition; add a [[fault]] with kind = \"partition\"",
        ));
    };
    let (old_end, new_end) = (first.end.unwrap_or(scenario.duration), first.start + length);
    let shift = |time: &mut Duration| *time = time.checked_sub(old_end).map_or(*time, |after| new_end + after);
    shift(&mut scenario.duration);
    for fault in &mut scenario.faults {
        shift(&mut fault.start);
        fault.end.iter_mut().for_each(shift);
    }
    for step in &mut scenario.load {
        let mut end = step.start + step.ramp;
        [&mut step.start, &mut end].into_iter().for_each(shift);
        step.ramp = end.saturating_sub(step.start);
    }
    scenario.validate()
}
