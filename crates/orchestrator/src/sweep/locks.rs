//! How the processes that share a sweep's folder keep out of each other's way.
//!
//! The system frees the locks of a process that is killed. Their files stay, because one that is removed while another
//! process waits for it would let two in.

use std::fs::{self, File, TryLockError};
use std::io;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Shard;
use crate::{Error, Interrupt, folder};

const NAME: &str = ".riftbench-locks";
/// How often a lock is tried by someone whose wait can be interrupted.
const RETRY: Duration = Duration::from_millis(100);

pub(super) struct Locks {
    dir: PathBuf,
    /// A sweep that is not split also runs on a file system without locks.
    is_shared: bool,
}

/// Held until it is dropped.
pub(super) struct Lock {
    _file: File,
}

/// What a run needs of a machine.
#[derive(Clone, Copy)]
pub(super) enum Claim {
    SomeOfThis,
    AllOfThis,
    /// Those of `--hosts`, which are the same for every part.
    AllHosts,
}

impl Locks {
    pub fn of(out: &Path, is_shared: bool) -> Self {
        Self { dir: out.join(NAME), is_shared }
    }

    /// Whether any sweep has come here. None changes the folder before this is so.
    pub fn exist(&self) -> bool {
        self.dir.exists()
    }

    /// Only for a folder that nobody else uses.
    pub fn remove(&self) {
        fs::remove_dir_all(&self.dir).ok();
    }

    fn open(&self, name: &str) -> Result<File, Error> {
        fs::create_dir_all(&self.dir).map_err(Error::output(&self.dir))?;
        let path = self.dir.join(name);
        // NFS wants a file open for reading to share its lock, and for writing to have it alone.
        File::options().read(true).write(true).create(true).truncate(false).open(&path).map_err(Error::output(&path))
    }

    fn unavailable(&self, cause: &io::Error) -> Result<(), Error> {
        let problem = || format!("cannot lock files in {}: {cause}; parts need a folder that can", self.dir.display());
        if self.is_shared { Err(Error::Setup(problem())) } else { Ok(()) }
    }

    /// `None` if someone else has it.
    fn attempt(&self, name: &str, lock: fn(&File) -> Result<(), TryLockError>) -> Result<Option<Lock>, Error> {
        let file = self.open(name)?;
        match lock(&file) {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => return Ok(None),
            Err(TryLockError::Error(cause)) => self.unavailable(&cause)?,
        }
        Ok(Some(Lock { _file: file }))
    }

    /// Waits for the right to change the sweep's own record, table and figures, and to enter as a part.
    pub fn folder(&self) -> Result<Lock, Error> {
        let file = self.open("folder")?;
        file.lock().or_else(|cause| self.unavailable(&cause))?;
        Ok(Lock { _file: file })
    }

    /// Shows that `shard` runs. `None` if it does already.
    pub fn part(&self, shard: Shard, _folder: &Lock) -> Result<Option<Lock>, Error> {
        self.attempt(&format!("part-{shard}").replace('/', "-of-"), File::try_lock)
    }

    /// The parts that run now.
    pub fn running(&self, folder: &Lock) -> Result<Vec<Shard>, Error> {
        let mut running = Vec::new();
        for entry in fs::read_dir(&self.dir).map_err(Error::output(&self.dir))?.flatten() {
            let name = entry.file_name().to_string_lossy().replace("-of-", "/");
            if let Some(shard) = name.strip_prefix("part-").and_then(|shard| shard.parse().ok())
                && self.part(shard, folder)?.is_none()
            {
                running.push(shard);
            }
        }
        running.sort();
        Ok(running)
    }

    /// Waits until no other part's run is in the way, and calls `on_wait` if one is. `None` once interrupted.
    pub fn machine(&self, claim: Claim, interrupt: &Interrupt, on_wait: impl Fn()) -> Result<Option<Lock>, Error> {
        let this = format!("machine-{}", folder::slug(&sysinfo::System::host_name().unwrap_or_default()));
        let attempt = || match claim {
            Claim::SomeOfThis => self.attempt(&this, File::try_lock_shared),
            Claim::AllOfThis => self.attempt(&this, File::try_lock),
            Claim::AllHosts => self.attempt("hosts", File::try_lock),
        };
        let mut lock = attempt()?;
        if lock.is_none() {
            on_wait();
        }
        while lock.is_none() && !interrupt.is_raised() {
            std::thread::sleep(RETRY);
            lock = attempt()?;
        }
        Ok(lock)
    }
}
