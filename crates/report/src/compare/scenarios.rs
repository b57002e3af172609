//! Whether two results ran the same experiment.

use std::path::Path;

use toml::Value;

use crate::load::Loaded;
use crate::scenario::seconds;
use crate::text::{distinct, one_line};

/// The keys that set the size, the load and the fault schedule. All others may differ.
const DEFINING: [&str; 5] = ["replicas", "duration", "workload", "load", "fault"];

const UNSET: &str = "not set";

pub(super) struct Difference {
    pub key: String,
    pub base: String,
    pub new: String,
}

impl Difference {
    /// Whether it changes what the replicas do. Regions apart, a key that only one result has is one that only its
    /// version of riftbench writes, at the default.
    pub fn is_setting(&self) -> bool {
        let only_observes = ["name", "warmup", "deadline", "drain_timeout"].contains(&self.key.as_str());
        !only_observes && (self.key.starts_with("region") || (self.base != UNSET && self.new != UNSET))
    }

    /// Whether both results ran the same, and only one stores the key.
    fn is_in_spelling(&self, base: &Loaded, new: &Loaded) -> bool {
        let lacks = match [&self.base, &self.new].map(|value| value == UNSET) {
            [true, _] => base,
            [_, true] => new,
            _ => return false,
        };
        // A result stores only the keys that its system reads.
        ["tuning", "gossip"].contains(&self.key.split('.').next().unwrap_or_default()) && !lacks.scenario.is_old
    }
}

/// The settings that differ, or why the results cannot be compared.
pub(super) fn differences(base: &Loaded, new: &Loaded) -> Result<Vec<Difference>, String> {
    let natures = [base, new].map(|result| &result.summary.nature);
    if natures[0].word() != natures[1].word() {
        let is_emulated = natures.iter().any(|nature| nature.hardware().is_some());
        return Err(format!("only one of them is {}", if is_emulated { "emulated" } else { "simulated" }));
    }
    let (mut defining, mut incidental) = (Vec::new(), Vec::new());
    for key in distinct(base.scenario.table.keys().chain(new.scenario.table.keys())) {
        let found = if DEFINING.contains(&key.as_str()) { &mut defining } else { &mut incidental };
        collect(key, base.scenario.table.get(key), new.scenario.table.get(key), found);
    }
    // Systems that show different things cannot run one workload, so between them only the rate has to be the same.
    if base.runs.iter().zip(&new.runs).any(|(base, new)| base.shows != new.shows) {
        let of_clients =
            defining.extract_if(.., |change| change.key.starts_with("workload.") && change.key != "workload.rate");
        incidental.extend(of_clients.filter(|change| change.key == "workload.kind"));
    }
    if defining.is_empty() {
        let both_mesh = [base, new].iter().all(|result| result.scenario.text("gossip.overlay") == Some("mesh"));
        let is_of_mesh = |key: &str| key.starts_with("gossip.") && key != "gossip.overlay";
        incidental.retain(|change| !change.is_in_spelling(base, new) && (both_mesh || !is_of_mesh(&change.key)));
        return Ok(incidental);
    }
    // Two kinds of workload have few keys in common, and it is no help to list the rest.
    if base.scenario.get("workload.kind") != new.scenario.get("workload.kind") {
        defining.retain(|change| change.key == "workload.kind");
    }
    let reasons = defining.iter().map(|Difference { key, base, new }| format!("`{key}` is {base} and {new}"));
    Err(one_line(&reasons.collect::<Vec<_>>().join("; ")))
}

fn collect(key: &str, base: Option<&Value>, new: Option<&Value>, found: &mut Vec<Difference>) {
    match (base, new) {
        (Some(Value::Table(base)), Some(Value::Table(new))) => {
            for inner in distinct(base.keys().chain(new.keys())) {
                collect(&format!("{key}.{inner}"), base.get(inner), new.get(inner), found);
            }
        }
        (Some(Value::Array(base)), Some(Value::Array(new)))
            if base.len() == new.len() && base.iter().all(Value::is_table) =>
        {
            // From 1, as in overrides.
            for (number, (base, new)) in (1..).zip(base.iter().zip(new)) {
                collect(&format!("{key}.{number}"), Some(base), Some(new), found);
            }
        }
        (Some(base), Some(new)) if same(key, base, new) => {}
        (Some(Value::Array(none)), None) | (None, Some(Value::Array(none))) if none.is_empty() => {}
        (Some(Value::Table(none)), None) | (None, Some(Value::Table(none))) if none.is_empty() => {}
        _ => {
            let show = |value: Option<&Value>| value.map_or(UNSET.into(), Value::to_string);
            found.push(Difference { key: key.into(), base: show(base), new: show(new) });
        }
    }
}

fn same(key: &str, base: &Value, new: &Value) -> bool {
    match (base, new) {
        // The same trace lies under another folder in each checkout.
        (Value::String(base), Value::String(new)) if key == "workload.trace" => {
            Path::new(base).file_name() == Path::new(new).file_name()
        }
        _ if key.ends_with(".folder") => true,
        (Value::String(base), Value::String(new)) => {
            base == new || seconds(base).is_some_and(|s| seconds(new) == Some(s))
        }
        (Value::Integer(whole), Value::Float(real)) | (Value::Float(real), Value::Integer(whole)) => {
            *whole as f64 == *real
        }
        _ => base == new,
    }
}
