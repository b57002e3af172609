//! One life of a node: a process group, and its pipes.

use std::io::{self, PipeReader, PipeWriter};
use std::os::unix::process::ExitStatusExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use riftbench_hub::Cell;
use riftbench_scenario::Program;
use riftbench_system::Log;
use riftbench_system::supervisor::{Process, Tether};
use rustix::io::ioctl_fionbio;

use crate::clocks::Environment;

/// Names a folder that is a node's own, and outlasts its crashes. It also marks the node's descendants.
pub(crate) const STATE_DIR: &str = "RIFTBENCH_STATE_DIR";

/// Dropping it kills the whole group.
pub(crate) struct Child {
    pub process: Process,
    pub stdin: PipeWriter,
    pub stdout: PipeReader,
    /// Where it runs, if it is a server's client.
    pub cell: Option<Cell>,
}

impl Child {
    /// The error completes a sentence about the node.
    pub fn spawn(program: &Program, state_dir: &Path, environment: Environment, log: &Log) -> Result<Self, String> {
        std::fs::create_dir_all(state_dir)
            .map_err(|cause| format!("cannot get the folder {}: {cause}", state_dir.display()))?;
        let words = program.words();
        let (name, arguments) = words.split_first().ok_or("has no command")?;
        // Platforms differ on which working directory a relative program starts from.
        let path = if name.contains('/') { std::path::absolute(program.folder.join(name)).ok() } else { None };
        let mut command = Command::new(path.unwrap_or(PathBuf::from(name)));
        command.args(arguments).current_dir(&program.folder).env(STATE_DIR, state_dir).envs(environment);
        Self::start(command, log).map_err(|cause| {
            let hint = match cause.kind() {
                _ if !program.folder.is_dir() => {
                    format!("; `node.folder` is {}, which is no folder", program.folder.display())
                }
                io::ErrorKind::NotFound if name.contains(['=', '~', '$']) => "; no shell sees the command".into(),
                io::ErrorKind::NotFound if !name.contains('/') && program.folder.join(name).is_file() => {
                    format!("; for the file here, write ./{name}")
                }
                io::ErrorKind::NotFound if program.folder.join(name).is_file() => {
                    "; the interpreter on its first line is missing, or that line ends as on Windows".into()
                }
                io::ErrorKind::PermissionDenied => "; make it executable, or put its interpreter first".into(),
                _ => String::new(),
            };
            format!("cannot be started: `{name}`: {cause}{hint}")
        })
    }

    /// The router reads and writes the pipes itself: it wakes to the microsecond, and tokio only to the millisecond.
    pub fn start(mut command: Command, log: &Log) -> io::Result<Self> {
        let ((their_input, stdin), (stdout, their_output)) = (io::pipe()?, io::pipe()?);
        ioctl_fionbio(&stdin, true)?;
        ioctl_fionbio(&stdout, true)?;
        command.stdin(their_input).stdout(their_output);
        Ok(Self { process: Process::start(command, Tether::Tied, log.writer())?, stdin, stdout, cell: None })
    }

    /// How it ended, if it does so within this `patience`.
    pub fn ending(&self, patience: Duration) -> Option<String> {
        ending(&self.process, self.cell.as_ref(), patience)
    }
}

/// How a `process` ended, if it does so within this `patience`. That completes a sentence about it.
pub(crate) fn ending(process: &Process, cell: Option<&Cell>, patience: Duration) -> Option<String> {
    let status = process.ending(patience)?;
    Some(match (cell.and_then(Cell::last_word), status.code(), status.signal()) {
        (Some(word), ..) => format!("stopped: {word}"),
        (_, Some(code), _) => format!("exited with status {code}"),
        (.., signal) => format!("was killed by signal {}", signal.unwrap_or_default()),
    })
}
