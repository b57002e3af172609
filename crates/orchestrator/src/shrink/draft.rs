//! A scenario with no defaults in it, and its text.

use std::path::Path;

use riftbench_core::keys::{self, Seconds, Table, Unit, Value};
use riftbench_core::most_liars;
use riftbench_scenario::{Scenario, Source};
use riftbench_world::World;

use crate::systems::Experiment;
use crate::{Error, Harness};

/// The keys that say nothing about why a run fails.
const IDLE: [&str; 4] = ["version", "name", "warmup", "runs"];
/// Those that hold a path. Their default would change with the file's place.
const PATHS: [[&str; 2]; 3] = [["workload", "trace"], ["node", "folder"], ["server", "folder"]];

#[derive(Clone)]
pub(super) struct Draft {
    /// Only the keys that differ from their defaults.
    pub keys: Table,
    /// What they come to.
    pub scenario: Scenario,
    /// Unless something else sets the pace, as a trace may.
    pub rate: Option<u64>,
    /// Whether its protocol bears some liars, and it has more.
    is_overrun: bool,
}

/// All the keys of a scenario that matter.
fn all_keys(scenario: &Scenario, folder: Option<&Path>) -> Table {
    let mut keys: Table = scenario.to_toml(folder).parse().unwrap_or_default();
    keys.retain(|key, _| !IDLE.contains(&key));
    keys
}

pub(super) fn faults(keys: &mut Table) -> impl Iterator<Item = &mut Table> {
    keys.get_mut("fault").and_then(Value::as_array_mut).into_iter().flatten().filter_map(Value::as_table_mut)
}

/// Removes the key at this path of one or two names.
pub(super) fn remove(keys: &mut Table, path: &[String]) {
    match path {
        [table, key] => keys
            .get_mut(table)
            .and_then(Value::as_table_mut)
            .into_iter()
            .for_each(|table| table.retain(|it, _| it != key)),
        _ => keys.retain(|key, _| key != path[0]),
    }
}

impl Draft {
    /// The draft of a `scenario` whose defaults are filled in, for the run with its seed.
    pub fn of(harness: &Harness, scenario: &Scenario) -> Result<Self, Error> {
        let mut keys = all_keys(scenario, None);
        // Victims are drawn by a fault's place in the file, and would change as others are removed.
        let world = World::new(scenario, scenario.seed).map_err(|refusal| Error::Setup(refusal.to_string()))?;
        for (index, fault) in faults(&mut keys).enumerate() {
            if let Some(victims) = world.victims(index).filter(|_| fault.remove("count").is_some()) {
                fault.insert("replicas".into(), victims.iter().map(|id| i64::from(id.0)).collect::<Vec<_>>().into());
            }
        }
        Ok(Self::read(harness, keys)?.without_defaults(harness))
    }

    /// Some of `keys` may be defaults still.
    fn read(harness: &Harness, keys: Table) -> Result<Self, Error> {
        let Experiment { scenario, system } =
            harness.experiment(&Source::parse("shrunk", &keys.to_string())?.resolve()?)?;
        let rate = system.unread("workload.rate").is_none().then_some(scenario.workload.rate);
        let is_overrun = system.terms().quorum.is_some()
            && World::new(&scenario, scenario.seed).is_ok_and(|world| world.liars() > most_liars(world.replicas));
        Ok(Self { keys, rate, is_overrun, scenario })
    }

    /// What an `edit` makes of it, if that is another scenario. Too many liars would fail a sound protocol too, and so
    /// hide the flaw that is being hunted.
    pub fn edited(&self, harness: &Harness, edit: impl FnOnce(&mut Table)) -> Option<Self> {
        let mut keys = self.keys.clone();
        edit(&mut keys);
        let edited = if keys == self.keys { None } else { Self::read(harness, keys).ok() };
        edited.filter(|edited| self.is_overrun || !edited.is_overrun)
    }

