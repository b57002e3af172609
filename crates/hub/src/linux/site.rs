//! The namespaces of one run. No process keeps them: they last as long as their descriptors and their programs.

use std::fs;
use std::io::{self, IoSliceMut};
use std::mem::MaybeUninit;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::{Path, PathBuf};
use std::process::Stdio;

use riftbench_core::ReplicaId;
use rustix::net::{RecvAncillaryBuffer, RecvAncillaryMessage, RecvFlags};

use super::port::Port;
use super::task::Task;
use crate::addresses::address;

/// A user namespace, and in it a network namespace for each replica, whose only link leads to the hub's.
pub struct Site {
    pub(crate) helper: PathBuf,
    pub(crate) user: OwnedFd,
    pub(crate) networks: Vec<OwnedFd>,
    /// What its programs see as `/etc/hosts`.
    pub(crate) hosts: PathBuf,
    socket: OwnedFd,
}

impl Site {
    /// Has the executable `helper` make one. It keeps a file in `folder`.
    pub fn create(helper: &Path, replicas: usize, folder: &Path) -> io::Result<Self> {
        let ip = which::which("ip").or_else(|_| which::which_in("ip", Some("/usr/sbin:/sbin"), "/"));
        let ip = ip.map_err(|_| io::Error::other("`ip` is not installed; run `sudo apt install iproute2`"))?;
        let (ours, theirs) = UnixStream::pair()?;
        let builder = Task::Build { replicas, ip }
            .command(helper)?
            .stdin(OwnedFd::from(theirs))
            .stderr(Stdio::piped())
            .spawn()?;
        let mut made = std::iter::from_fn(|| receive(&ours)).collect::<Vec<_>>();
        drop(ours);
        let said = builder.wait_with_output()?.stderr;
        let is_whole = made.len() == replicas + 2;
        let (Some(socket), Some(user), true) = (made.pop(), made.pop(), is_whole) else {
            let said = String::from_utf8_lossy(&said);
            return Err(io::Error::other(said.trim().trim_start_matches("error: ")));
        };
        let (hosts, names) =
            (folder.join("hosts"), ReplicaId::all(replicas).map(|id| format!("{} n{id}\n", address(id))));
        fs::write(&hosts, "127.0.0.1 localhost\n".to_owned() + &names.collect::<String>())?;
        Ok(Self { helper: helper.into(), user, networks: made, hosts, socket })
    }

    pub(crate) fn port(&self) -> io::Result<Port> {
        Port::map(self.socket.try_clone()?)
    }
}

fn receive(socket: &UnixStream) -> Option<OwnedFd> {
    let mut space = [MaybeUninit::uninit(); rustix::cmsg_space!(ScmRights(1))];
    let mut control = RecvAncillaryBuffer::new(&mut space);
    let mut byte = [0];
    let mut read =
        || rustix::net::recvmsg(socket, &mut [IoSliceMut::new(&mut byte)], &mut control, RecvFlags::CMSG_CLOEXEC);
    rustix::io::retry_on_intr(&mut read).ok()?;
    control
        .drain()
        .find_map(|message| if let RecvAncillaryMessage::ScmRights(mut sent) = message { sent.next() } else { None })
}
