//! The `[node]` table: someone else's program, run in place of a protocol.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::section::Section;
use super::tree::{Node, Origin, Table, Value};
use super::validate::{ensure, time_within};
use super::{Error, Mode, Scenario, limits, paths, units};

/// What [`Scenario::protocol`] is when there is a program.
pub(super) const PROTOCOL: &str = "node";

/// A program that speaks Maelstrom's protocol, of which each replica is one process.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Program {
    /// The program with its arguments. See [`words`](Self::words).
    pub command: String,
    /// Its working directory.
    pub folder: PathBuf,
    /// How long a client waits for an answer.
    pub timeout: Duration,
    /// How long a node may take to answer `init`, or leave its input unread.
    pub patience: Duration,
    /// How long the search for a linearization may take.
    pub check_time: Duration,
    /// How much memory it may take.
    pub check_memory: usize,
}

impl Program {
    /// `command`, run in the working directory with the default limits.
    pub fn new(command: &str) -> Self {
        Self {
            command: command.into(),
            folder: ".".into(),
            timeout: Duration::from_secs(5),
            patience: Duration::from_secs(10),
            check_time: Duration::from_secs(60),
            check_memory: 1 << 30,
        }
    }

    /// The command, split at spaces outside quotes. Nothing in it is expanded. Empty if a quote is left open.
    pub fn words(&self) -> Vec<String> {
        self.split().unwrap_or_default()
    }

    fn split(&self) -> Option<Vec<String>> {
        // A shell would take `#` for the start of a comment. No command has the character that stands in for it.
        let words = shlex::split(&self.command.replace('#', "\u{1}"))?;
        Some(words.iter().map(|word| word.replace('\u{1}', "#")).collect())
    }

    /// What figures call it: the command without the folders in it.
    pub fn label(&self) -> String {
        let words = self.words();
        let names = words.iter().map(|word| word.rsplit('/').find(|name| !name.is_empty()).unwrap_or(word));
        names.collect::<Vec<_>>().join(" ")
    }

    pub(super) fn read(section: &Section<'_>, base: &Path, deadline: Duration) -> Result<Self, Error> {
        let Some(command) = section.get("command", units::text)? else {
            return Err(section.refuse("command", "it is missing; name the program here, or with --node"));
        };
        let mut program = Self::new(&command);
        let beside_the_file = || paths::read(".", base).map_err(|error| section.refuse("folder", error));
        program.folder = section.path("folder", base)?.map_or_else(beside_the_file, Ok)?;
        program.timeout = program.timeout.max(deadline);
        section.fill("timeout", &mut program.timeout, units::delay)?;
        section.fill("patience", &mut program.patience, units::duration)?;
        section.fill("check_time", &mut program.check_time, units::duration)?;
        section.fill("check_memory", &mut program.check_memory, units::bytes)?;
        Ok(program)
    }

    pub(super) fn check(&self, scenario: &Scenario) -> Result<(), Error> {
        // It is printed before it is run, and what is printed must be what runs.
        let is_hidden = |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        ensure(!self.command.contains(is_hidden), "node.command", "it has a control character; write it on one line")?;
        ensure(!self.folder.to_string_lossy().contains(is_hidden), "node.folder", "it has a control character")?;
        ensure(self.split().is_some(), "node.command", "a quote is not closed")?;
        let is_named = self.words().first().is_some_and(|word| !word.is_empty());
        ensure(is_named, "node.command", "it is empty; name a program")?;
        for (key, time) in [("timeout", self.timeout), ("patience", self.patience), ("check_time", self.check_time)] {
            time_within(&format!("node.{key}"), time, Duration::from_millis(1)..=limits::DURATION)?;
        }
        ensure(self.check_memory >= 1 << 20, "node.check_memory", "give it at least 1MiB")?;
        let mode = scenario.mode;
        let problem =
            format!("a node's program runs in real time on this machine, not in mode `{mode}`; add --mode process");
        ensure(matches!(mode, Mode::Local | Mode::Process), "mode", problem)?;
        let problem =
            "nodes get reads, writes and `cas` on registers, and cannot replay a trace; remove one of the two";
        ensure(scenario.workload.trace.is_none(), "workload.trace", problem)
    }
}

/// Follows up an override at `path`. It replaces the file's choice between a protocol and a program, and its paths
/// start from the working directory and not from the file.
pub(super) fn after_override(root: &mut Table, path: &[&str]) {
    let (rival, is_ours) = match path {
        ["protocol"] => ("node", false),
        ["node", "command" | "folder"] => ("protocol", true),
        _ => return,
    };
    root.retain(|name, node| name != rival || node.origin == Origin::Override);
    if let Some(Value::Table(table)) = root.get_mut("node").filter(|_| is_ours).map(|node| &mut node.value)
        && table.get("folder").is_none_or(|folder| folder.origin != Origin::Override)
    {
        table.insert("folder".into(), Node { origin: Origin::Override, value: Value::Scalar(".".into()) });
    }
}
