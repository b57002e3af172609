//! The folder in which an agent keeps its replicas' stores for one run.

use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use riftbench_core::ReplicaId;
use tempfile::TempDir;

/// Locked for as long as the agent lives.
const LOCK: &str = "agent.lock";

/// Dropping it removes the folder.
pub(super) struct StateDir {
    dir: TempDir,
    _lock: File,
}

impl StateDir {
    pub fn create(parent: Option<&Path>) -> Result<Self> {
        // `/tmp` is often memory, where a sync costs nothing.
        let usual = std::env::var_os("TMPDIR").filter(|dir| !dir.is_empty()).unwrap_or("/var/tmp".into());
        let parent = parent.unwrap_or(usual.as_ref());
        Self::under(parent)
            .with_context(|| format!("cannot keep stores in {}; choose a folder with --state-dir", parent.display()))
    }

    fn under(parent: &Path) -> io::Result<Self> {
        // With the host in the name, a shared file system whose locks are local cannot make a live folder look dead.
        let prefix = format!("riftbench-state-{}@", rustix::system::uname().nodename().to_string_lossy());
        fs::create_dir_all(parent)?;
        remove_abandoned(parent, &prefix);
        let private = fs::Permissions::from_mode(0o700);
        let dir = tempfile::Builder::new().prefix(&prefix).permissions(private).tempdir_in(parent)?;
        // It gets its name only once it is locked, or another agent might take the folder for abandoned.
        let unnamed = dir.path().join("new.lock");
        let lock = File::create(&unnamed)?;
        if lock.try_lock().is_ok() {
            fs::rename(unnamed, dir.path().join(LOCK))?;
        }
        Ok(Self { dir, _lock: lock })
    }

    pub fn path(&self) -> &Path {
        self.dir.path()
    }

    pub fn store(&self, id: ReplicaId) -> PathBuf {
        self.path().join(format!("replica-{id}"))
    }

    pub fn trace(&self) -> PathBuf {
        self.path().join("trace")
    }

    pub fn append_to_trace(&self, piece: &[u8]) -> Result<()> {
        let file = File::options().create(true).append(true).open(self.trace());
        file.and_then(|mut file| file.write_all(piece))
            .with_context(|| format!("cannot copy the trace to {}", self.path().display()))
    }
}

/// Removes what this user's agents left when they were killed outright. Failing to is no reason not to run.
fn remove_abandoned(parent: &Path, prefix: &str) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let ours = entry.file_name().to_string_lossy().starts_with(prefix)
            && entry.metadata().is_ok_and(|found| found.is_dir() && found.uid() == rustix::process::geteuid().as_raw());
        if ours && File::options().write(true).open(entry.path().join(LOCK)).is_ok_and(|lock| lock.try_lock().is_ok()) {
            fs::remove_dir_all(entry.path()).ok();
        }
    }
}
