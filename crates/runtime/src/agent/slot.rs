//! One replica through all its processes: a crash is SIGKILL, a pause is SIGSTOP, and a restart is a new process.
//!
//! A process's standard input is a two-way channel for orders and reports, its standard output is its UDP socket, and
//! its standard error is its log.

use std::fmt::Display;
use std::io::{self, ErrorKind, Read, Write};
use std::mem::discriminant;
use std::net::UdpSocket;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::Command;
use std::sync::mpsc::Sender;
use std::time::Duration;

use riftbench_core::observe::{News, Order, Report};
use riftbench_core::{ReplicaId, Time};
use riftbench_system::machine::{self, Meter};
use riftbench_system::supervisor::{Process, Signal, Tether};
use riftbench_world::Clock;

use super::replica::{Orientation, stamp};
use crate::control::{self, FromAgent};

/// The most that is taken from a channel at a time. It exceeds a socket's buffer, so one read takes all that a dead
/// replica left.
const READ_BYTES: u64 = 4 << 20;

pub(super) struct Slot {
    program: PathBuf,
    orientation: Orientation,
    /// It stays open here, so that nothing else can take the port while the replica is down.
    socket: UdpSocket,
    clock: Clock,
    /// Where its log goes.
    out: Sender<FromAgent>,
    life: Option<Life>,
    /// What the processes before this one used.
    earlier_cpu: Duration,
}

struct Life {
    process: Process,
    channel: UnixStream,
    unparsed: Vec<u8>,
    paused: bool,
    resumed: Option<Time>,
    killed: Option<Time>,
    /// Whether it has said why it ends.
    explained: bool,
    cpu: Duration,
    /// The count of its control group as it started.
    memory_kills: Option<u64>,
}

impl Slot {
    pub fn new(
        program: PathBuf,
        orientation: Orientation,
        socket: UdpSocket,
        clock: Clock,
        out: Sender<FromAgent>,
    ) -> Self {
        Self { program, orientation, socket, clock, out, life: None, earlier_cpu: Duration::ZERO }
    }

    pub fn id(&self) -> ReplicaId {
        self.orientation.id
    }

    pub fn obey(&mut self, order: Order, reports: &mut Vec<Report>) {
        match order {
            Order::Restart => return self.restart(reports),
            Order::Begin(time) => self.orientation.load_start = Some(time),
            Order::Aim(..) => self.orientation.standing.push(order),
            Order::Clock(_) | Order::SyncDelay(_) | Order::Lie(_) | Order::Listen(_) => {
                self.orientation.standing.retain(|earlier| discriminant(earlier) != discriminant(&order));
                self.orientation.standing.push(order);
            }
            _ => {}
        }
        let now = self.clock.now();
        let Some(life) = self.life.as_mut().filter(|life| life.killed.is_none()) else { return };
        let (signal, done) = match order {
            Order::Crash => (Signal::KILL, "killed with SIGKILL"),
            Order::Pause => (Signal::STOP, "frozen with SIGSTOP"),
            Order::Resume => (Signal::CONT, "resumed with SIGCONT"),
            Order::Check if life.paused => return,
            // It is lost on a replica that has ended or has long stopped reading. Its silence tells the run.
            _ => return drop(life.channel.write_all(&control::frame(&order))),
        };
        life.process.signal(signal);
        life.paused = order == Order::Pause;
        life.killed = (order == Order::Crash).then_some(now);
        life.resumed = (order == Order::Resume).then_some(now).or(life.resumed);
        self.note(done);
    }

    /// Ends it with the run, which is no crash.
    pub fn dismiss(&self) {
        self.life.iter().for_each(|life| life.process.signal(Signal::KILL));
    }

    /// Collects what the replica has said, and notices if it has ended.
    pub fn poll(&mut self, reports: &mut Vec<Report>) {
        if self.life.as_mut().is_some_and(|life| !life.collect(reports)) {
            self.bury(reports);
        }
    }

