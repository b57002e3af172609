//! Starts, watches and ends every process that a run has: agents, `ssh`, replicas, nodes and servers.
//!
//! One thread of tokio's waits for them all, and reads what they print. Each is a process group of its own. So it does
//! not hear Ctrl-C, the run can end in order, and a signal reaches all that it has started.

use std::io;
use std::process::{Command, ExitStatus};
use std::sync::{Arc, LazyLock, OnceLock};
use std::time::{Duration, Instant};

pub use rustix::process::Signal;
use rustix::process::{Pid, Resource, getrlimit, kill_process, kill_process_group, setrlimit};
use tokio::io::AsyncReadExt;
use tokio::net::unix::pipe::Receiver;
use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;

/// The supervisor's own runtime, on which a caller may talk to its processes too.
pub fn runtime() -> io::Result<&'static Runtime> {
    static RUNTIME: LazyLock<io::Result<Runtime>> =
        LazyLock::new(|| Builder::new_multi_thread().worker_threads(1).thread_name("supervisor").enable_all().build());
    RUNTIME.as_ref().map_err(|error| io::Error::new(error.kind(), error.to_string()))
}

/// Raises the limit on open files for so many `processes`. If it stays too low, starting one says so.
pub fn make_room(processes: usize) {
    let mut files = getrlimit(Resource::Nofile);
    files.current = files.current.map(|now| now.max(8 * processes as u64 + 256).min(files.maximum.unwrap_or(u64::MAX)));
    setrlimit(Resource::Nofile, files).ok();
}

/// What becomes of a process if this one is killed outright.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tether {
    /// On Linux, its group is killed too. Many programs do not stop at the end of their input, and no frozen one does.
    Tied,
    /// It finds that its input has ended, and has time to clear up.
    Loose,
}

/// A process with its group. Dropping it kills them.
pub struct Process {
    id: Pid,
    ending: Arc<OnceLock<ExitStatus>>,
    reading: JoinHandle<()>,
    _tether: Option<(io::PipeReader, io::PipeWriter)>,
}

impl Process {
    /// Runs `command`, and gives its standard error to `printed`.
    pub fn start(
        mut command: Command,
        tether: Tether,
        printed: impl FnMut(&[u8]) + Send + 'static,
    ) -> io::Result<Self> {
        let (output, writer) = io::pipe()?;
        command.stderr(writer);
        Self::watch(command, output, tether, printed)
    }

    /// The same with its standard output too.
    pub fn start_logged(
        mut command: Command,
        tether: Tether,
        printed: impl FnMut(&[u8]) + Send + 'static,
    ) -> io::Result<Self> {
        let (output, writer) = io::pipe()?;
        command.stdout(writer.try_clone()?).stderr(writer);
        Self::watch(command, output, tether, printed)
    }

    fn watch(
        command: Command,
        output: io::PipeReader,
        tether: Tether,
        mut printed: impl FnMut(&[u8]) + Send + 'static,
    ) -> io::Result<Self> {
        let _context = runtime()?.enter();
        let mut output = Receiver::from_owned_fd(output.into())?;
        let mut child = tokio::process::Command::from(command).process_group(0).spawn()?;
        let id = child.id().and_then(|id| Pid::from_raw(id as i32)).ok_or(io::ErrorKind::BrokenPipe)?;
        let reading = tokio::spawn(async move {
            let mut text = vec![0; 64 << 10];
            while let Ok(count @ 1..) = output.read(&mut text).await {
                printed(&text[..count]);
            }
        });
        let mut process = Self { id, ending: Arc::default(), reading, _tether: None };
        let ending = process.ending.clone();
        tokio::spawn(async move { ending.set(child.wait().await.unwrap_or_default()) });
        if cfg!(target_os = "linux") && tether == Tether::Tied {
            process._tether = Some(tie(id)?);
        }
        Ok(process)
    }

    /// The id of the process, and so of its group.
    pub fn id(&self) -> u32 {
        self.id.as_raw_pid().unsigned_abs()
    }

    /// Signals the group, unless the process has ended and its id may be a stranger's.
    pub fn signal(&self, signal: Signal) {
        if self.ending.get().is_none() {
            // It may have left its group.
            kill_process_group(self.id, signal).ok();
            kill_process(self.id, signal).ok();
        }
    }

    /// How it ended, if it does so within this `patience`. That is also spent waiting for its last words.
    pub fn ending(&self, patience: Duration) -> Option<ExitStatus> {
        let start = Instant::now();
        while !(self.ending.get().is_some() && self.reading.is_finished()) && start.elapsed() < patience {
            std::thread::sleep(Duration::from_millis(2));
        }
        self.ending.get().copied()
    }

    /// Kills it if it still runs, and waits until it is gone.
    pub fn kill(&self) -> ExitStatus {
        self.signal(Signal::KILL);
        *self.ending.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

/// A pipe that has Linux kill `group` as soon as either end closes, as both do however this process ends.
///
/// The signal for a parent's death would reach only the first process of the group.
#[expect(unsafe_code, reason = "no safe wrapper has F_SETSIG")]
fn tie(group: Pid) -> io::Result<(io::PipeReader, io::PipeWriter)> {
    use std::os::fd::AsRawFd;
    const F_SETSIG: i32 = 10;

    let pipe = io::pipe()?;
    for end in [pipe.0.as_raw_fd(), pipe.1.as_raw_fd()] {
        for (command, value) in
            [(libc::F_SETOWN, -group.as_raw_pid()), (F_SETSIG, libc::SIGKILL), (libc::F_SETFL, libc::O_ASYNC)]
        {
            // SAFETY: the descriptor is open, and each of these commands takes one integer.
            let failed = unsafe { libc::fcntl(end, command, value) } < 0;
            // A group that has gone already needs no tether.
            if failed && io::Error::last_os_error().raw_os_error() != Some(libc::ESRCH) {
                return Err(io::Error::last_os_error());
            }
        }
    }
    Ok(pipe)
}
