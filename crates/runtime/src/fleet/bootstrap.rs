//! Getting an agent to run on a host: the command, the copy of the executable, and the check of its version.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use riftbench_core::Digest;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::unix::pipe::{Receiver, Sender};

use super::hosts::{Host, Route};
use crate::control::{GREETING_START, greeting};

/// The line by which [`FETCH`] asks for the executable.
const REQUEST: &str = "riftbench send";

/// Runs an agent from the host's cache. `$1` is the executable's digest and `$2` its size. It is one line without
/// single quotes, backslashes or `!`, so that it comes through any login shell unchanged.
const FETCH: &str = concat!(
    r#"set -e; d="${XDG_CACHE_HOME:-$HOME/.cache}/riftbench/$1"; "#,
    r#"[ "$("$d/riftbench" agent --digest </dev/null 2>/dev/null)" = "$1" ] || { "#,
    r#"mkdir -p "$d"; t=$(mktemp "$d/part.XXXXXX"); echo riftbench send; "#,
    r#"head -c "$2" >"$t" && [ $(wc -c <"$t") -eq "$2" ] || { rm -f "$t"; exit 1; }; "#,
    r#"chmod 700 "$t"; mv -f "$t" "$d/riftbench"; }; "#,
    r#"exec "$d/riftbench" agent"#,
);

/// The executable that agents run.
pub(super) struct Program {
    path: PathBuf,
    /// Empty if no host needs a copy.
    bytes: Vec<u8>,
    digest: Digest,
}

impl Program {
    pub fn read(path: &Path, hosts: &[Host]) -> Result<Self> {
        let wanted = hosts.iter().any(|host| !matches!(host.route, Route::Here) && host.installed.is_none());
        let bytes = wanted.then(|| std::fs::read(path)).transpose();
        let bytes = bytes.with_context(|| format!("cannot read {}", path.display()))?.unwrap_or_default();
        Ok(Self { path: path.into(), digest: Digest::of(&bytes), bytes })
    }

    /// The command whose standard input and output lead to an agent on `host`.
    pub fn command(&self, host: &Host) -> Command {
        let (digest, size) = (self.digest.to_string(), self.bytes.len().to_string());
        let there = match &host.installed {
            Some(path) => vec![path.as_str(), "agent"],
            None => vec!["/bin/sh", "-c", FETCH, "riftbench", &digest, &size],
        };
        let mut command;
        match &host.route {
            Route::Here => {
                command = Command::new(&self.path);
                command.arg("agent");
            }
            Route::Ssh(ssh) => {
                command = ssh.command();
                // A terminal would garble the frames.
                command.args(["-T", "--", &host.name]);
                let quoted: Vec<_> = there.iter().map(|word| format!("'{}'", word.replace('\'', r"'\''"))).collect();
                command.arg(format!("exec {}", quoted.join(" ")));
            }
            Route::Slurm => {
                command = Command::new("srun");
                // A step takes all that the job has on its node, however the job divided that into tasks. `--whole`
                // and `--overlap` came with Slurm 20.11.
                command.args(["--nodes=1", "--ntasks=1", "--ntasks-per-node=1", "--whole", "--overlap"]);
                command.args(["--cpu-bind=none", "--mpi=none", "--job-name=riftbench"]);
                command.arg(format!("--nodelist={}", host.name)).args(there).env_remove("SLURM_LABELIO");
            }
        }
        command
    }

    /// Reads up to the agent's greeting, and sends the executable if asked. Says whether an agent answered.
    pub async fn meet(&self, from: &mut BufReader<Receiver>, to: &mut Sender, progress: impl Fn()) -> Result<bool> {
        // A login script may print anything first.
        loop {
            let mut line = Vec::new();
            if from.take(1 << 16).read_until(b'\n', &mut line).await? == 0 {
                return Ok(false);
            }
            let line = String::from_utf8_lossy(&line);
            if let Some(at) = line.find(GREETING_START) {
                let (theirs, ours) = (line[at..].trim_end(), greeting());
                ensure!(theirs == ours, "its version differs: it runs {theirs:?}, and this is {ours:?}");
                return Ok(true);
            }
            for piece in self.bytes.chunks(1 << 16).filter(|_| line.trim_end().ends_with(REQUEST)) {
                if to.write_all(piece).await.is_err() {
                    return Ok(false);
                }
                progress();
            }
        }
    }
}
