//! What a helper process is asked to do.

use std::io;
use std::os::fd::{AsFd, AsRawFd};
use std::path::{Path, PathBuf};
use std::process::Command;

use serde::{Deserialize, Serialize};

use super::{builder, warden};

#[derive(Serialize, Deserialize)]
pub(crate) enum Task {
    Build { replicas: usize, ip: PathBuf },
    Ward(warden::Brief),
}

impl Task {
    pub fn command(&self, helper: &Path) -> io::Result<Command> {
        let mut command = Command::new(helper);
        command.arg("namespace").arg(serde_json::to_string(self)?);
        Ok(command)
    }
}

/// The hidden subcommand `namespace`, with its one argument. The process must have one thread.
pub fn help(task: &str) -> io::Result<()> {
    match serde_json::from_str(task)? {
        Task::Build { replicas, ip } => builder::build(replicas, &ip),
        Task::Ward(brief) => warden::run(&brief),
    }
}

/// Where another process of this user can open a descriptor of ours.
pub(crate) fn path_of(descriptor: impl AsFd) -> io::Result<PathBuf> {
    Ok(Path::new("/proc/self").canonicalize()?.join(format!("fd/{}", descriptor.as_fd().as_raw_fd())))
}
