//! A result's `scenario.toml`, read loosely: its keys belong to the harness.

use std::path::Path;

use toml::{Table, Value};

use crate::{Error, files};

pub(crate) struct Scenario {
    text: String,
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

    /// The text for a page, which gets passed on: with the trace's name in place of its path, and no program's folder.
    pub fn without_folders(&self) -> String {
        let name = self.get("workload.trace").and_then(Value::as_str).and_then(|path| Path::new(path).file_name());
        let shown = |line: &str| match (line.split('=').next().map(str::trim), name) {
            (Some("folder"), _) => String::new(),
            (Some("trace"), Some(name)) => format!("trace = {}\n", Value::from(&*name.to_string_lossy())),
            _ => format!("{line}\n"),
        };
        self.text.lines().map(shown).collect()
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
