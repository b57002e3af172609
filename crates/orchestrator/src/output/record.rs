//! The file in which a folder lists what riftbench wrote into it.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File};
use std::io;
use std::path::{Component, Path};

use serde::{Deserialize, Serialize};

use crate::Error;
use crate::sweep::Fingerprint;

pub(crate) const NAME: &str = "riftbench-files.json";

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
}

/// Whether `name` leads into a folder, by so many steps at `most`.
pub(super) fn is_within(name: &str, most: usize) -> bool {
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
        match files.chain(record.points.iter().filter(|name| !is_within(name, 1))).next() {
            Some(name) => Err(damaged(format!("{name:?} is not in the folder"))),
            None => Ok(Some(record)),
        }
    }

    pub fn write(&self, dir: &Path) -> Result<(), Error> {
        let path = dir.join(NAME);
        let text = serde_json::to_string_pretty(self).map_err(io::Error::from);
        text.and_then(|text| fs::write(&path, text + "\n")).map_err(Error::output(&path))
    }
}

/// The BLAKE3 digest of a file, which may be larger than memory.
pub(crate) fn digest(path: &Path) -> io::Result<String> {
    Ok(blake3::Hasher::new().update_reader(File::open(path)?)?.finalize().to_string())
}
