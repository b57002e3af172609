//! The faults of a real network, injected packet by packet below QUIC.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use rand::RngExt;
use riftbench_core::{Random, ReplicaId, Time, random};
use riftbench_gossip::quic::{Fate, Path};
use riftbench_replica::Experiment;

use crate::clock::Clock;

/// A packet that would wait longer than this for the bandwidth is dropped, as by a router's full queue.
const QUEUE: Duration = Duration::from_millis(100);

/// One replica's way out.
pub(super) struct Uplink {
    experiment: Arc<Experiment>,
    from: ReplicaId,
    clock: Clock,
    /// A crashed or frozen replica sends nothing, not even its endpoint's acknowledgements.
    pub silent: AtomicBool,
    pub sent_bytes: AtomicU64,
    shaper: Mutex<Shaper>,
}

struct Shaper {
    random: Random,
    busy_until: Time,
    /// The latest arrival at each peer. Jitter does not reorder a link's packets, which QUIC would take for loss.
    arrivals: HashMap<ReplicaId, Time>,
}

impl Uplink {
    pub fn new(experiment: &Arc<Experiment>, from: ReplicaId, clock: Clock) -> Self {
        let random = random(experiment.seed, "uplink", from.0.into());
        let shaper = Mutex::new(Shaper { random, busy_until: Time::ZERO, arrivals: HashMap::new() });
        Self { experiment: experiment.clone(), from, clock, silent: true.into(), sent_bytes: 0.into(), shaper }
    }
}

impl std::fmt::Debug for Uplink {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Uplink").field(&self.from).finish()
    }
}

impl Path for Uplink {
    fn fate(&self, to: ReplicaId, bytes: usize) -> Fate {
        if self.silent.load(Relaxed) {
            return Fate::Drop;
        }
        self.sent_bytes.fetch_add(bytes as u64, Relaxed);
        let now = self.clock.now();
        let links = self.experiment.links(now);
        if links.is_perfect() {
            return Fate::Deliver;
        }
        let quality = links.quality(self.from, to);
        let mut shaper = self.shaper.lock().unwrap_or_else(PoisonError::into_inner);
        if !links.open(self.from, to) || shaper.random.random_bool(quality.loss) || shaper.busy_until - now > QUEUE {
            return Fate::Drop;
        }
        shaper.busy_until = shaper.busy_until.max(now) + quality.time_to_send(bytes);
        let arrival = shaper.busy_until + quality.delay(&mut shaper.random);
        let latest = shaper.arrivals.entry(to).or_default();
        *latest = arrival.max(*latest);
        if *latest > now { Fate::Delay(*latest - now) } else { Fate::Deliver }
    }
}
