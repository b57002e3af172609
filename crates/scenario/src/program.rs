//! The `[node]` table: someone else's program, run in place of a protocol.

use std::path::PathBuf;
use std::time::Duration;

use riftbench_core::keys::{Bytes, Checked, Delay, Refusal, Seconds, Unit, ensure, within_as};
use serde::{Deserialize, Serialize};

use crate::limits;

/// A program that speaks Maelstrom's protocol, of which each replica is one process.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Program {
    /// The program with its arguments. See [`words`](Self::words).
    pub command: String,
    /// Its working directory.
    pub folder: PathBuf,
    /// How long a client waits for an answer.
    #[serde(with = "Delay")]
    pub timeout: Duration,
    /// How long a node may take to answer `init`, or leave its input unread.
    #[serde(with = "Seconds")]
    pub patience: Duration,
    /// How long the search for a linearization may take.
    #[serde(with = "Seconds")]
    pub check_time: Duration,
    /// How much memory it may take.
    #[serde(with = "Bytes")]
    pub check_memory: usize,
}

impl Default for Program {
    fn default() -> Self {
        Self {
            command: String::new(),
            folder: ".".into(),
            timeout: Duration::from_secs(5),
            patience: Duration::from_secs(10),
            check_time: Duration::from_secs(60),
            check_memory: 1 << 30,
        }
    }
}

impl Program {
    /// The command, split at spaces outside quotes. Nothing in it is expanded. Empty if a quote is left open.
    pub fn words(&self) -> Vec<String> {
        split(&self.command).unwrap_or_default()
    }

    /// What figures call it: the command without the folders in it.
    pub fn label(&self) -> String {
        let words = self.words();
        let names = words.iter().map(|word| word.rsplit('/').find(|name| !name.is_empty()).unwrap_or(word));
        names.collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn check(&self) -> Checked {
        check_command("command", &self.command, "it is missing or empty; name the program here, or with --node")?;
        ensure(!self.folder.to_string_lossy().contains(is_hidden), "folder", "it has a control character")?;
        for (key, time) in [("timeout", self.timeout), ("patience", self.patience), ("check_time", self.check_time)] {
            within_as::<Seconds>(key, time, Duration::from_millis(1)..=limits::DURATION)?;
        }
        ensure(self.check_memory >= 1 << 20, "check_memory", "give it at least 1MiB")
    }
}

/// A command, split at spaces outside quotes. `None` if a quote is left open.
pub fn split(command: &str) -> Option<Vec<String>> {
    // A shell would take `#` for the start of a comment. No command has the character that stands in for it.
    let words = shlex::split(&command.replace('#', "\u{1}"))?;
    Some(words.iter().map(|word| word.replace('\u{1}', "#")).collect())
}

/// A command is printed before it is run, and what is printed must be what runs.
pub(crate) fn is_hidden(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

pub(crate) fn check_command(key: &str, command: &str, if_empty: &str) -> Checked {
    ensure(!command.contains(is_hidden), key, "it has a control character; write it on one line")?;
    let words = split(command).ok_or_else(|| Refusal::new(key, "a quote is not closed"))?;
    ensure(words.first().is_some_and(|word| !word.is_empty()), key, if_empty)
}
