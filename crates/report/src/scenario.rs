//! A result's `scenario.toml`, read loosely: its keys belong to the harness.

use std::path::Path;

use toml::de::DeTable;
use toml::{Spanned, Table, Value};

use crate::{Error, files};

pub(crate) struct Scenario {
    source: String,
    pub table: Table,
    /// Whether it is from before workloads had a `kind`. It then has all of `[tuning]`, read or not, and no table of a
    /// protocol's own.
    pub is_old: bool,
}

impl Scenario {
    pub fn read(dir: &Path) -> Result<Self, Error> {
        let path = dir.join("scenario.toml");
        let source = files::read_text(&path)?;
        let mut table: Table =
            source.parse().map_err(|error: toml::de::Error| Error::damaged(&path, error.to_string().trim_end()))?;
        let is_old = table.get("workload").is_some_and(|workload| workload.get("kind").is_none());
        if is_old {
            update(&mut table);
        }
        // A key in the protocol's own table is what it ran with.
        let own = table.get("protocol").and_then(Value::as_str).map(|name| name.replace(['-', ' '], "_"));
        if let (Some(Value::Table(own)), Some(Value::Table(tuning))) =
            (own.and_then(|own| table.remove(&own)), table.get_mut("tuning"))
        {
            tuning.extend(own);
        }
        Ok(Self { source, table, is_old })
    }

    /// The value at a dotted key such as `workload.rate`.
    pub fn get(&self, key: &str) -> Option<&Value> {
        let mut parts = key.split('.');
        let first = self.table.get(parts.next()?)?;
        parts.try_fold(first, |value, part| value.get(part))
    }

    pub fn text(&self, key: &str) -> Option<&str> {
        self.get(key)?.as_str()
    }

    pub fn number(&self, key: &str) -> Option<f64> {
        self.get(key).and_then(|value| value.as_float().or(value.as_integer().map(|whole| whole as f64)))
    }

    /// The file for a page, which gets passed on: with a trace's name in place of its path, and no program's folder.
    pub fn without_folders(&self) -> String {
        let top = DeTable::parse(&self.source).map(Spanned::into_inner).unwrap_or_default();
        let mut entries: Vec<_> = top.values().filter_map(|table| table.get_ref().as_table()).flatten().collect();
        entries.sort_by_key(|(key, _)| key.span().start);
        let mut shown = self.source.clone();
        for (key, value) in entries.into_iter().rev() {
            match (&**key.get_ref(), value.get_ref().as_str()) {
                ("folder", Some(_)) => {
                    let end = value.span().end;
                    shown.replace_range(key.span().start..end + usize::from(shown[end..].starts_with('\n')), "");
                }
                ("trace", Some(path)) => {
                    let name = Path::new(path).file_name().unwrap_or_default().to_string_lossy();
                    shown.replace_range(value.span(), &Value::from(&*name).to_string());
                }
                _ => {}
            }
        }
        shown
    }
}

/// Spells out what an old scenario left unsaid, so that it reads like a new one of the same experiment.
fn update(table: &mut Table) {
    let kind = if table.contains_key("node") { "lin-kv" } else { "twitter" };
    if let Some(Value::Table(workload)) = table.get_mut("workload") {
        workload.retain(|key, _| kind == "twitter" || key == "rate");
        workload.insert("kind".into(), kind.into());
    }
    if let Value::Table(gossip) = table.entry("gossip").or_insert(Table::new().into()) {
        gossip.entry("overlay").or_insert("tree".into());
    }
}

/// The seconds in a duration such as `200ms` or `1m 30s`.
pub(crate) fn seconds(text: &str) -> Option<f64> {
    humantime::parse_duration(text).ok().map(|duration| duration.as_secs_f64())
}
