//! The file in which a folder lists what riftbench wrote into it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::sweep::{Fingerprint, Layout};

pub(crate) const NAME: &str = "riftbench-files.json";
/// The record, while it is being written.
const DRAFT: &str = ".riftbench-files.new";

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Record {
    /// Paths within the folder. A drawing has its digest, which tells whether it has been edited.
    pub files: BTreeMap<String, Option<String>>,
    pub finished: bool,
    /// The folders of a sweep's results, each of which has a record of its own.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub points: BTreeSet<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sweep: Option<Fingerprint>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub layout: Option<Layout>,
}

/// Whether `name` leads into a folder, by so many steps at `most`.
pub(crate) fn is_within(name: &str, most: usize) -> bool {
    let parts = || Path::new(name).components();
    (1..=most).contains(&parts().count()) && parts().all(|part| matches!(part, Component::Normal(_)))
}

impl Record {
    pub fn read(dir: &Path) -> Result<Option<Self>, Error> {
        let path = dir.join(NAME);
        if !super::exists(&path) {
            return Ok(None);
        }
        let damaged = |problem: String| {
            super::refusal(&path, &format!("is damaged: {problem}; remove it, or choose another folder with --out"))
        };
        if path.is_symlink() {
            return Err(damaged("it is a link".into()));
        }
        let text = fs::read_to_string(&path).map_err(|cause| damaged(cause.to_string()))?;
        let record: Self =
            serde_json::from_str(text.trim_start_matches('\u{feff}')).map_err(|cause| damaged(cause.to_string()))?;
        // A result may be someone else's.
        let files = record.files.keys().filter(|name| !is_within(name, 3));
        let entries = record.layout.iter().flat_map(|layout| &layout.points).map(|entry| &entry.name);
        match files.chain(record.points.iter().chain(entries).filter(|name| !is_within(name, 1))).next() {
            Some(name) => Err(damaged(format!("{name:?} is not in the folder"))),
            None => Ok(Some(record)),
        }
    }

    /// Neither another process nor the next after a kill ever finds half a record.
    pub fn write(&self, dir: &Path) -> Result<(), Error> {
        let (path, draft) = (dir.join(NAME), dir.join(DRAFT));
        let write = || {
            let text = serde_json::to_string_pretty(self)? + "\n";
            fs::remove_file(&draft).ok();
            File::create_new(&draft)?.write_all(text.as_bytes())?;
            fs::rename(&draft, &path)
        };
        write().map_err(Error::output(&path))
    }
}

/// The BLAKE3 digest of a file, which may be larger than memory.
pub(crate) fn digest(path: &Path) -> io::Result<String> {
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_string())
}
