//! The folder in which replicas keep their state for one run.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::Error;
use crate::supervisor::{Process, Tether};

/// Locked for as long as its maker lives.
const LOCK: &str = "run.lock";

/// Dropping it removes the folder.
pub struct Scratch {
    dir: TempDir,
    _lock: File,
    tidier: Option<(Process, io::PipeWriter)>,
}

impl Scratch {
    /// Makes one under `parent`, or else `$TMPDIR` or `/var/tmp`.
    pub fn create(parent: Option<&Path>) -> Result<Self, Error> {
        // `/tmp` is often memory, where a sync costs nothing.
        let usual = std::env::var_os("TMPDIR").filter(|dir| !dir.is_empty()).unwrap_or("/var/tmp".into());
        let parent = parent.unwrap_or(usual.as_ref());
        let refusal =
            |cause| format!("cannot keep state in {}: {cause}; choose a folder with --state-dir", parent.display());
        Self::under(parent).map_err(|cause| Error::Setup(refusal(cause)))
    }

    fn under(parent: &Path) -> io::Result<Self> {
        // With the host in the name, a shared file system whose locks are local cannot make a live folder look dead.
        let prefix = format!("riftbench-state-{}@", rustix::system::uname().nodename().to_string_lossy());
        fs::create_dir_all(parent)?;
        remove_abandoned(parent, &prefix);
        let private = fs::Permissions::from_mode(0o700);
        let dir = tempfile::Builder::new().prefix(&prefix).permissions(private).tempdir_in(parent)?;
        // It gets its name only once it is locked, or another run might take the folder for abandoned.
        let unnamed = dir.path().join("new.lock");
        let lock = File::create(&unnamed)?;
        if lock.try_lock().is_ok() {
            fs::rename(unnamed, dir.path().join(LOCK))?;
        }
        Ok(Self { dir, _lock: lock, tidier: None })
    }

    /// Has `program tidy` clear up if this process is killed outright.
    pub fn insure(&mut self, program: &Path) -> io::Result<()> {
        let ((their_input, input), mut command) = (io::pipe()?, Command::new(program));
        command.arg("tidy").arg(self.path()).stdin(their_input).stdout(Stdio::null());
        self.tidier = Some((Process::start(command, Tether::Loose, |_| {})?, input));
        Ok(())
    }

    /// Removes the folders beside `folder` that killed runs have left, and so that one too once its run has gone.
    pub fn sweep(folder: &Path) -> io::Result<()> {
        Self::under(folder.parent().unwrap_or(folder)).map(drop)
    }

    /// Where it is.
    pub fn path(&self) -> &Path {
        self.dir.path()
    }
}

/// Removes what this user's runs left when they were killed outright. Failing to is no reason not to run.
fn remove_abandoned(parent: &Path, prefix: &str) {
    for entry in fs::read_dir(parent).into_iter().flatten().flatten() {
        let ours = entry.file_name().to_string_lossy().starts_with(prefix)
            && entry.metadata().is_ok_and(|found| found.is_dir() && found.uid() == rustix::process::geteuid().as_raw());
        if ours && File::options().write(true).open(entry.path().join(LOCK)).is_ok_and(|lock| lock.try_lock().is_ok()) {
            fs::remove_dir_all(entry.path()).ok();
        }
    }
}