    /// The CPU time of all its processes, and the memory of the present one.
    pub fn usage(&mut self, meter: &mut Meter) -> (Duration, u64) {
        let Some(life) = &mut self.life else { return (self.earlier_cpu, 0) };
        let (cpu, rss_bytes) = meter.read(life.process.id()).unwrap_or_default();
        life.cpu = life.cpu.max(cpu);
        (self.earlier_cpu + life.cpu, rss_bytes)
    }

    fn restart(&mut self, reports: &mut Vec<Report>) {
        self.bury(reports);
        match self.spawn() {
            Ok(life) => (self.life, self.orientation.first_life) = (Some(life), false),
            Err(error) => reports.push(self.death(format!("cannot be started: {error}"))),
        }
    }

    fn spawn(&self) -> io::Result<Life> {
        let ((mut channel, theirs), mut command) = (UnixStream::pair()?, Command::new(&self.program));
        let (id, out, memory_kills) = (self.id(), self.out.clone(), machine::memory_kills());
        command
            .args(["replica", &id.to_string()])
            .stdin(OwnedFd::from(theirs))
            .stdout(OwnedFd::from(self.socket.try_clone()?));
        let process = Process::start(command, Tether::Tied, move |text| {
            drop(out.send(FromAgent::Log(id, text.to_vec().into())))
        })?;
        self.note(format_args!("started as process {}", process.id()));
        channel.write_all(&control::frame(&self.orientation))?;
        channel.set_nonblocking(true)?;
        let (unparsed, paused, resumed, killed, explained, cpu) = Default::default();
        Ok(Life { process, channel, unparsed, paused, resumed, killed, explained, cpu, memory_kills })
    }

    /// Ends the present process, if any. Its last reports go ahead of the news of its end.
    fn bury(&mut self, reports: &mut Vec<Report>) {
        let Some(mut life) = self.life.take() else { return };
        let status = life.process.kill();
        // Its log gets its last words ahead of ours.
        life.process.ending(Duration::from_millis(50));
        life.collect(reports);
        self.earlier_cpu += life.cpu;
        let cause = match life.killed {
            _ if life.explained => return,
            Some(time) => return reports.push(Report { replica: self.id(), time, news: News::Down }),
            None if status.signal() == Some(Signal::KILL.as_raw()) && machine::memory_kills() > life.memory_kills => {
                format!(
                    "was killed for lack of memory, of which its host allows {} MiB",
                    machine::describe().memory_bytes >> 20
                )
            }
            None => format!("ended unexpectedly ({status}); see logs/replica-{}.log", self.id()),
        };
        self.note(&cause);
        reports.push(self.death(cause));
    }

    fn death(&self, cause: String) -> Report {
        Report { replica: self.id(), time: self.clock.now(), news: News::Died(cause) }
    }

    fn note(&self, text: impl Display) {
        let stamp = stamp(self.orientation.load_start, self.clock.now());
        self.out.send(FromAgent::Log(self.id(), format!("{stamp} {text}\n").into_bytes().into())).ok();
    }
}

impl Life {
    /// Says whether the replica may have more to say.
    fn collect(&mut self, reports: &mut Vec<Report>) -> bool {
        let open = match (&self.channel).take(READ_BYTES).read_to_end(&mut self.unparsed) {
            Ok(count) => count as u64 == READ_BYTES,
            Err(error) => error.kind() == ErrorKind::WouldBlock,
        };
        let Ok(lists) = control::take_whole::<Vec<Report>>(&mut self.unparsed) else { return false };
        for mut report in lists.into_iter().flatten() {
            match &mut report.news {
                News::Died(_) => self.explained = true,
                // The pause made it late, not the machine.
                News::Status(status) if self.resumed.is_some() => {
                    status.lateness = Duration::ZERO;
                    self.resumed = self.resumed.filter(|&resumed| report.time < resumed);
                }
                _ => {}
            }
            reports.push(report);
        }
        open
    }
}
