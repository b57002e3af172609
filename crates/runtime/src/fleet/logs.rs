//! The `logs` folder of a run: what each replica and each agent printed.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::PathBuf;

use super::paths;

/// A log is cut off here, so that a protocol that prints in a loop cannot fill the disk.
const LOG_BYTES: usize = 16 << 20;

#[derive(Default)]
pub(super) struct Logs {
    /// Unknown while the hosts are being reached, when no result has been begun.
    pub dir: Option<PathBuf>,
    unwritten: BTreeMap<String, Vec<u8>>,
    sizes: BTreeMap<String, usize>,
    /// The first failure to write. It does not end the run.
    pub failure: Option<io::Error>,
}

impl Logs {
    pub fn add(&mut self, name: String, text: &[u8]) {
        let size = self.sizes.entry(name.clone()).or_default();
        if *size < LOG_BYTES {
            *size += text.len();
            let end: &[u8] = if *size < LOG_BYTES { b"" } else { b"\n[the log is cut off here]\n" };
            self.unwritten.entry(name).or_default().extend(text.iter().chain(end));
        }
    }

    /// Keeps no file open, as there may be more replicas than a process may have files.
    pub fn write(&mut self) {
        let Some(dir) = &self.dir else { return };
        for (name, text) in std::mem::take(&mut self.unwritten) {
            let open = |()| File::options().create(true).append(true).open(dir.join(format!("{name}.log")));
            let text = paths::shorten(&text);
            if let Err(error) = fs::create_dir_all(dir).and_then(open).and_then(|mut file| file.write_all(&text)) {
                self.failure.get_or_insert(error);
            }
        }
    }
}
