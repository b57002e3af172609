//! The `[server]` table: someone else's server, with a client beside each copy.

use std::path::{Component, Path, PathBuf};
use std::time::Duration;

use riftbench_core::keys::{self, Bytes, Checked, Delay, Refusal, Seconds, Table, Unit, ensure, excerpt, fold, hint};
use serde::{Deserialize, Serialize};

use crate::Program;
use crate::program::{check_command, is_hidden};

/// Each is the keys of a `[server]` table, and no more.
const PRESETS: [(&str, &str); 2] = [
    ("etcd", include_str!("../presets/etcd.toml")),
    ("redis-sentinel", include_str!("../presets/redis-sentinel.toml")),
];

/// The keys that say which server it is, and that go when another is chosen.
pub(crate) const DEFINING: [&str; 6] = ["preset", "args", "commands", "client", "files", "install"];

/// A server that talks TCP or UDP. Its texts may have placeholders, such as `{address}`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Server {
    /// The built-in table that gives the keys which this one leaves out.
    pub preset: Option<String>,
    /// Arguments to add to the first of the `commands`.
    pub args: Vec<String>,
    /// The programs of one replica, with their arguments.
    pub commands: Vec<String>,
    /// The node that translates for it.
    pub client: String,
    /// What to tell a user who lacks one of its programs.
    pub install: Option<String>,
    /// The working directory of them all.
    pub folder: PathBuf,
    /// How long a request waits for an answer.
    #[serde(with = "Delay")]
    pub timeout: Duration,
    /// How long the servers may take until they serve.
    #[serde(with = "Seconds")]
    pub patience: Duration,
    /// As for a [`Program`].
    #[serde(with = "Seconds")]
    pub check_time: Duration,
    /// As for a [`Program`].
    #[serde(with = "Bytes")]
    pub check_memory: usize,
    /// What each replica finds in its folder when it first starts.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<ServerFile>,
}

/// A `[[server.files]]` table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ServerFile {
    /// Its path within the replica's folder.
    pub name: String,
    /// What it holds.
    pub text: String,
}

impl Default for Server {
    fn default() -> Self {
        let Program { command: client, folder, timeout, check_time, check_memory, .. } = Program::default();
        let ((preset, args, commands, install, files), patience) = (Default::default(), Duration::from_secs(60));
        Self { preset, args, commands, client, install, folder, timeout, patience, check_time, check_memory, files }
    }
}

/// The name and the keys of the preset that is `spelt` so.
pub(crate) fn preset(spelt: &str) -> Option<(&'static str, &'static str)> {
    PRESETS.into_iter().find(|(name, _)| fold(name) == fold(spelt))
}

impl Server {
    /// As the program of a command, this is the executable that is running.
    pub const OURSELVES: &str = "riftbench";

    /// The client, as the node that it is.
    pub fn client(&self) -> Program {
        let Self { timeout, patience, check_time, check_memory, .. } = *self;
        Program {
            command: self.client.clone(),
            folder: self.folder.clone(),
            timeout,
            patience,
            check_time,
            check_memory,
        }
    }

    /// Its commands with their placeholders, and its client unless that is built in.
    pub fn programs(&self) -> Vec<Program> {
        let first = self.commands.iter().take(1).map(|first| {
            let args = self.args.iter().filter_map(|argument| shlex::try_quote(argument).ok());
            args.fold(first.clone(), |command, argument| command + " " + &argument)
        });
        let commands = first.chain(self.commands.iter().skip(1).cloned()).chain([self.client.clone()]);
        let programs = commands.map(|command| Program { command, ..self.client() });
        programs.filter(|program| program.words().first().is_some_and(|name| name != Self::OURSELVES)).collect()
    }

    /// What figures call it: the preset or the first program, with the `args`.
    pub fn label(&self) -> String {
        let first = Program { command: self.commands.first().cloned().unwrap_or_default(), ..Program::default() };
        let is_plain = |word: &&str| !word.starts_with('-') && !word.contains(['{', '}']);
        let program = first.label();
        let program = Vec::from_iter(program.split(' ').take_while(is_plain).take(2)).join(" ");
        let name = self.preset.clone().unwrap_or(if program.is_empty() { "server".into() } else { program });
        [&[name], &self.args[..]].concat().join(" ")
    }

    /// Whether it runs just what its preset does, but for the `args`.
    pub fn is_as_preset(&self) -> bool {
        let mut usual = self.clone();
        self.preset.is_some() && usual.fill_in(|_| false).is_ok() && usual == *self
    }

    /// Takes from its preset the keys that `is_set` denies.
    pub(crate) fn fill_in(&mut self, is_set: impl Fn(&str) -> bool) -> Checked {
        let Some(spelt) = &self.preset else { return Ok(()) };
        let unknown = || format!("`{}` is unknown; {}", excerpt(spelt), hint(spelt, &PRESETS.map(|(name, _)| name)));
        let (name, text) = preset(spelt).ok_or_else(|| Refusal::new("preset", unknown()))?;
        let mut usual: Table = text.parse().map_err(|error| Refusal::new("preset", error))?;
        usual.retain(|key, _| !is_set(key));
        *self = Self { preset: Some(name.into()), ..keys::read_own(&usual, self)? };
        Ok(())
    }

    pub(crate) fn check(&self) -> Checked {
        let presets = PRESETS.map(|(name, _)| name).join(" or ");
        let problem = format!("is missing or empty; list the server's programs, or set `preset` to {presets}");
        ensure(!self.commands.is_empty(), "commands", problem)?;
        for (number, command) in (1..).zip(&self.commands) {
            check_command(&format!("commands.{number}"), command, "it is empty; name a program")?;
        }
        check_command(
            "client",
            &self.client,
            "it is missing or empty; name the program that translates for the server",
        )?;
        for (key, texts) in [("args", &self.args[..]), ("install", self.install.as_slice())] {
            ensure(!texts.concat().contains(is_hidden), key, "it has a control character; write it on one line")?;
        }
        for (index, ServerFile { name, .. }) in self.files.iter().enumerate() {
            let key = format!("files.{}.name", index + 1);
            let is_inside = Path::new(name).components().all(|part| matches!(part, Component::Normal(_)));
            ensure(
                is_inside && !name.is_empty(),
                &key,
                "give a path within the replica's folder, such as \"db.conf\"",
            )?;
            let clashes = |other: &ServerFile| {
                Path::new(name).starts_with(&other.name) || Path::new(&other.name).starts_with(name)
            };
            ensure(
                !self.files[..index].iter().any(clashes),
                &key,
                "an earlier file has this name, or one would be the other's folder",
            )?;
        }
        self.client().check()
    }
}
