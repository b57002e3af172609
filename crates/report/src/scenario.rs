//! A result's `scenario.toml`, read loosely: its keys belong to the harness.

use std::path::Path;

use toml::{Table, Value};

use crate::{Error, files};

pub(crate) struct Scenario {
    pub text: String,
    pub table: Table,
}

impl Scenario {
    pub fn read(dir: &Path) -> Result<Self, Error> {
        let path = dir.join("scenario.toml");
        let text = files::read_text(&path)?;
        let table =
            text.parse().map_err(|error: toml::de::Error| Error::damaged(&path, error.to_string().trim_end()))?;
        Ok(Self { text, table })
    }

    /// The value at a dotted key such as `workload.rate`.
    pub fn get(&self, key: &str) -> Option<&Value> {
        let mut parts = key.split('.');
        let first = self.table.get(parts.next()?)?;
        parts.try_fold(first, |value, part| value.get(part))
    }

    /// Results that name no overlay were made with the tree.
    pub fn overlay(&self) -> &str {
        self.get("gossip.overlay").and_then(Value::as_str).unwrap_or("tree")
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.get(key).and_then(|value| value.as_float().or(value.as_integer().map(|whole| whole as f64)))
    }
}

/// The seconds in a duration such as `200ms` or `1m 30s`.
pub(crate) fn seconds(text: &str) -> Option<f64> {
    humantime::parse_duration(text).ok().map(|duration| duration.as_secs_f64())
}
