//! Mode `emulate`: the real replica over real QUIC in virtual time, on processors whose work takes time.

mod agenda;
mod core;
mod surroundings;

use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use rayon::ThreadPool;
use riftbench_core::observe::{Order, Report, Usage};
use riftbench_core::{ReplicaId, Time};
use riftbench_gossip::quic::Authority;
use riftbench_report::Conclusion;
use riftbench_scenario::{Scenario, Tuning};

use self::agenda::Agenda;
use self::core::Core;
use self::surroundings::{Emulated, address};
use crate::cast::{Cast, workers};
use crate::processor::{Processor, Station};
use riftbench_system::{Cluster, Error, Sample};
use riftbench_world::Clock;
use riftbench_world::HOP;

/// About a dozen of a hundred cores are due at any moment, and more threads would only wait for each other.
pub const MOST_THREADS: usize = 8;

pub(super) struct Emulation {
    now: Duration,
    /// Replicas are dealt out to the cores in turn, as in mode `local`.
    cores: usize,
    agenda: Mutex<Agenda>,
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
            Ok(Core::new(processor, Emulated::new(scenario, replicas)))
        };
        let shortest = cast.world.epochs().iter().map(|epoch| epoch.links.min_latency()).min();
        let (cores, threads) =
            ((0..count).map(core).collect::<Result<_, Error>>()?, workers(scenario, count.min(MOST_THREADS)));
        let working = threads.as_ref().map_or(1, |threads| threads.current_num_threads());
        let agenda = Agenda::new(cores, HOP + shortest.unwrap_or_default(), working).into();
        Ok(Self { now: Duration::ZERO, cores: count, agenda, threads, tuning: scenario.tuning.clone() })
    }

    fn agenda(&mut self) -> &mut Agenda {
        self.agenda.get_mut().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Cluster for Emulation {
    fn now(&self) -> Time {
        self.now.into()
    }

    fn order(&mut self, to: ReplicaId, order: Order) {
        let (index, at, now) = (to.index() % self.cores, to.index() / self.cores, self.now);
        // To wake a core costs time, and a run that is listened to must not differ from one that is not.
        let wakes = if let Order::Listen(_) = order { Duration::MAX } else { now };
        self.agenda().rouse(index, wakes).processor.order(at, order);
    }

    fn advance(&mut self, time: Time, reports: &mut Vec<Report>) {
        let work = |thread| Agenda::work(&self.agenda, thread, time - Time::ZERO);
        match &self.threads {
            Some(threads) => drop(threads.broadcast(|context| work(context.index()))),
            None => work(0),
        }
        self.now = self.now.max(time - Time::ZERO);
        for Core { around, .. } in self.agenda().cores() {
            // The rest are of a step that ends later.
            let past = around.reports.iter().take_while(|report| report.time <= time).count();
            reports.extend(around.reports.drain(..past));
        }
    }

    fn sample(&mut self) -> Sample {
        // A core may be in a step that ends later.
        let now = self.now;
        let so_far = |core: &mut Core| core.around.busy.saturating_sub(core.around.clock.saturating_sub(now));
        (Some(Usage { cpu: self.agenda().cores().map(so_far).sum(), rss_bytes: 0, cores: self.cores }), Vec::new())
    }

    fn finish(&mut self, conclusion: &mut Conclusion) -> Result<(), Error> {
        conclusion.packet_bytes = Some(self.tuning.packet_bytes as u64);
        conclusion.socket_buffer_bytes = Some(self.tuning.socket_buffer_bytes as u64);
        Ok(())
    }
}
