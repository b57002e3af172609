//! One node over all its lives: the lines that go in and out, each way within a bound.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::time::Duration;

use riftbench_core::observe::Status;
use riftbench_core::{ReplicaId, Time};
use riftbench_system::{Error, Log, excerpt};

use crate::conduct::Conduct;
use crate::process::Child;

/// The most that is read from one node before the others have their turn: what a pipe holds.
pub(crate) const CHUNK_BYTES: usize = 64 << 10;
const LAST_LINE_BYTES: usize = 1024;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// It is the system under test.
    Replica,
    /// It translates for a server.
    Client,
}

impl Role {
    /// The scenario's table for it.
    pub fn table(self) -> &'static str {
        if self == Self::Client { "server" } else { "node" }
    }

    /// What messages put before its name.
    pub fn who(self) -> &'static str {
        if self == Self::Client { "the client of" } else { "node" }
    }

    /// The name of its log.
    pub fn log(self, id: ReplicaId) -> String {
        if self == Self::Client { format!("n{id}-client") } else { format!("n{id}") }
    }
}

pub(crate) struct Node {
    pub id: ReplicaId,
    pub role: Role,
    /// Whether it has ever shown that it serves, and its last answer to the read that asks.
    pub probed: bool,
    pub last_probe: String,
    /// `None` while it is down.
    pub life: Option<Life>,
    pub log: Log,
    /// Since the last one was reported.
    pub status: Status,
    /// Its messages to other nodes, of which older ones count less.
    pub activity: f64,
    /// The most that one line, or all its unread input, may take.
    share_bytes: usize,
}

/// A fault of the program's.
pub(crate) struct Blame {
    /// The first node to show it.
    pub id: ReplicaId,
    /// Such as `node`.
    pub who: &'static str,
    /// What it did, such as `exited with status 1`.
    pub problem: String,
    /// What it printed last, on lines of its own.
    pub last_output: String,
}

impl Blame {
    /// Adds the `lines` under a `heading` such as `last output`, unless they are all empty.
    pub fn quoting(mut self, heading: &str, lines: &[String]) -> Self {
        if lines.iter().any(|line| !line.is_empty()) {
            self.last_output += &format!("\n  its {heading}:\n    {}", lines.join("\n    "));
        }
        self
    }

    /// Says so if there was nothing to quote.
    pub fn or_silent(mut self) -> Self {
        if self.last_output.is_empty() {
            self.last_output += "\n  it printed nothing";
        }
        self
    }
}

impl From<Blame> for Error {
    fn from(Blame { id, who, problem, last_output }: Blame) -> Self {
        Self::Setup(format!("{who} n{id} {problem}{last_output}"))
    }
}

pub(crate) struct Life {
    pub child: Child,
    pub paused: bool,
    /// The term in which it says that it leads.
    pub leads: Option<u64>,
    /// Since when it owes the answer to `init` or to the workload's greeting, and the type of that request.
    pub uninitialised: Option<Time>,
    pub owed: String,
    pub conduct: Conduct,
    /// Its peers' messages, until it is known to have its name. Many programs answer each line on a thread of its own.
    held: Option<Vec<u8>>,
    /// What the pipe has had no room for, and how much it has taken.
    unwritten: VecDeque<u8>,
    written_bytes: u64,
    /// Output after the last line break, and the start of the line before.
    partial: Vec<u8>,
    last_line: Vec<u8>,
}

impl Life {
    pub fn new(child: Child, now: Time) -> Self {
        let (mut conduct, unwritten, partial, last_line): (Conduct, _, _, _) = Default::default();
        conduct.excuse(now);
        Self {
            child,
            paused: false,
            leads: None,
            uninitialised: Some(now),
            owed: "init".into(),
            conduct,
            held: Some(Vec::new()),
            unwritten,
            written_bytes: 0,
            partial,
            last_line,
        }
    }

    /// Learns that it has its name: it has answered `init`, or written to a peer.
    pub fn on_named(&mut self) {
        self.unwritten.extend(self.held.take().unwrap_or_default());
    }

    pub fn has_unwritten(&self) -> bool {
        !self.unwritten.is_empty()
    }

    /// How long it has left input unread.
    pub fn neglect(&mut self, now: Time) -> Duration {
        let in_pipe = rustix::io::ioctl_fionread(&self.child.stdin).unwrap_or(0);
        self.conduct.neglect(now, self.written_bytes.saturating_sub(in_pipe), in_pipe > 0 || self.has_unwritten())
    }

