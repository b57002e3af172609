//! The hidden subcommand `agent`: it runs one host's share of the replicas, each as a child process.
//!
//! It listens on no port. It obeys whoever holds its standard input, and ends with all its replicas when that closes or
//! falls silent.

mod address;
mod replica;
mod slot;

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Write};
use std::net::SocketAddr;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use riftbench_core::observe::{Order, Report, Usage};
use riftbench_core::{Digest, ReplicaId, Time};
use riftbench_gossip::quic::Socket;
use riftbench_scenario::Source;

use self::replica::Orientation;
pub use self::replica::{Choose, serve as replica};
use self::slot::Slot;
use super::control::{self, Bound, FromAgent, HEARTBEAT, Job, Pong, REMARK, SILENCE, Start, ToAgent};
use super::host_clock;
use crate::packets::Prober;
use riftbench_system::machine::{self, Gauge, Meter};
use riftbench_system::say;
use riftbench_system::{Scratch, supervisor};
use riftbench_world::Clock;

/// How often the replicas' reports are collected. Waking for each one would cost more than the reports themselves.
const POLL: Duration = Duration::from_millis(20);

/// The host's copy of the trace.
const TRACE: &str = "trace";

/// The digest of this executable, by which a host tells whether it needs a fresh copy.
pub fn own_digest() -> Result<Digest> {
    let program = std::env::current_exe().and_then(std::fs::read).context("cannot read this executable")?;
    Ok(Digest::of(&program))
}

/// Runs until the orchestrator is gone.
pub fn serve(choose: &Choose) -> Result<()> {
    writeln!(io::stdout(), "{}", control::greeting())?;
    // Both directions have a thread, so that a connection that hangs cannot keep the replicas alive.
    let ((out, outgoing), (heard, incoming)) = (mpsc::channel(), mpsc::channel());
    let writer = thread::spawn(move || {
        for message in outgoing {
            io::stdout().write_all(&control::frame(&message))?;
            if matches!(message, FromAgent::Failed(_)) {
                break;
            }
        }
        io::stdout().flush()
    });
    let signalled = heard.clone();
    ctrlc::set_handler(move || drop(signalled.send(Err(io::Error::other("it was stopped by a signal")))))?;
    let pongs = out.clone();
    thread::spawn(move || listen(&heard, &pongs));

    let mut agent = Agent { choose, out: out.clone(), work: None };
    let outcome = agent.run(&incoming);
    drop(agent);
    if let Err(error) = &outcome {
        out.send(FromAgent::Failed(format!("{error:#}"))).ok();
        let patience = Instant::now() + HEARTBEAT;
        while !writer.is_finished() && Instant::now() < patience {
            thread::sleep(Duration::from_millis(5));
        }
    }
    outcome
}

/// Passes on what arrives. Pings are answered here, because any wait would blur the measurement of the clock.
fn listen(heard: &Sender<io::Result<ToAgent>>, out: &Sender<FromAgent>) {
    let mut input = BufReader::new(io::stdin());
    loop {
        let message = control::receive(&mut input);
        if let Ok(ToAgent::Ping(ping)) = message {
            out.send(FromAgent::Pong(Pong { ping, monotonic: host_clock::monotonic(), wall: host_clock::wall() })).ok();
        }
        let last = message.is_err();
        if heard.send(message).is_err() || last {
            return;
        }
    }
}

struct Agent<'a> {
    choose: &'a Choose<'a>,
    out: Sender<FromAgent>,
    work: Option<Work>,
}

impl Agent<'_> {
    fn run(&mut self, incoming: &mpsc::Receiver<io::Result<ToAgent>>) -> Result<()> {
        let [mut heard, mut polled, mut reported] = [Instant::now(); 3];
        loop {
            match incoming.recv_timeout(POLL.saturating_sub(polled.elapsed())) {
                Ok(Ok(message)) => {
                    self.obey(message)?;
                    heard = Instant::now();
                }
                Ok(Err(error)) if error.kind() == ErrorKind::UnexpectedEof => return Ok(()),
                Ok(Err(error)) => return Err(error.into()),
                Err(RecvTimeoutError::Timeout) if heard.elapsed() < SILENCE => {}
                Err(_) => bail!("the orchestrator was silent for {} s", SILENCE.as_secs()),
            }
            if polled.elapsed() >= POLL {
                polled = Instant::now();
                let reports = self.work.as_mut().map(Work::poll).unwrap_or_default();
                // Each message wakes every `ssh` and `sshd` on its way, and a jump host has those of all hosts.
                if !reports.is_empty() || reported.elapsed() >= HEARTBEAT {
                    reported = polled;
                    self.out.send(FromAgent::Reports(reports))?;
                }
                if let Some(sizes) = self.work.as_mut().and_then(Work::step_probe) {
                    self.out.send(FromAgent::Probed(sizes))?;
                }
            }
        }
    }

    fn obey(&mut self, message: ToAgent) -> Result<()> {
        let answer = match (message, &mut self.work) {
            (ToAgent::Ping(_), _) => return Ok(()),
            (ToAgent::Job(job), None) => {
                let (work, bound) = Work::prepare(job, self.choose)?;
                self.work = Some(work);
                FromAgent::Bound(bound)
            }
            (ToAgent::Trace(piece), Some(work)) => return work.append_to_trace(&piece),
            (ToAgent::Probe { token, packet_bytes, peers }, Some(work)) => {
                return work.probe(token, packet_bytes, &peers);
            }
            (ToAgent::Start(start), Some(work)) => work.start(start, &self.out).map(|()| FromAgent::Ready)?,
            (ToAgent::Order(id, order), Some(work)) => return work.order(id, order),
            (ToAgent::Measure, Some(work)) => work.measure(),
            _ => bail!("the orchestrator's messages came out of order"),
        };
        Ok(self.out.send(answer)?)
    }
}

