//! Whether two results ran the same experiment.

use std::path::Path;

use toml::Value;

use crate::load::Loaded;
use crate::scenario::seconds;
use crate::text::{distinct, one_line};

/// The keys that set the size, the load and the fault schedule. All others may differ.
const DEFINING: [&str; 4] = ["replicas", "duration", "workload", "fault"];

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
}

/// The settings that differ, or why the results cannot be compared.
pub(super) fn differences(base: &Loaded, new: &Loaded) -> Result<Vec<Difference>, String> {
    if base.summary.emulated != new.summary.emulated {
        return Err("only one of them is emulated".into());
    }
    if base.summary.simulated != new.summary.simulated {
        return Err("only one of them is simulated".into());
    }
    let (mut defining, mut incidental) = (Vec::new(), Vec::new());
    let overlays = [base, new].map(|result| Value::from(result.scenario.overlay()));
    collect("gossip.overlay", Some(&overlays[0]), Some(&overlays[1]), &mut incidental);
    // The other keys of that table are the mesh's.
    let both_mesh = overlays.iter().all(|overlay| overlay.as_str() == Some("mesh"));
    let (base, new) = (&base.scenario.table, &new.scenario.table);
    for key in distinct(base.keys().chain(new.keys())).into_iter().filter(|key| *key != "gossip" || both_mesh) {
        let found = if DEFINING.contains(&key.as_str()) { &mut defining } else { &mut incidental };
        collect(key, base.get(key), new.get(key), found);
    }
    if defining.is_empty() {
        return Ok(incidental);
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
        _ if key == "node.folder" => true,
        (Value::String(base), Value::String(new)) => {
            base == new || seconds(base).is_some_and(|s| seconds(new) == Some(s))
        }
        (Value::Integer(whole), Value::Float(real)) | (Value::Float(real), Value::Integer(whole)) => {
            *whole as f64 == *real
        }
        _ => base == new,
    }
}
