//! Fewer faults, and plainer ones.

use std::collections::BTreeSet;

use riftbench_core::keys::{Seconds, Table, Unit, Value};
use riftbench_scenario::Fault;

use super::{Step, step};
use crate::shrink::draft::{Draft, faults};

/// With more faults than this, there are too many details to try.
pub(super) const FEW: usize = 6;
/// The longest list whose items are tried one by one.
const SHORT: usize = 12;
/// The keys that make a fault what it is.
const NEEDED: [&str; 3] = ["kind", "groups", "behaviour"];

/// Such as `the crash at 4s`, or `the crash at 4s (2)` for the second of that name.
fn name(faults: &[Fault], index: usize) -> String {
    let Fault { kind, start, .. } = &faults[index];
    let before = faults[..index].iter().filter(|other| (&other.kind, &other.start) == (kind, start)).count();
    let nth = if before > 0 { format!(" ({})", before + 1) } else { String::new() };
    format!("the {kind} at {}{nth}", Seconds::spell(start))
}

pub(super) fn retain(keys: &mut Table, mut keep: impl FnMut(&mut Table) -> bool) {
    let list = keys.get_mut("fault").and_then(Value::as_array_mut);
    list.into_iter().for_each(|list| list.retain_mut(|fault| fault.as_table_mut().is_some_and(&mut keep)));
}

/// All of them, all of a kind, halves, quarters and so on, down to each alone.
pub(super) fn fewer(draft: &Draft) -> Vec<Step> {
    let all = &draft.scenario.faults;
    let (count, mut sets) = (all.len(), vec![("any fault".to_owned(), Vec::from_iter(0..all.len()))]);
    for kind in BTreeSet::from_iter(all.iter().map(|fault| &fault.kind)) {
        sets.push((format!("any {kind}"), (0..count).filter(|&index| all[index].kind == *kind).collect()));
    }
    sets.retain(|(_, indices)| indices.len() > 1);
    for size in std::iter::successors(Some(count.div_ceil(2).max(1)), |&size| (size > 1).then(|| size.div_ceil(2))) {
        for indices in Vec::from_iter(0..count).chunks(size).filter(|chunk| chunk.len() > 1 || size == 1) {
            let more = if size > 1 { format!(" and the next {}", indices.len() - 1) } else { String::new() };
            sets.push((name(all, indices[0]) + &more, indices.into()));
        }
    }
    let without = |(name, indices): (String, Vec<usize>)| {
        // Of a hundred faults, one less is no great gain. With none, a failure would be common.
        let worth =
            if indices.len() == count { 0.1 } else { (indices.len() as f64 * 4.0 / count as f64).min(1.0).powi(2) };
        step(format!("without {name}"), Some(worth), move |keys| {
            let mut places = 0..;
            retain(keys, |_| places.next().is_some_and(|index| !indices.contains(&index)));
        })
    };
    sets.into_iter().map(without).collect()
}

/// Each fault without one of its keys, or without part of one of its lists.
pub(super) fn plainer(draft: &Draft) -> Vec<Step> {
    let (all, mut steps) = (&draft.scenario.faults, Vec::new());
    for (index, fault) in faults(&mut draft.keys.clone()).enumerate().filter(|_| all.len() <= FEW) {
        let mut change = |what: String, edit: Box<dyn Fn(&mut Table)>| {
            let name = format!("without {what} of {}", name(all, index));
            steps.push(step(name, None, move |keys| faults(keys).nth(index).into_iter().for_each(&edit)));
        };
        for (key, value) in fault.clone().into_iter().filter(|(key, _)| !NEEDED.contains(&key.as_str())) {
            let items = value.as_array().cloned().unwrap_or_default();
            // Without them, most faults would hit a replica at random.
            if !["replicas", "target"].contains(&key.as_str())
                || ["messages", "degrade"].contains(&all[index].kind.as_str())
            {
                let key = key.clone();
                change(format!("`{key}`"), Box::new(move |fault| fault.retain(|name, _| name != key)));
            }
            for part in items.chunks(if items.len() > SHORT { items.len() / 2 } else { 1 }).filter(|_| items.len() > 1)
            {
                let rest: Vec<_> = items.iter().filter(|item| !part.contains(item)).cloned().collect();
                let (what, key) = (format!("{} in `{key}`", Value::from(part.to_vec())), key.clone());
                change(what, Box::new(move |fault| _ = fault.insert(key.clone(), rest.clone().into())));
            }
        }
    }
    steps
}
