//! The first process of a cell. When it ends, Linux kills every other one there.

use std::convert::Infallible;
use std::fs::File;
use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Command, exit};

use nix::mount::{MsFlags, mount};
use nix::sched::{CloneFlags, setns, unshare};
use nix::sys::signal::{Signal, kill};
use nix::sys::wait::{WaitStatus, wait};
use nix::unistd::{ForkResult, Pid, fork, getpid, sethostname};
use serde::{Deserialize, Serialize};

pub(crate) const FREEZE: u8 = b'f';
pub(crate) const THAW: u8 = b't';

#[derive(Serialize, Deserialize)]
pub(crate) struct Brief {
    /// The namespaces to enter.
    pub user: PathBuf,
    pub network: PathBuf,
    /// A pipe that brings a byte for each order, and ends the cell as it closes.
    pub orders: PathBuf,
    /// A pipe for the reason why the cell ended.
    pub word: PathBuf,
    pub hosts: PathBuf,
    pub host_name: String,
    pub programs: Vec<Vec<String>>,
    /// For the programs alone.
    pub environment: Vec<(String, String)>,
}

pub(crate) fn run(brief: &Brief) -> io::Result<()> {
    let (orders, mut word) = (File::open(&brief.orders)?, File::options().write(true).open(&brief.word)?);
    let ending = match enter(brief) {
        Ok(ForkResult::Parent { .. }) => return Ok(wait().map(drop)?),
        Ok(ForkResult::Child) => watch(brief, orders).unwrap_err(),
        Err(cause) => format!("its namespaces cannot be entered: {cause}"),
    };
    word.write_all(ending.as_bytes())
}

/// Only a child gets into the new namespace of process ids, so this forks.
#[expect(unsafe_code, reason = "a new program would lose the right to mount")]
fn enter(brief: &Brief) -> io::Result<ForkResult> {
    let (user, network) = (File::open(&brief.user)?, File::open(&brief.network)?);
    setns(user, CloneFlags::CLONE_NEWUSER)?;
    setns(network, CloneFlags::CLONE_NEWNET)?;
    unshare(CloneFlags::CLONE_NEWPID | CloneFlags::CLONE_NEWNS | CloneFlags::CLONE_NEWUTS | CloneFlags::CLONE_NEWIPC)?;
    sethostname(&brief.host_name)?;
    // SAFETY: this process has one thread, or it could not have entered a user namespace.
    Ok(unsafe { fork()? })
}

/// Runs the programs, and says what became of the first to end.
fn watch(brief: &Brief, orders: File) -> Result<Infallible, String> {
    // Anywhere else, a signal to all processes would reach the user's own.
    assert_eq!(getpid(), Pid::from_raw(1), "the warden is first in its namespace");
    // A container may refuse these, and few programs need them. No mount here is seen outside.
    mount(
        Some("proc"),
        "/proc",
        Some("proc"),
        MsFlags::MS_NOSUID | MsFlags::MS_NODEV | MsFlags::MS_NOEXEC,
        None::<&str>,
    )
    .ok();
    mount(Some(&brief.hosts), "/etc/hosts", None::<&str>, MsFlags::MS_BIND, None::<&str>).ok();
    let mut started = Vec::new();
    for (program, arguments) in brief.programs.iter().filter_map(|words| words.split_first()) {
        let name = program.rsplit('/').next().unwrap_or(program);
        let child = Command::new(program).args(arguments).envs(brief.environment.clone()).spawn();
        started.push((child.map_err(|cause| format!("`{name}` cannot be started: {cause}"))?.id(), name));
    }
    std::thread::spawn(move || obey(orders));
    loop {
        let (pid, ending) = match wait().map_err(|cause| format!("its programs cannot be waited for: {cause}"))? {
            WaitStatus::Exited(pid, 0) => (pid, "exited with status 0, and must keep running in the foreground".into()),
            WaitStatus::Exited(pid, code) => (pid, format!("exited with status {code}")),
            WaitStatus::Signaled(pid, signal, _) => (pid, format!("was killed by signal {}", signal as i32)),
            _ => continue,
        };
        if let Some((_, name)) = started.iter().find(|(id, _)| *id == pid.as_raw().unsigned_abs()) {
            return Err(format!("`{name}` {ending}"));
        }
    }
}

fn obey(mut orders: File) {
    let mut order = [0];
    while orders.read_exact(&mut order).is_ok() {
        kill(Pid::from_raw(-1), if order == [FREEZE] { Signal::SIGSTOP } else { Signal::SIGCONT }).ok();
    }
    exit(0)
}
