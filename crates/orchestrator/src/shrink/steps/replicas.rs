//! Fewer replicas. Those that are left are numbered afresh, in the faults and the regions too.

use riftbench_core::keys::{Table, Value};
use riftbench_scenario::Scenario;

use super::{CROWD, Step, faults, step};
use crate::shrink::draft::Draft;

pub(super) fn fewer(draft: &Draft) -> Vec<Step> {
    let count = draft.scenario.replicas;
    let only = |name: String, worth: f64, kept: Vec<i64>| {
        let scenario = draft.scenario.clone();
        // Few failures need fewer than three, and the search for one would take most of the time.
        step(name, Some(if kept.len() < 3 { worth / 10.0 } else { worth }), move |keys| keep(keys, &scenario, &kept))
    };
    // Spread evenly, they stand on every side of a partition. The last is often the one that it cuts off.
    let spread = |size: usize| Vec::from_iter((0..size).map(|nth| (nth * (count - 1) / (size - 1).max(1)) as i64));
    let sizes = [1, 2, 3, 4, 5, count / 2].into_iter().filter(|&size| 0 < size && size < count);
    let steps = sizes.map(|size| only(format!("with {size} of {count} replicas"), 1.0, spread(size)));
    let each = (0..count as i64).filter(|_| (2..=CROWD).contains(&count)).map(|gone| {
        let rest = (0..count as i64).filter(|&id| id != gone).collect();
        only(format!("without replica {gone} of {count}"), 0.25, rest)
    });
    steps.chain(each).collect()
}

fn keep(keys: &mut Table, scenario: &Scenario, kept: &[i64]) {
    let renumbered = |ids: &Value| -> Vec<Value> {
        let new = |id: &Value| kept.binary_search(&id.as_integer()?).ok().map(|new| Value::Integer(new as i64));
        ids.as_array().into_iter().flatten().filter_map(new).collect()
    };
    // Says whether `table` still has at `least` so many items under `key`, if it had that key.
    let change = |table: &mut Table, key: &str, least: usize, new: &dyn Fn(&Value) -> Vec<Value>| {
        table.get_mut(key).is_none_or(|value| {
            let items = new(value);
            *value = items.clone().into();
            items.len() >= least
        })
    };
    let lists = |lists: &[Value], least| {
        lists.iter().map(renumbered).filter(|ids| ids.len() >= least).map(Value::from).collect()
    };
    keys.insert("replicas".into(), Value::Integer(kept.len() as i64));
    faults::retain(keys, |fault| {
        change(fault, "replicas", 1, &renumbered)
            && change(fault, "links", 1, &|pairs| lists(pairs.as_array().map_or(&[], Vec::as_slice), 2))
            && change(fault, "groups", 2, &|groups| lists(&by_id(groups, scenario), 1))
    });
    if let Some(regions) = keys.get_mut("region").and_then(Value::as_array_mut) {
        regions.retain_mut(|it| it.as_table_mut().is_some_and(|region| change(region, "replicas", 1, &renumbered)));
        let names: Vec<_> =
            regions.iter().filter_map(|region| region.get("name")?.as_str().map(String::from)).collect();
        let latencies = regions.iter_mut().filter_map(|region| region.get_mut("latency")?.as_table_mut());
        latencies.for_each(|latency| latency.retain(|to, _| names.iter().any(|name| name == to)));
    }
}

/// A partition's groups as lists of ids. It may give their sizes, or name regions.
fn by_id(groups: &Value, scenario: &Scenario) -> Vec<Value> {
    let mut next = 0..;
    let members = |member: &Value| match scenario.regions.iter().find(|region| Some(&*region.name) == member.as_str()) {
        Some(region) => region.ids().iter().map(|id| i64::from(id.0)).collect(),
        None => Vec::from_iter(member.as_integer()),
    };
    let group = |group: &Value| match group.as_integer() {
        Some(size) => Vec::from_iter(next.by_ref().take(size as usize)),
        None => group.as_array().into_iter().flatten().flat_map(members).collect(),
    };
    groups.as_array().into_iter().flatten().map(group).map(Value::from).collect()
}
