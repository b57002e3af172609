//! Mode `local`: all replicas in this process, each with its own socket and QUIC endpoint on loopback.
//!
//! Each core gets one thread with a fixed share of the replicas, so a replica's state and its endpoint stay in one
//! cache and need no hand-over between threads.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use riftbench_core::{ReplicaId, Time};
use riftbench_gossip::quic::{Authority, Socket};
use riftbench_replica::{Experiment, Node, Order, Report, Usage};
use riftbench_report::Conclusion;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};

use super::Cluster;
use crate::Error;
use crate::clock::Clock;
use crate::machine::{self, Meter};
use crate::quic::Endpoint;

pub(super) struct Local {
    clock: Clock,
    orders: Vec<UnboundedSender<Order>>,
    reports: Arc<Mutex<Vec<Report>>>,
    threads: Vec<JoinHandle<()>>,
    meter: Meter,
    /// What the process had used before this run.
    cpu_before: Duration,
    packet_bytes: u16,
    socket_buffer_bytes: Option<usize>,
}

fn cannot(what: &str, error: impl std::fmt::Display) -> Error {
    Error(format!("cannot start {what}: {error}"))
}

impl Local {
    pub fn launch(experiment: &Arc<Experiment>) -> Result<Self, Error> {
        let (replicas, tuning) = (experiment.scenario.replicas, &experiment.scenario.tuning);
        let mut meter = Meter::default();
        let mut local = Self {
            clock: Clock(Instant::now()),
            orders: Vec::new(),
            reports: Arc::default(),
            threads: Vec::new(),
            cpu_before: meter.read(std::process::id()).unwrap_or_default().0,
            meter,
            packet_bytes: tuning.packet_bytes,
            socket_buffer_bytes: None,
        };
        let runtime = |_| tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtimes = (0..tuning.threads.unwrap_or_else(machine::cores).min(replicas)).map(runtime);
        let runtimes: Vec<_> = runtimes.collect::<Result<_, _>>().map_err(|error| cannot("a runtime", error))?;

        let bind = |_| Socket::bind((Ipv4Addr::LOCALHOST, 0).into(), tuning.socket_buffer_bytes);
        let sockets: Vec<_> = (0..replicas).map(bind).collect::<Result<_, _>>().map_err(|error| {
            cannot(&format!("{replicas} replicas"), format!("{error}; each needs one open file (see `ulimit -n`)"))
        })?;
        local.socket_buffer_bytes = sockets.iter().map(Socket::buffer_bytes).min();
        let peers: Arc<[SocketAddr]> = sockets.iter().map(Socket::address).collect();

        let authority = Authority::new().map_err(|error| cannot("TLS", error))?;
        let mut shares: Vec<Vec<_>> = runtimes.iter().map(|_| Vec::new()).collect();
        for (id, socket) in ReplicaId::all(replicas).zip(sockets) {
            let thread = id.index() % runtimes.len();
            let _entered = runtimes[thread].enter();
            let endpoint = (authority.issue(id))
                .and_then(|credentials| {
                    Endpoint::start(experiment, id, local.clock, socket, credentials, peers.clone())
                })
                .map_err(|error| cannot(&format!("replica {id}"), error))?;
            let ((sender, orders), reports) = (unbounded_channel(), local.reports.clone());
            local.orders.push(sender);
            let report =
                move |new: &mut Vec<Report>| reports.lock().unwrap_or_else(PoisonError::into_inner).append(new);
            shares[thread].push(tokio::spawn(endpoint.drive(Node::in_memory(experiment, id), orders, report)));
        }
        for (runtime, tasks) in runtimes.into_iter().zip(shares) {
            let work = move || tasks.into_iter().for_each(|task| drop(runtime.block_on(task)));
            let thread = thread::Builder::new().name("replicas".into()).spawn(work);
            local.threads.push(thread.map_err(|error| cannot("a thread", error))?);
        }
        Ok(local)
    }
}

impl Cluster for Local {
    fn now(&self) -> Time {
        self.clock.now()
    }

    fn order(&mut self, to: ReplicaId, order: Order) {
        // A replica whose task has ended falls silent, and the run says so.
        self.orders[to.index()].send(order).ok();
    }

    fn advance(&mut self, time: Time, reports: &mut Vec<Report>) {
        thread::sleep(time - self.now());
        reports.append(&mut self.reports.lock().unwrap_or_else(PoisonError::into_inner));
    }

    fn lag(&self) -> Duration {
        Duration::from_millis(500)
    }

    fn usage(&mut self) -> Option<Usage> {
        let (cpu, rss_bytes) = self.meter.read(std::process::id())?;
        Some(Usage {
            cpu: cpu.saturating_sub(self.cpu_before),
            rss_bytes,
            cores: self.threads.len().min(machine::cores()),
        })
    }

    fn annotate(&self, conclusion: &mut Conclusion) {
        conclusion.packet_bytes = Some(self.packet_bytes.into());
        conclusion.socket_buffer_bytes = self.socket_buffer_bytes.map(|bytes| bytes as u64);
    }
}

impl Drop for Local {
    fn drop(&mut self) {
        self.orders.clear();
        // A thread that is stuck inside a protocol must not keep the result from its reader.
        let patience = Instant::now() + Duration::from_secs(1);
        while Instant::now() < patience && !self.threads.iter().all(JoinHandle::is_finished) {
            thread::sleep(Duration::from_millis(5));
        }
    }
}
