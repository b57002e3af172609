//! Mode `emulate`: the real replica over real QUIC in virtual time, on processors whose work takes time.
//!
//! No packet arrives sooner than the shortest link allows. So within a window of that length the cores cannot affect
//! each other, and can run on any number of threads. What they sent is then handed over in the order of the cores.

mod surroundings;

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use rayon::ThreadPool;
use rayon::prelude::*;
use riftbench_core::observe::{Order, Report, Usage};
use riftbench_core::{ReplicaId, Time};
use riftbench_gossip::quic::Authority;
use riftbench_report::Conclusion;
use riftbench_scenario::{Cost, Scenario, Tuning};

use self::surroundings::{Emulated, address};
use crate::cast::{Cast, workers};
use crate::processor::{Processor, Station, Surroundings, Work};
use riftbench_system::{Cluster, Error, Sample};
use riftbench_world::Clock;
use riftbench_world::HOP;

struct Core {
    processor: Processor,
    around: Emulated,
    /// While it sleeps, when it wakes unless a packet or an order comes first.
    alarm: Option<Duration>,
}

impl Core {
    /// When it next does something.
    fn next(&self) -> Duration {
        self.alarm.unwrap_or(self.around.clock)
    }

    fn wake_by(&mut self, time: Duration) {
        self.alarm = self.alarm.map(|alarm| alarm.min(time));
    }

    /// Takes every step that begins before `end`.
    fn run_until(&mut self, end: Duration) {
        while self.next() < end {
            if let Some(alarm) = self.alarm.take() {
                self.around.clock = self.around.clock.max(alarm);
                self.around.spend(&Work::one(Cost::Wake), 100);
                continue;
            }
            self.around.land();
            if !self.processor.step(&mut self.around) && !self.processor.begin_pass(&self.around) {
                // The system's sleep lasts whole milliseconds.
                let now = self.around.clock;
                let whole = |due: Duration| Duration::from_millis((due - now).as_nanos().div_ceil(1_000_000) as u64);
                let timer = self.processor.deadline().map(|due| now + whole(due));
                self.alarm = Some(timer.into_iter().chain(self.around.next_arrival()).min().unwrap_or(Duration::MAX));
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
    tuning: Tuning,
}

impl Emulation {
    pub fn new(cast: &Cast, scenario: &Scenario) -> Result<Self, Error> {
        let (packet_bytes, clock) = (scenario.tuning.packet_bytes as u16, Clock(Instant::now()));
        let peers: Arc<[SocketAddr]> = ReplicaId::all(scenario.replicas).map(address).collect();
        let no_tls = |error| Error::cannot_start("TLS", error);
        let authority = Authority::new().map_err(no_tls)?;
        let station = |&id: &ReplicaId| {
            let credentials = authority.issue(id).map_err(no_tls)?;
            Station::new(cast, id, cast.node(id), clock, credentials, peers.clone(), packet_bytes)
        };
        let count = scenario.replicas.div_ceil(scenario.hardware.replicas_per_core);
        let core = |index: usize| {
            let replicas: Vec<_> = ReplicaId::all(scenario.replicas).skip(index).step_by(count).collect();
            let processor = Processor::new(replicas.iter().map(station).collect::<Result<_, _>>()?);
            Ok(Core { processor, around: Emulated::new(scenario, replicas), alarm: Some(Duration::MAX) })
        };
        let shortest = cast.world.epochs().iter().map(|epoch| epoch.links.min_latency()).min();
        Ok(Self {
            now: Duration::ZERO,
            cores: (0..count).map(core).collect::<Result<_, Error>>()?,
            agenda: vec![Duration::MAX; count],
            window: HOP + shortest.unwrap_or_default(),
            threads: workers(scenario),
            tuning: scenario.tuning.clone(),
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
                sent.append(&mut self.cores[index].around.sent);
            }
            for datagram in sent.drain(..) {
                let (core, at) = self.rouse(datagram.to, datagram.arrival);
                core.around.expect(at, datagram);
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
        for Core { around, .. } in &mut self.cores {
            // The rest are of a step that ends later.
            let past = around.reports.iter().take_while(|report| report.time <= time).count();
            reports.extend(around.reports.drain(..past));
        }
    }

    fn sample(&mut self) -> Sample {
        // A core may be in a step that ends later.
        let so_far = |core: &Core| core.around.busy.saturating_sub(core.around.clock.saturating_sub(self.now));
        (Some(Usage { cpu: self.cores.iter().map(so_far).sum(), rss_bytes: 0, cores: self.cores.len() }), Vec::new())
    }

    fn finish(&mut self, conclusion: &mut Conclusion) -> Result<(), Error> {
        conclusion.packet_bytes = Some(self.tuning.packet_bytes as u64);
        conclusion.socket_buffer_bytes = Some(self.tuning.socket_buffer_bytes as u64);
        Ok(())
    }
}
