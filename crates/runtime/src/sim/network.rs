//! When bytes sent over a simulated QUIC connection arrive.
//!
//! The model has latency, jitter, each sender's bandwidth, and retransmission with QUIC's unbounded back-off. It has no
//! congestion window, so it is kinder than QUIC to a bulk transfer over a long or lossy path.

use std::sync::Arc;
use std::time::Duration;

use riftbench_core::{ReplicaId, Time};
use riftbench_gossip::Lane;
use riftbench_scenario::Network as Quality;

use riftbench_world::{HOP, Uplink, World};

/// QUIC's probe timeout is a round trip and a half, roughly, and its peer's acknowledgement delay.
const ACK_DELAY: Duration = Duration::from_millis(25);
/// A heartbeat follows any packet within this.
const NEXT_PACKET: Duration = Duration::from_millis(400);
/// By then the link has long been given up.
const ATTEMPTS: u32 = 12;
/// QUIC's header, stream frame and tag, with a share of the acknowledgements.
const PACKET_OVERHEAD: usize = 48;

pub(super) struct Network {
    world: Arc<World>,
    packet_bytes: usize,
    uplinks: Vec<Uplink>,
}

#[derive(Clone, Copy)]
pub(super) struct Flight {
    /// Whether it took more than one attempt.
    pub repeated: bool,
    /// When the last attempt was made.
    pub sent: Time,
    pub arrival: Time,
}

impl Network {
    pub fn new(world: &Arc<World>, packet_bytes: usize) -> Self {
        let uplinks = ReplicaId::all(world.replicas).map(|id| Uplink::new(world, id)).collect();
        Self { uplinks, world: world.clone(), packet_bytes }
    }

    /// What `bytes` come to as packets.
    pub fn wire_bytes(&self, bytes: usize) -> usize {
        bytes + self.packets(bytes) * PACKET_OVERHEAD
    }

    fn packets(&self, bytes: usize) -> usize {
        bytes.div_ceil(self.packet_bytes - PACKET_OVERHEAD).max(1)
    }

    /// Sends `bytes`, and again until all their packets are through. `None` if they never are.
    pub fn send(&mut self, now: Time, from: ReplicaId, to: ReplicaId, lane: Lane, bytes: usize) -> Option<Flight> {
        if self.world.links(now).is_perfect() {
            return Some(Flight { repeated: false, sent: now, arrival: now + HOP });
        }
        let (wire_bytes, mut missing) = (self.wire_bytes(bytes), self.packets(bytes));
        let uplink = &mut self.uplinks[from.index()];
        // No bound on the queue here: what it would drop waits in the sender's streams.
        let mut departure = uplink.enqueue(now - Time::ZERO, to, lane == Lane::Live, wire_bytes);
        for attempt in 0..ATTEMPTS {
            missing = uplink.lost(departure, to, missing);
            if missing == 0 {
                let arrival = (departure + HOP + uplink.delay(departure, to)).into();
                return Some(Flight {
                    repeated: attempt > 0,
                    sent: if attempt > 0 { departure.into() } else { now },
                    arrival,
                });
            }
            let links = self.world.links(departure.into());
            let Quality { latency, jitter, loss, .. } = links.quality(from, to);
            let probe = (latency * 3 + jitter * 2 + ACK_DELAY) * (1 << attempt);
            // Where most packets get through, the acknowledgement of a later one shows the loss.
            let shown = (links.open(from, to) && loss < 0.5).then(|| (latency + jitter) * 2 + NEXT_PACKET);
            departure += shown.map_or(probe, |shown| probe.min(shown));
        }
        None
    }
}
