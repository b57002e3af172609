//! Mode `local`: all replicas in this process, each with its own socket and QUIC endpoint on loopback.
//!
//! Each core gets one thread with a fixed share of the replicas, so a replica's state and its endpoint stay in one
//! cache and need no hand-over between threads.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::cast::Cast;
use riftbench_core::observe::{Order, Report, Usage};
use riftbench_core::{ReplicaId, Time};
use riftbench_gossip::quic::{Authority, Socket};
use riftbench_report::Conclusion;
use riftbench_scenario::Tuning;

use crate::calibration::Timings;
use crate::packets::PacketSize;
use crate::processor::Station;
use crate::realtime::{Realtime, Remote};
use riftbench_system::Error;
use riftbench_system::machine::{self, Gauge, Meter};
use riftbench_system::{Cluster, Sample};
use riftbench_world::Clock;

pub(super) struct Local {
    clock: Clock,
    /// One for each thread. Replicas are dealt out to them in turn.
    remotes: Vec<Remote>,
    reports: Arc<Mutex<Vec<Report>>>,
    threads: Vec<JoinHandle<std::io::Result<()>>>,
    meter: Meter,
    gauge: Gauge,
    /// What the process had used before this run.
    cpu_before: Duration,
    packets: PacketSize,
    socket_buffer_bytes: Option<usize>,
}

impl Local {
    pub fn launch(cast: &Cast, tuning: &Tuning, timings: Option<&Timings>) -> Result<Self, Error> {
        let replicas = cast.world.replicas;
        let packets = PacketSize::on_loopback(tuning.packet_bytes as u16);
        let packets = packets.map_err(|error| Error::cannot_start("replicas", format_args!("{error:#}")))?;
        let mut meter = Meter::default();
        let mut local = Self {
            clock: Clock(Instant::now()),
            remotes: Vec::new(),
            reports: Arc::default(),
            threads: Vec::new(),
            cpu_before: meter.read(std::process::id()).unwrap_or_default().0,
            meter,
            gauge: Gauge::default(),
            packets,
            socket_buffer_bytes: None,
        };
        let bind = |_| Socket::bind((Ipv4Addr::LOCALHOST, 0).into(), tuning.socket_buffer_bytes);
        let sockets: Vec<_> = (0..replicas).map(bind).collect::<Result<_, _>>().map_err(|error| {
            let cause = format!("cannot open a UDP socket: {error}; each needs one open file (see `ulimit -n`)");
            Error::cannot_start(format_args!("{replicas} replicas"), cause)
        })?;
        local.socket_buffer_bytes = sockets.iter().map(|socket| socket.buffer_bytes).min();
        let peers: Arc<[SocketAddr]> = sockets.iter().map(|socket| socket.address).collect();

        let authority = Authority::new().map_err(|error| Error::cannot_start("TLS", error))?;
        let threads = tuning.threads.unwrap_or_else(machine::cores).min(replicas);
        let mut shares: Vec<Vec<_>> = (0..threads).map(|_| Vec::new()).collect();
        for (id, socket) in ReplicaId::all(replicas).zip(sockets) {
            let credentials = authority.issue(id).map_err(|error| Error::cannot_start("TLS", error))?;
            let (node, bytes) = (cast.node(id), local.packets.bytes);
            let station = Station::new(cast, id, node, local.clock, credentials, peers.clone(), bytes)?;
            shares[id.index() % threads].push((station, socket.udp));
        }
        for share in shares {
            let no_thread = |error| Error::cannot_start("a thread", error);
            let (replicas, remote) = Realtime::new(local.clock, share).map_err(no_thread)?;
            let (reports, timings) = (local.reports.clone(), timings.cloned());
            let report =
                move |new: &mut Vec<Report>| reports.lock().unwrap_or_else(PoisonError::into_inner).append(new);
            let thread = thread::Builder::new().name("replicas".into()).spawn(move || replicas.run(timings, report));
            local.threads.push(thread.map_err(no_thread)?);
            local.remotes.push(remote);
        }
        Ok(local)
    }
}

impl Cluster for Local {
    fn now(&self) -> Time {
        self.clock.now()
    }

    fn order(&mut self, to: ReplicaId, order: Order) {
        let threads = self.remotes.len();
        self.remotes[to.index() % threads].order(to.index() / threads, order);
    }

    fn advance(&mut self, time: Time, reports: &mut Vec<Report>) {
        thread::sleep(time - self.now());
        reports.append(&mut self.reports.lock().unwrap_or_else(PoisonError::into_inner));
    }

    fn lag(&self) -> Duration {
        Duration::from_millis(500)
    }

    fn sample(&mut self) -> Sample {
        let Some((cpu, rss_bytes)) = self.meter.read(std::process::id()) else { return Sample::default() };
        let (cpu, threads) = (cpu.saturating_sub(self.cpu_before), self.threads.len());
        (
            Some(Usage { cpu, rss_bytes, cores: threads.min(machine::cores()) }),
            vec![self.gauge.sample(self.now(), cpu, threads)],
        )
    }

    fn finish(&mut self, conclusion: &mut Conclusion) -> Result<(), Error> {
        self.packets.annotate(conclusion);
        conclusion.socket_buffer_bytes = self.socket_buffer_bytes.map(|bytes| bytes as u64);
        Ok(())
    }
}

impl Drop for Local {
    fn drop(&mut self) {
        self.remotes.clear();
        // A thread that is stuck inside a protocol must not keep the result from its reader.
        let patience = Instant::now() + Duration::from_secs(1);
        while Instant::now() < patience && !self.threads.iter().all(JoinHandle::is_finished) {
            thread::sleep(Duration::from_millis(5));
        }
    }
}