    /// Whether it has printed something that lacks its line break.
    pub fn has_partial_line(&self) -> bool {
        !self.partial.is_empty()
    }

    /// Why a pipe has closed. The system closes them a moment before it says that the process has ended.
    fn closed(&mut self, pipe: &str) -> String {
        self.child.ending(Duration::from_secs(1)).unwrap_or_else(|| format!("closed its standard {pipe}"))
    }
}

fn is_passing(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}

/// The errors of these methods complete a sentence about the node, for [`blame`](Self::blame).
impl Node {
    pub fn new(id: ReplicaId, role: Role, log: Log, share_bytes: usize) -> Self {
        let (probed, last_probe, status) = Default::default();
        Self { id, role, probed, last_probe, life: None, log, status, activity: 0.0, share_bytes }
    }

    /// Whether it is up, or paused, and has answered `init`.
    pub fn is_serving(&self) -> bool {
        self.life.as_ref().is_some_and(|life| life.uninitialised.is_none())
    }

    /// Queues a line for it, unless it is down or has too much unread.
    pub fn give(&mut self, line: &[u8]) -> bool {
        let life = self.life.as_mut().filter(|life| life.unwritten.len() < self.share_bytes);
        life.map(|life| life.unwritten.extend(line)).is_some()
    }

    /// The same for a line from a peer.
    pub fn give_from_peer(&mut self, line: &[u8]) -> bool {
        match self.life.as_mut().and_then(|life| life.held.as_mut()) {
            Some(held) => (held.len() < self.share_bytes).then(|| held.extend(line)).is_some(),
            None => self.give(line),
        }
    }

    /// Writes as much as its pipe takes.
    pub fn flush(&mut self) -> Result<(), String> {
        while let Some(life) = self.life.as_mut().filter(|life| life.has_unwritten()) {
            let (front, back) = life.unwritten.as_slices();
            match life.child.stdin.write_vectored(&[io::IoSlice::new(front), io::IoSlice::new(back)]) {
                Ok(count) => {
                    life.unwritten.drain(..count);
                    life.written_bytes += count as u64;
                }
                Err(error) if is_passing(&error) => break,
                Err(_) => return Err(life.closed("input")),
            }
        }
        Ok(())
    }

    /// Reads once, and leaves in `lines` those that are whole now. `chunk` is scratch space.
    pub fn read(&mut self, chunk: &mut [u8], lines: &mut Vec<u8>) -> Result<(), String> {
        lines.clear();
        let Some(life) = &mut self.life else { return Ok(()) };
        let text = match life.child.stdout.read(chunk) {
            Ok(count @ 1..) => &chunk[..count],
            Err(error) if is_passing(&error) => return Ok(()),
            _ => return Err(life.closed("output")),
        };
        let counts = &mut life.conduct.counts;
        (counts.bytes, counts.reads) = (counts.bytes + text.len() as u64, counts.reads + 1);
        counts.full_reads += u64::from(2 * text.len() >= CHUNK_BYTES);
        let (whole, rest) = text.split_at(text.iter().rposition(|&byte| byte == b'\n').map_or(0, |at| at + 1));
        if !whole.is_empty() {
            lines.append(&mut life.partial);
            lines.extend_from_slice(whole);
            counts.messages += whole.iter().filter(|&&byte| byte == b'\n').count() as u64;
            let last = lines.trim_ascii_end().rsplit(|&byte| byte == b'\n').next().unwrap_or_default();
            life.last_line.clear();
            life.last_line.extend(last.iter().take(LAST_LINE_BYTES));
        }
        life.partial.extend_from_slice(rest);
        if life.partial.len() > self.share_bytes {
            return Err(format!(
                "printed a line of over {} MiB, which is the limit for a message",
                self.share_bytes >> 20
            ));
        }
        Ok(())
    }

    /// What it has done, with what it printed last.
    pub fn blame(&mut self, problem: String) -> Blame {
        // Its last words may still be on their way.
        self.life.as_ref().and_then(|life| life.child.ending(Duration::from_millis(100)));
        let line = self.life.as_ref().map(|life| if life.has_partial_line() { &life.partial } else { &life.last_line });
        let blame = Blame { id: self.id, who: self.role.who(), problem, last_output: String::new() }
            .quoting("last standard output", line.map(|line| excerpt(line)).as_slice())
            .quoting("last standard error", &self.log.last_lines());
        if self.life.is_some() { blame.or_silent() } else { blame }
    }
}
