//! What processes print: its start and its end, with a bound on the disk and the memory that it takes.

use std::collections::{BTreeMap, VecDeque};
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

const HEAD_BYTES: usize = 16 << 20;
/// What is held of the head while there is no result folder yet.
const EARLY_BYTES: usize = 256 << 10;
const TAIL_BYTES: usize = 64 << 10;
const SHOWN_LINES: usize = 10;
/// The most of one line that a message shows.
const SHOWN_CHARS: usize = 200;

/// The `logs` folder of a run.
#[derive(Default)]
pub struct Logs {
    /// Unknown while the replicas are being started, when no result has been begun.
    dir: Option<PathBuf>,
    logs: BTreeMap<String, Log>,
}

impl Logs {
    /// The file of the log with this `name`, from the run's folder.
    pub fn file(name: &str) -> String {
        format!("logs/{name}.log")
    }

    /// The log with this `name`, which is made if need be.
    pub fn named(&mut self, name: String) -> &Log {
        self.logs.entry(name).or_insert_with_key(|name| {
            let log = Log::default();
            self.dir.iter().for_each(|dir| log.lock().keep_in(&dir.join(Self::file(name))));
            log
        })
    }

    /// Names the run's folder. A failure to write there does not end the run.
    pub fn keep_in(&mut self, dir: &Path) {
        self.logs.iter().for_each(|(name, log)| log.lock().keep_in(&dir.join(Self::file(name))));
        self.dir = Some(dir.into());
    }

    /// What the files lack.
    pub fn notes(&self) -> impl Iterator<Item = String> {
        let cut = self.logs.iter().find(|(_, log)| log.lock().is_cut());
        let failure = self.logs.values().find_map(|log| log.lock().failure.as_ref().map(io::Error::to_string));
        let cut =
            cut.map(|(name, _)| format!("some logs, such as that of {name}, were too long and lack their middle"));
        cut.into_iter().chain(failure.map(|failure| format!("the logs are not whole: {failure}")))
    }
}

impl Drop for Logs {
    fn drop(&mut self) {
        self.logs.values().for_each(|log| log.lock().write_tail());
    }
}

/// One log. Clones share it.
#[derive(Clone, Default)]
pub struct Log(Arc<Mutex<Text>>);

impl Log {
    /// Appends `text`.
    pub fn add(&self, text: &[u8]) {
        self.lock().add(text);
    }

    /// The same as a closure, for the [supervisor](crate::supervisor).
    pub fn writer(&self) -> impl Fn(&[u8]) + Send + use<> {
        let log = self.clone();
        move |text| log.add(text)
    }

    /// How many bytes have come since this was last asked.
    pub fn take_count(&self) -> u64 {
        std::mem::take(&mut self.lock().count)
    }

    /// [Excerpts](excerpt) of the last few lines.
    pub fn last_lines(&self) -> Vec<String> {
        let tail = Vec::from(self.lock().tail.clone());
        let lines = tail.rsplit(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().is_empty());
        let mut lines: Vec<_> = lines.take(SHOWN_LINES).map(excerpt).collect();
        lines.reverse();
        lines
    }

    /// Those of the first few that are not among the last, while no file has them. A program that refuses its
    /// arguments says why before it lists them all.
    pub fn first_lines(&self) -> Vec<String> {
        let early = self.lock().early.clone();
        let lines = Vec::from_iter(early.split(|&byte| byte == b'\n').filter(|line| !line.trim_ascii().is_empty()));
        lines[..lines.len().saturating_sub(SHOWN_LINES)]
            .iter()
            .take(SHOWN_LINES / 2)
            .map(|line| excerpt(line))
            .collect()
    }

    fn lock(&self) -> MutexGuard<'_, Text> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
struct Text {
    file: Option<File>,
    early: Vec<u8>,
    head_bytes: usize,
    /// What has come since the head was full.
    beyond: usize,
    tail: VecDeque<u8>,
    count: u64,
    was_cut: bool,
    /// The first failure to write.
    failure: Option<io::Error>,
}

impl Text {
    fn add(&mut self, text: &[u8]) {
        self.count += text.len() as u64;
        self.tail.extend(text);
        self.tail.drain(..self.tail.len().saturating_sub(TAIL_BYTES));
        if self.beyond > 0 || self.head_bytes >= if self.file.is_some() { HEAD_BYTES } else { EARLY_BYTES } {
            self.beyond += text.len();
        } else {
            self.write(text);
        }
    }

    fn write(&mut self, text: &[u8]) {
        self.head_bytes += text.len();
        let written = match &mut self.file {
            Some(file) => file.write_all(text),
            None => self.early.write_all(text),
        };
        self.failure = self.failure.take().or(written.err());
    }

    fn keep_in(&mut self, path: &Path) {
        match path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| File::create(path)) {
            Ok(file) => self.file = Some(file),
            Err(error) => return self.failure = Some(error),
        }
        let early = std::mem::take(&mut self.early);
        self.write(&early);
        self.write_tail();
    }

    /// Writes what is left of all that came since the head was full.
    fn write_tail(&mut self) {
        let (beyond, tail) = (std::mem::take(&mut self.beyond), Vec::from(self.tail.clone()));
        if beyond > tail.len() {
            self.was_cut = true;
            self.write(format!("\n[{} bytes are left out here]\n", beyond - tail.len()).as_bytes());
        }
        self.write(&tail[tail.len().saturating_sub(beyond)..]);
    }

    fn is_cut(&self) -> bool {
        self.was_cut || self.beyond > TAIL_BYTES
    }
}

/// The start of what a process printed, with nothing in it that would drive a terminal.
pub fn excerpt(bytes: &[u8]) -> String {
    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(4 * SHOWN_CHARS + 4)]);
    let mut chars = text.trim_end().chars().map(|c| if c.is_control() { ' ' } else { c });
    let shown: String = chars.by_ref().take(SHOWN_CHARS).collect();
    if chars.next().is_some() { shown + "…" } else { shown }
}

/// Prints a line to standard error. A closed pipe is no reason to lose a run.
pub fn say(line: impl std::fmt::Display) {
    writeln!(io::stderr(), "{line}").ok();
}
