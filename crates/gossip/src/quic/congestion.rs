//! Congestion control that tells a lossy path from a full one.
//!
//! CUBIC takes every lost packet for congestion. At 1% loss that holds a window at about twelve packets, which on a long
//! path is less than the load, and votes share that window with the batches. So here a loss counts only if a queue has
//! lengthened the round trip, as in TCP Veno, or if so much is lost that nothing else explains it.

use std::any::Any;
use std::sync::Arc;
use std::time::{Duration, Instant};

use quinn_proto::RttEstimator;
use quinn_proto::congestion::{Controller, ControllerFactory, Cubic, CubicConfig};

/// A round trip that is this much above its usual, or half as long again, has met a queue.
const QUEUE: Duration = Duration::from_millis(25);
/// The usual round trip is the shortest of the last one or two such periods.
const PERIOD: Duration = Duration::from_secs(5);
/// From this share on, loss is congestion whatever the delay: some routers have hardly any queue.
const HEAVY_LOSS: f64 = 0.1;
/// About how many packets that share is taken over.
const MEMORY: f64 = 128.0;

#[derive(Debug)]
pub(super) struct Factory(pub Arc<CubicConfig>);

impl ControllerFactory for Factory {
    fn build(self: Arc<Self>, now: Instant, packet_bytes: u16) -> Box<dyn Controller> {
        let cubic = Cubic::new(self.0.clone(), now, packet_bytes);
        Box::new(Tolerant { cubic, path: Path::new(now), first_ack: None, packet_bytes })
    }
}

/// What the acknowledgements say of the path.
#[derive(Clone, Debug)]
struct Path {
    round_trip: Duration,
    shortest: [Duration; 2],
    period_ends: Instant,
    loss: f64,
}

impl Path {
    fn new(now: Instant) -> Self {
        Self { round_trip: Duration::ZERO, shortest: [Duration::MAX; 2], period_ends: now + PERIOD, loss: 0.0 }
    }

    fn on_delivery(&mut self, now: Instant, round_trip: Duration) {
        if now >= self.period_ends {
            (self.shortest, self.period_ends) = ([Duration::MAX, self.shortest[0]], now + PERIOD);
        }
        (self.round_trip, self.shortest[0]) = (round_trip, self.shortest[0].min(round_trip));
        self.loss -= self.loss / MEMORY;
    }

    /// Counts lost `packets`, and says whether congestion lost them.
    fn on_loss(&mut self, packets: u64) -> bool {
        self.loss = (self.loss + packets as f64 / MEMORY).min(1.0);
        let usual = self.shortest[0].min(self.shortest[1]);
        self.loss >= HEAVY_LOSS || self.round_trip.saturating_sub(usual) >= QUEUE.min(usual / 2)
    }
}

#[derive(Clone, Debug)]
struct Tolerant {
    cubic: Cubic,
    path: Path,
    first_ack: Option<Instant>,
    packet_bytes: u16,
}

impl Controller for Tolerant {
    fn on_ack(&mut self, now: Instant, sent: Instant, bytes: u64, app_limited: bool, rtt: &RttEstimator) {
        // The estimate takes a sample only after its acknowledgements, so at the first of them it is still a guess.
        let guessed = *self.first_ack.get_or_insert(now) == now;
        self.path.on_delivery(now, if guessed { now - sent } else { rtt.get() });
        self.cubic.on_ack(now, sent, bytes, app_limited, rtt);
    }

    fn on_congestion_event(&mut self, now: Instant, sent: Instant, persistent: bool, lost_bytes: u64) {
        if self.path.on_loss(lost_bytes.div_ceil(self.packet_bytes.into())) || persistent {
            self.cubic.on_congestion_event(now, sent, persistent, lost_bytes);
        }
    }

    fn on_mtu_update(&mut self, packet_bytes: u16) {
        self.packet_bytes = packet_bytes;
        self.cubic.on_mtu_update(packet_bytes);
    }

    fn window(&self) -> u64 {
        self.cubic.window()
    }

    fn clone_box(&self) -> Box<dyn Controller> {
        Box::new(self.clone())
    }

    fn initial_window(&self) -> u64 {
        self.cubic.initial_window()
    }

    fn into_any(self: Box<Self>) -> Box<dyn Any> {
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the last loss counts, after a second in which every `nth` packet is lost and a queue grows to `queue`.
    fn counts(nth: u32, queue: Duration) -> bool {
        let start = Instant::now();
        let (mut path, mut counted) = (Path::new(start), false);
        for packet in 1..=1000 {
            path.on_delivery(start + Duration::from_millis(packet.into()), QUEUE * 8 + queue * packet / 1000);
            if packet % nth == 0 {
                counted = path.on_loss(1);
            }
        }
        counted
    }

    #[test]
    fn a_loss_is_congestion_only_behind_a_queue_or_among_many() {
        assert!(!counts(25, Duration::ZERO));
        assert!(counts(25, Duration::from_millis(100)));
        assert!(counts(5, Duration::ZERO));
    }
}
