//! What is needed, beside its results, to make a sweep's table.

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::output::is_within;

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Layout {
    pub keys: Vec<String>,
    /// In the order of the rows.
    pub points: Vec<Entry>,
}

#[derive(Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Entry {
    /// That of its folder.
    pub name: String,
    /// One for each key.
    pub values: Vec<String>,
}

impl Layout {
    /// Reads it back from the `sweep.csv` in `dir`.
    pub fn of_table(dir: &Path) -> Option<Self> {
        let mut table = csv::Reader::from_path(dir.join("sweep.csv")).ok()?;
        let header = table.headers().ok()?;
        let column = header.iter().position(|name| name == "result")?;
        let varied = |row: &csv::StringRecord| row.iter().take(column).map(String::from).collect();
        let keys = varied(header);
        let entries = table
            .records()
            .flatten()
            .filter_map(|row| Some(Entry { name: row.get(column)?.into(), values: varied(&row) }));
        let mut points: Vec<_> = entries.filter(|entry| is_within(&entry.name, 1)).collect();
        // Each run of a point has a row.
        points.dedup();
        Some(Self { keys, points })
    }

    /// Each point's values and folder, for a sweep in `dir`.
    pub(super) fn results(&self, dir: &Path) -> Vec<(Vec<String>, PathBuf)> {
        self.points.iter().map(|entry| (entry.values.clone(), dir.join(&entry.name))).collect()
    }
}
