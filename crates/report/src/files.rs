//! The one place where result files are opened, decoded and checked for their format.

use std::fs::{self, File};
use std::path::{Path, PathBuf};

use serde::de::{DeserializeOwned, Error as _};
use serde::{Deserialize, Deserializer, Serialize};

use crate::text::{inert_cell, one_line};
use crate::{Error, Nature};

/// The version of every result file. It rises when a name changes its meaning, not when one is added.
pub(crate) const FORMAT: u32 = 2;

const MOST_BYTES: u64 = 4 << 30;

pub(crate) fn check_format(path: &Path, found: u32) -> Result<(), Error> {
    if found > FORMAT { Err(Error::NewerFormat { path: path.into(), found }) } else { Ok(()) }
}

pub(crate) fn create_dir(path: &Path) -> Result<(), Error> {
    fs::create_dir_all(path).map_err(|cause| Error::write(path, cause))
}

pub(crate) fn write(path: &Path, contents: impl AsRef<[u8]>) -> Result<(), Error> {
    fs::write(path, contents).map_err(|cause| Error::write(path, cause))
}

pub(crate) fn write_json(path: &Path, value: &impl Serialize) -> Result<(), Error> {
    write(path, serde_json::to_string_pretty(value).map_err(|cause| Error::write(path, cause))? + "\n")
}

/// Reads a file, undoing what a checkout or an editor on Windows does to it.
pub(crate) fn read_text(path: &Path) -> Result<String, Error> {
    let text =
        riftbench_core::text::read(path, MOST_BYTES).map_err(|cause| Error::Read { path: path.into(), cause })?;
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    if text.trim().is_empty() { Err(Error::Empty { path: path.into() }) } else { Ok(text) }
}

/// Read ahead of the rest, so that a newer file is reported as newer and not as damaged.
#[derive(Deserialize)]
struct Versioned {
    format: u32,
}

pub(crate) fn read_json<T: DeserializeOwned>(path: &Path) -> Result<T, Error> {
    let text = read_text(path)?;
    let damaged = |problem| Error::damaged(path, problem);
    check_format(path, serde_json::from_str::<Versioned>(&text).map_err(damaged)?.format)?;
    serde_json::from_str(&text).map_err(damaged)
}

pub(crate) fn read_csv<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>, Error> {
    let text = read_text(path)?;
    let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
    let header = reader.headers().map_err(|problem| Error::damaged(path, problem))?.clone();
    if !header.iter().any(|name| name == "format") {
        return Err(Error::damaged(path, "its first line is not a comma-separated header with a `format` column"));
    }
    let explain = |error: csv::Error| {
        let line = error.position().map_or(0, csv::Position::line);
        let problem = match error.kind() {
            csv::ErrorKind::UnequalLengths { expected_len, len, .. } => format!("{len} of {expected_len} cells"),
            csv::ErrorKind::Deserialize { err, .. } => match err.field().and_then(|at| header.get(at as usize)) {
                Some(column) => format!("column `{column}`: {}", err.kind()),
                None => err.kind().to_string(),
            },
            _ => error.to_string(),
        };
        Error::damaged(path, format!("line {line}: {}", one_line(&problem)))
    };
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.map_err(explain)?;
        if record.iter().all(str::is_empty) {
            continue;
        }
        check_format(path, record.deserialize::<Versioned>(Some(&header)).map_err(explain)?.format)?;
        rows.push(record.deserialize(Some(&header)).map_err(explain)?);
    }
    Ok(rows)
}

/// A spreadsheet saves `true` as `TRUE`.
pub(crate) fn flag<'de, D: Deserializer<'de>>(cell: D) -> Result<bool, D::Error> {
    String::deserialize(cell)?.to_lowercase().parse().map_err(D::Error::custom)
}

/// A CSV file whose every row ends with `simulated` and `format`, so that it keeps both when it travels alone. A
/// file with emulated rows has `emulated` and `hardware` after them.
#[derive(Debug)]
pub(crate) struct CsvFile {
    path: PathBuf,
    writer: csv::Writer<File>,
    nature: Nature,
}

impl CsvFile {
    /// Writes the header at once, so that a file with no rows is still a valid table.
    pub fn create<'a>(
        path: PathBuf,
        columns: impl IntoIterator<Item = &'a str>,
        nature: &Nature,
    ) -> Result<Self, Error> {
        let emulation = nature.hardware().into_iter().flat_map(|_| ["emulated", "hardware"]);
        let header = columns.into_iter().chain(["simulated", "format"]).chain(emulation).map(inert_cell);
        let mut writer = csv::WriterBuilder::new()
            .has_headers(false)
            .from_path(&path)
            .map_err(|cause| Error::write(&path, cause))?;
        writer.write_record(header).and_then(|()| Ok(writer.flush()?)).map_err(|cause| Error::write(&path, cause))?;
        Ok(Self { path, writer, nature: nature.clone() })
    }

    /// Writes and flushes `rows`.
    pub fn append(&mut self, rows: impl IntoIterator<Item = impl Serialize>) -> Result<(), Error> {
        rows.into_iter().try_for_each(|cells| self.row(cells, None))?;
        self.flush()
    }

    /// `nature` is for a table that mixes kinds of result. Without it, the row has the file's.
    pub fn row(&mut self, cells: impl Serialize, nature: Option<&Nature>) -> Result<(), Error> {
        let nature = nature.unwrap_or(&self.nature);
        let (cells, hardware) = ((cells, nature.is_virtual(), FORMAT), nature.hardware());
        let written = match self.nature {
            Nature::Emulated(_) => self.writer.serialize((cells, hardware.is_some(), hardware.map(inert_cell))),
            _ => self.writer.serialize(cells),
        };
        written.map_err(|cause| Error::write(&self.path, cause))
    }

    pub fn flush(&mut self) -> Result<(), Error> {
        self.writer.flush().map_err(|cause| Error::write(&self.path, cause))
    }
}
