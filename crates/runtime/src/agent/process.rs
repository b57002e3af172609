//! One replica process, as its agent holds it.
//!
//! Its standard input is a two-way channel for orders and reports, its standard output is its UDP socket, and its
//! standard error is its log. Signals go only to a child that has not been reaped, whose id no other process can have.

use std::io::{self, ErrorKind, Read, Write};
use std::net::UdpSocket;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::process::{Child, Command, ExitStatus};

use riftbench_replica::{Order, Report};
use rustix::process::{Pid, Signal, kill_process};

use super::replica::Orientation;
use crate::control;

/// The most that is taken from one stream at a time, so that a replica that never stops printing cannot hold up the
/// others. It exceeds a socket's buffer, so one read takes all that a dead replica left.
const READ_BYTES: u64 = 4 << 20;

/// Dropping it kills the process.
pub(super) struct Process {
    child: Child,
    channel: UnixStream,
    log: UnixStream,
    unparsed: Vec<u8>,
}

impl Process {
    pub fn spawn(program: &Path, orientation: &Orientation, socket: &UdpSocket) -> io::Result<Self> {
        let ((channel, their_channel), (log, their_log)) = (UnixStream::pair()?, UnixStream::pair()?);
        let child = Command::new(program)
            .args(["replica", &orientation.id.to_string()])
            .stdin(OwnedFd::from(their_channel))
            .stdout(OwnedFd::from(socket.try_clone()?))
            .stderr(OwnedFd::from(their_log))
            .spawn()?;
        let mut process = Self { child, channel, log, unparsed: Vec::new() };
        process.channel.write_all(&control::frame(orientation))?;
        process.channel.set_nonblocking(true)?;
        process.log.set_nonblocking(true)?;
        Ok(process)
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// An order is lost on a replica that has ended or has long stopped reading. Its silence tells the run.
    pub fn tell(&mut self, order: Order) {
        self.channel.write_all(&control::frame(&order)).ok();
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).ok();
    }

    /// What it has reported since the last call, and whether there may be more.
    pub fn reports(&mut self) -> io::Result<(Vec<Report>, bool)> {
        let open = read_waiting(&self.channel, &mut self.unparsed);
        let lists: Vec<Vec<Report>> = control::take_whole(&mut self.unparsed)?;
        Ok((lists.into_iter().flatten().collect(), open))
    }

    /// What it has printed since the last call.
    pub fn printed(&mut self) -> Vec<u8> {
        let mut text = Vec::new();
        read_waiting(&self.log, &mut text);
        text
    }

    /// Kills it if it still runs, and waits until it is gone. No signal may follow.
    pub fn reap(&mut self) -> io::Result<ExitStatus> {
        self.child.kill()?;
        self.child.wait()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.reap().ok();
    }
}

/// Appends what has arrived, and says whether the stream is still open.
fn read_waiting(stream: &UnixStream, into: &mut Vec<u8>) -> bool {
    match stream.take(READ_BYTES).read_to_end(into) {
        Ok(count) => count as u64 == READ_BYTES,
        Err(error) => error.kind() == ErrorKind::WouldBlock,
    }
}