    /// Such as `3 replicas, 2 faults, 4s at 100 tx/s`.
    pub fn size(&self) -> String {
        let count = |count: usize, what: &str| format!("{count} {what}{}", if count == 1 { "" } else { "s" });
        let [replicas, faults] = [count(self.scenario.replicas, "replica"), count(self.scenario.faults.len(), "fault")];
        let rate = self.rate.map(|rate| format!(" at {rate} tx/s")).unwrap_or_default();
        format!("{replicas}, {faults}, {}{rate}", Seconds::spell(&self.scenario.duration))
    }

    /// The paths of all keys outside the faults. A list counts as one key.
    pub fn settings(&self) -> Vec<Vec<String>> {
        let within = |(name, value): (&String, &Value)| match value.as_table() {
            Some(table) => table.keys().map(|key| vec![name.clone(), key.clone()]).collect(),
            None => vec![vec![name.clone()]],
        };
        self.keys.iter().filter(|(name, _)| *name != "fault").flat_map(within).collect()
    }

    /// A key is a default if the scenario comes to the same without it.
    pub fn without_defaults(mut self, harness: &Harness) -> Self {
        let (whole, end) =
            (all_keys(&self.scenario, None), keys::write(&self.scenario).ok().and_then(|mut it| it.remove("duration")));
        let try_edit = |draft: &mut Self, edit: &dyn Fn(&mut Table)| {
            if let Some(same) = draft.edited(harness, edit).filter(|other| all_keys(&other.scenario, None) == whole) {
                draft.keys = same.keys;
            }
        };
        for path in self.settings().into_iter().filter(|path| !PATHS.iter().any(|it| path == it)) {
            try_edit(&mut self, &|keys| remove(keys, &path));
        }
        // Faults of one kind have the same defaults, so they are tried together.
        let mut suspects = Vec::new();
        for fault in faults(&mut self.keys) {
            for (key, value) in &*fault {
                let may_be_default = match key.as_str() {
                    "kind" | "replicas" | "groups" | "links" => false,
                    "start" => value.as_str() == Some("0s"),
                    "end" => Some(value) == end.as_ref(),
                    _ => true,
                };
                let suspect = (fault["kind"].clone(), key.clone(), value.clone());
                suspects.extend((may_be_default && !suspects.contains(&suspect)).then_some(suspect));
            }
        }
        for (kind, key, value) in suspects {
            try_edit(&mut self, &|keys| {
                let alike = faults(keys).filter(|fault| fault["kind"] == kind);
                alike.for_each(|fault| fault.retain(|name, it| name != key || *it != value));
            });
        }
        self.keys.retain(|_, value| !value.as_table().is_some_and(Table::is_empty));
        self
    }

    /// As a file in `folder`, with a line for each key. Paths are spelt as a result of the `original` would spell them.
    pub fn text(&self, original: &Scenario, folder: Option<&Path>) -> String {
        let (mut keys, spelt) = (self.keys.clone(), all_keys(original, folder));
        for [table, key] in PATHS {
            let path = keys.get_mut(table).and_then(|table| table.get_mut(key));
            path.into_iter()
                .zip(spelt.get(table).and_then(|table| table.get(key)))
                .for_each(|(path, spelt)| *path = spelt.clone());
        }
        let line = |prefix: &str, key: &str, value: &Value| format!("{prefix}{} = {value}\n", bare(key));
        let [mut plain, mut dotted, mut lists] = [const { String::new() }; 3];
        for (name, value) in all_keys(&self.scenario, None).keys().filter_map(|name| Some((name, keys.get(name)?))) {
            match value {
                Value::Table(table) => {
                    dotted.extend(table.iter().map(|(key, it)| line(&format!("{}.", bare(name)), key, it)))
                }
                Value::Array(items) => {
                    for table in items.iter().filter_map(Value::as_table) {
                        lists += &format!("\n[[{name}]]\n");
                        lists.extend(table.iter().map(|(key, value)| line("", key, value)));
                    }
                }
                _ => plain += &line("", name, value),
            }
        }
        plain + &dotted + &lists
    }
}

/// A key as TOML takes it.
fn bare(key: &str) -> String {
    let is_plain = !key.is_empty() && key.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_plain { key.into() } else { Value::from(key).to_string() }
}
