//! When bytes sent over a simulated QUIC connection arrive.
//!
//! The model has latency, jitter, each sender's bandwidth, and retransmission with QUIC's unbounded back-off. It has no
//! congestion window, so it is kinder than QUIC to a bulk transfer over a long or lossy path.

use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use riftbench_core::{Random, ReplicaId, Time, random};
use riftbench_gossip::Lane;
use riftbench_replica::Experiment;

/// What a hop costs on a perfect network: about what it does on loopback.
const HOP: Duration = Duration::from_micros(100);
/// QUIC's probe timeout is a round trip and a half, roughly, and its peer's acknowledgement delay.
const ACK_DELAY: Duration = Duration::from_millis(25);
/// By then the link has long been given up.
const ATTEMPTS: u32 = 12;
/// QUIC's header, stream frame and tag, with a share of the acknowledgements.
const PACKET_OVERHEAD: usize = 48;

pub(super) struct Network {
    experiment: Arc<Experiment>,
    random: Random,
    /// For each sender, when its live and its bulk traffic will have left.
    busy_until: Vec<[Time; 2]>,
}

#[derive(Clone, Copy)]
pub(super) struct Flight {
    /// Whether it took more than one attempt.
    pub repeated: bool,
    pub arrival: Time,
}

impl Network {
    pub fn new(experiment: &Arc<Experiment>) -> Self {
        let busy_until = vec![[Time::ZERO; 2]; experiment.scenario.replicas];
        Self { random: random(experiment.seed, "network", 0), busy_until, experiment: experiment.clone() }
    }

    /// What `bytes` come to as packets.
    pub fn wire_bytes(&self, bytes: usize) -> usize {
        bytes + self.packets(bytes) * PACKET_OVERHEAD
    }

    fn packets(&self, bytes: usize) -> usize {
        bytes.div_ceil(usize::from(self.experiment.scenario.tuning.packet_bytes) - PACKET_OVERHEAD).max(1)
    }

    /// Sends `bytes`, and again until all their packets are through. `None` if they never are.
    pub fn send(&mut self, now: Time, from: ReplicaId, to: ReplicaId, lane: Lane, bytes: usize) -> Option<Flight> {
        let links = self.experiment.links(now);
        if links.is_perfect() {
            return Some(Flight { repeated: false, arrival: now + HOP });
        }
        let (sending, mut missing) =
            (links.quality(from, to).time_to_send(self.wire_bytes(bytes)), self.packets(bytes));
        // The live lane goes first, and delays the bulk that follows.
        let [live, bulk] = &mut self.busy_until[from.index()];
        *bulk = (*bulk).max(now) + sending;
        if lane == Lane::Live {
            *live = (*live).max(now) + sending;
        }
        let mut departure = if lane == Lane::Live { *live } else { *bulk };

        for attempt in 0..ATTEMPTS {
            let links = self.experiment.links(departure);
            let quality = links.quality(from, to);
            if links.open(from, to) {
                missing = (0..missing).filter(|_| self.random.random_bool(quality.loss)).count();
            }
            if missing == 0 {
                return Some(Flight {
                    repeated: attempt > 0,
                    arrival: departure + HOP + quality.delay(&mut self.random),
                });
            }
            departure = departure + (quality.latency * 3 + quality.jitter * 2 + ACK_DELAY) * (1 << attempt);
        }
        None
    }
}
