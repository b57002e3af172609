//! Mode `emulate`: the real replica over real QUIC in virtual time, on processors whose work takes time.
//!
//! No packet arrives sooner than the shortest link allows. So within a window of that length the cores cannot affect
//! each other, and can run on any number of threads. What they sent is then handed over in the order of the cores.

mod world;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rayon::ThreadPool;
use rayon::prelude::*;
use riftbench_core::{ReplicaId, Time};
use riftbench_gossip::quic::Authority;
use riftbench_replica::{Experiment, Node, Order, Report, Usage};
use riftbench_report::Conclusion;
use riftbench_scenario::Cost;

use self::world::{Emulated, address};
use crate::clock::Clock;
use crate::processor::{Processor, Station, Work, World};
use crate::uplink::HOP;
use crate::{Cluster, Error, machine};

struct Core {
    processor: Processor,
    world: Emulated,
    /// While it sleeps, when it wakes unless a packet or an order comes first.
    alarm: Option<Duration>,
}

impl Core {
    /// When it next does something.
    fn next(&self) -> Duration {
        self.alarm.unwrap_or(self.world.clock)
    }

    fn wake_by(&mut self, time: Duration) {
        self.alarm = self.alarm.map(|alarm| alarm.min(time));
    }

    /// Takes every step that begins before `end`.
    fn run_until(&mut self, end: Duration) {
        while self.next() < end {
            if let Some(alarm) = self.alarm.take() {
                self.world.clock = self.world.clock.max(alarm);
                self.world.spend(&Work::one(Cost::Wake), 100);
                continue;
            }
            self.world.land();
            if !self.processor.step(&mut self.world) && !self.processor.begin_pass(&self.world) {
                // The system's sleep lasts whole milliseconds.
                let now = self.world.clock;
                let whole = |due: Duration| Duration::from_millis((due - now).as_nanos().div_ceil(1_000_000) as u64);
                let timer = self.processor.deadline().map(|due| now + whole(due));
                self.alarm = Some(timer.into_iter().chain(self.world.next_arrival()).min().unwrap_or(Duration::MAX));
            }
        }
    }
}

pub(super) struct Emulation {
    now: Duration,
    /// Replicas are dealt out to them in turn, as in mode `local`.
    cores: Vec<Core>,
    /// Each core's `next`, where a search finds it quickly.
    agenda: Vec<Duration>,
    window: Duration,
    threads: Option<Arc<ThreadPool>>,
    experiment: Arc<Experiment>,
}

impl Emulation {
    pub fn new(experiment: &Arc<Experiment>) -> Result<Self, Error> {
        let (scenario, clock) = (&experiment.scenario, Clock(Instant::now()));
        let peers: Arc<[SocketAddr]> = ReplicaId::all(scenario.replicas).map(address).collect();
        let no_tls = |error| Error::cannot_start("TLS", error);
        let authority = Authority::new().map_err(no_tls)?;
        let station = |&id: &ReplicaId| {
            let credentials = authority.issue(id).map_err(no_tls)?;
            Station::new(experiment, id, Node::in_memory(experiment, id), clock, credentials, peers.clone())
        };
        let count = scenario.replicas.div_ceil(scenario.hardware.replicas_per_core);
        let core = |index: usize| {
            let replicas: Vec<_> = ReplicaId::all(scenario.replicas).skip(index).step_by(count).collect();
            let processor = Processor::new(replicas.iter().map(station).collect::<Result<_, _>>()?);
            Ok(Core { processor, world: Emulated::new(scenario, replicas), alarm: Some(Duration::MAX) })
        };
        let shortest = experiment.plan.epochs().iter().map(|epoch| epoch.links.min_latency()).min();
        Ok(Self {
            now: Duration::ZERO,
            cores: (0..count).map(core).collect::<Result<_, Error>>()?,
            agenda: vec![Duration::MAX; count],
            window: HOP + shortest.unwrap_or_default(),
            threads: machine::workers(scenario),
            experiment: experiment.clone(),
        })
    }

    fn run_until(&mut self, time: Duration) {
        let (mut active, mut sent) = (Vec::new(), Vec::new());
        while let Some(start) = self.agenda.iter().copied().min().filter(|&start| start < time) {
            let end = time.min(start + self.window);
            active.clear();
            active.extend((0..self.cores.len()).filter(|&index| self.agenda[index] < end));
            if self.threads.is_some() && active.len() > 1 {
                let cores = self.cores.iter_mut().zip(&self.agenda).filter(|(_, next)| **next < end);
                cores.collect::<Vec<_>>().into_par_iter().for_each(|(core, _)| core.run_until(end));
            } else {
                active.iter().for_each(|&index| self.cores[index].run_until(end));
            }
            for &index in &active {
                self.agenda[index] = self.cores[index].next();
                sent.append(&mut self.cores[index].world.sent);
            }
            for datagram in sent.drain(..) {
                let (core, at) = self.rouse(datagram.to, datagram.arrival);
                core.world.expect(at, datagram);
            }
        }
        self.now = self.now.max(time);
    }

    /// Has a replica's core awake by `time`. Gives the core, and the replica's place on it.
    fn rouse(&mut self, id: ReplicaId, time: Duration) -> (&mut Core, usize) {
        let (index, at) = (id.index() % self.cores.len(), id.index() / self.cores.len());
        let core = &mut self.cores[index];
        core.wake_by(time);
        self.agenda[index] = core.next();
        (core, at)
    }
}

impl Cluster for Emulation {
    fn now(&self) -> Time {
        self.now.into()
    }

    fn order(&mut self, to: ReplicaId, order: Order) {
        let (core, at) = self.rouse(to, self.now);
        core.processor.order(at, order);
    }

    fn advance(&mut self, time: Time, reports: &mut Vec<Report>) {
        match self.threads.clone() {
            Some(threads) => threads.install(|| self.run_until(time - Time::ZERO)),
            None => self.run_until(time - Time::ZERO),
        }
        for Core { world, .. } in &mut self.cores {
            // The rest are of a step that ends later.
            let past = world.reports.iter().take_while(|report| report.time <= time).count();
            reports.extend(world.reports.drain(..past));
        }
    }

    fn lag(&self) -> Duration {
        Duration::ZERO
    }

    fn usage(&mut self) -> Option<Usage> {
        // A core may be in a step that ends later.
        let so_far = |core: &Core| core.world.busy.saturating_sub(core.world.clock.saturating_sub(self.now));
        Some(Usage { cpu: self.cores.iter().map(so_far).sum(), rss_bytes: 0, cores: self.cores.len() })
    }

    fn annotate(&self, conclusion: &mut Conclusion) {
        let tuning = &self.experiment.scenario.tuning;
        conclusion.packet_bytes = Some(tuning.packet_bytes.into());
        conclusion.socket_buffer_bytes = Some(tuning.socket_buffer_bytes as u64);
    }
}
