//! Where each key was set, so that a refusal can say so.

use std::collections::BTreeMap;

use riftbench_core::keys::{self, Refusal, closest};

use crate::{Error, Fault, Gossip, Hardware, Network, Program, Scenario, Server, Tuning, Workload};

/// Tables with their keys, in which to look for one that was put in the wrong place.
pub type Catalogue = Vec<(&'static str, Vec<&'static str>)>;

/// Where the keys of a scenario were set.
#[derive(Clone, Debug, Default)]
pub struct Places {
    /// The path or the built-in name.
    pub(crate) file: String,
    /// By dotted key. An override has no line.
    pub(crate) lines: BTreeMap<String, Option<usize>>,
}

impl Places {
    pub(crate) fn has(&self, key: &str) -> bool {
        self.lines.contains_key(key)
    }

    pub(crate) fn is_overridden(&self, key: &str) -> bool {
        self.line(key) == Some(None)
    }

    /// That of `key`, or else of the nearest table around it.
    fn line(&self, key: &str) -> Option<Option<usize>> {
        let mut keys = std::iter::successors(Some(key), |key| Some(key.rsplit_once('.')?.0));
        keys.find_map(|key| self.lines.get(key).copied())
    }

    /// Adds the file and the line to a `refusal`. `owners` has the keys that the scenario itself carries unread.
    pub fn locate(&self, mut refusal: Refusal, owners: Catalogue) -> Error {
        if let Some(fix) = misplaced(&refusal, owners) {
            refusal.problem = format!("unknown key; {fix}");
        }
        let file = if self.file.is_empty() { "the scenario" } else { &self.file };
        match self.line(&refusal.key) {
            Some(Some(line)) => Error::new(format!("{file}:{line}"), refusal),
            Some(None) => Error::new(format!("{file}, as overridden"), refusal),
            None => Error::new(file, refusal),
        }
    }
}

/// The fix for an unknown key that another table has, or nearly has.
fn misplaced(refusal: &Refusal, owners: Catalogue) -> Option<String> {
    let (known, name) = (refusal.known.as_ref()?, refusal.key.rsplit('.').next()?);
    let mut tables = vec![
        ("workload", keys::names::<Workload>()),
        ("network", keys::names::<Network>()),
        ("gossip", keys::names::<Gossip>()),
        ("tuning", keys::names::<Tuning>()),
        ("hardware", Hardware::keys()),
        ("node", keys::names::<Program>()),
        ("server", keys::names::<Server>()),
        ("", keys::names::<Scenario>()),
        ("fault", keys::names::<Fault>()),
    ];
    tables.extend(owners);
    tables.retain(|(table, _)| refusal.key != format!("{table}.{name}"));
    match tables.iter().find(|(_, keys)| keys.contains(&name)) {
        Some(("", _)) => Some(format!(
            "it belongs at the top of the file, above the first table; this table takes {}",
            known.join(", ")
        )),
        Some(("fault", _)) => Some("it belongs under [[fault]]".into()),
        Some((table, _)) => Some(format!("did you mean `{table}.{name}`? It belongs under [{table}]")),
        None if refusal.key != name || closest(name, known.iter().copied()).is_some() => None,
        None => {
            let near = |(table, keys): &(&str, Vec<_>)| {
                Some(format!("did you mean `{table}.{}`?", closest(name, keys.clone())?))
            };
            tables.iter().filter(|(table, _)| !["", "fault"].contains(table)).find_map(near)
        }
    }
}