/// An agent's job under way.
struct Work {
    job: Job,
    /// Until the start, which makes a slot of each.
    sockets: Vec<Socket>,
    /// Until the start, with whether its sizes have been given.
    prober: Option<(Prober, bool)>,
    slots: Vec<Slot>,
    /// After the slots, so that the replicas are gone before their stores.
    state: Scratch,
    clock: Clock,
    load_start: Option<Time>,
    reports: Vec<Report>,
    meter: Meter,
    gauge: Gauge,
}

impl Work {
    fn prepare(job: Job, choose: &Choose) -> Result<(Self, Bound)> {
        let scenario = Source::parse("the scenario", &job.scenario)?.resolve()?;
        choose(&scenario.protocol)?;
        supervisor::make_room(job.replicas.len());
        let state = Scratch::create(job.state_dir.as_deref())?;
        let ip = address::find(job.listen)?;
        let bind = |id: &ReplicaId| {
            let port = job.first_port.map_or(Ok(0), |first| u16::try_from(usize::from(first) + id.index()))?;
            let address = (ip, port).into();
            Socket::bind(address, scenario.tuning.socket_buffer_bytes)
                .with_context(|| format!("replica {id} cannot listen on {address}"))
        };
        let sockets: Vec<_> = job.replicas.iter().map(bind).collect::<Result<_>>()?;
        let bound = Bound {
            addresses: sockets.iter().map(|socket| socket.address).collect(),
            socket_buffer_bytes: sockets.iter().map(|socket| socket.buffer_bytes).min().unwrap_or_default(),
            machine: machine::describe(),
        };
        say(format_args!("{REMARK}process {} keeps its stores in {}", std::process::id(), state.path().display()));
        let (clock, reports, meter) = (Clock(Instant::now()), Vec::new(), Meter::default());
        let (slots, gauge) = (Vec::new(), Gauge::default());
        Ok((Self { job, sockets, prober: None, slots, state, clock, load_start: None, reports, meter, gauge }, bound))
    }

    fn append_to_trace(&self, piece: &[u8]) -> Result<()> {
        let file = File::options().create(true).append(true).open(self.state.path().join(TRACE));
        let context = || format!("cannot copy the trace to {}", self.state.path().display());
        file.and_then(|mut file| file.write_all(piece)).with_context(context)
    }

    fn probe(&mut self, token: u64, packet_bytes: u16, peers: &[SocketAddr]) -> Result<()> {
        let socket = self.sockets.first().context("there is no socket to probe from")?.udp.try_clone()?;
        self.prober = Some((Prober::new(socket, token, packet_bytes, peers)?, false));
        Ok(())
    }

    /// Gives the sizes once.
    fn step_probe(&mut self) -> Option<Vec<Option<u16>>> {
        let (prober, given) = self.prober.as_mut()?;
        prober.step().filter(|_| !std::mem::replace(given, true))
    }

    fn start(
        &mut self,
        Start { zero, peers, credentials, packet_bytes }: Start,
        out: &Sender<FromAgent>,
    ) -> Result<()> {
        self.prober = None;
        self.clock = host_clock::run_clock(zero);
        let program = std::env::current_exe().context("cannot find this executable")?;
        for ((&id, socket), credentials) in self.job.replicas.iter().zip(self.sockets.drain(..)).zip(credentials) {
            let orientation = Orientation {
                id,
                job: self.job.clone(),
                trace: self.state.path().join(TRACE),
                store: self.state.path().join(format!("replica-{id}")),
                first_life: true,
                load_start: None,
                standing: Vec::new(),
                peers: peers.clone(),
                zero,
                credentials,
                packet_bytes,
            };
            self.slots.push(Slot::new(program.clone(), orientation, socket.udp, self.clock, out.clone()));
        }
        Ok(())
    }

    fn order(&mut self, id: ReplicaId, order: Order) -> Result<()> {
        if let (Order::Begin(time), None) = (order, self.load_start) {
            self.load_start = Some(time);
            let wall = host_clock::wall() + time.as_micros() as i64 - self.clock.now().as_micros() as i64;
            say(format_args!("{REMARK}the load starts at Unix time {:.3}", wall as f64 / 1e6));
        }
        let slot = self.slots.iter_mut().find(|slot| slot.id() == id);
        slot.with_context(|| format!("replica {id} is not on this host"))?.obey(order, &mut self.reports);
        Ok(())
    }

    fn poll(&mut self) -> Vec<Report> {
        self.slots.iter_mut().for_each(|slot| slot.poll(&mut self.reports));
        std::mem::take(&mut self.reports)
    }

    fn measure(&mut self) -> FromAgent {
        let mut usage = Usage { cores: machine::cores().min(self.slots.len()), ..Usage::default() };
        for (cpu, rss_bytes) in self.slots.iter_mut().map(|slot| slot.usage(&mut self.meter)) {
            usage.cpu += cpu;
            usage.rss_bytes += rss_bytes;
        }
        FromAgent::Usage(usage, self.gauge.sample(self.clock.now(), usage.cpu, self.slots.len()).into())
    }
}

impl Drop for Work {
    fn drop(&mut self) {
        // All are killed before any is waited for, so that they end side by side.
        self.slots.iter().for_each(Slot::dismiss);
    }
}
