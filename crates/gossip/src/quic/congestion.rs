//! Congestion control for links that may be lossy, and that share an uplink. It is CUBIC, with two changes.
//!
//! CUBIC takes every lost packet for congestion. At 1% loss that holds a window at about twelve packets, which on a long
//! path is less than the load, and votes share that window with the batches. So here a loss counts only if a queue has
//! lengthened the round trip, as in TCP Veno, or if so much is lost that nothing else explains it.
//!
//! CUBIC also grows until it loses again, and six links that share one queue do so six times as fast. So while a queue
//! that has overflowed stays long, each link's CUBIC runs on a slower clock.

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
/// So many acknowledgements say whether the window is in use, and whether a queue stands.
const LATEST: usize = 16;
/// A window that held packets back for less than this share of them has built no queue.
const IN_USE: f64 = 0.1;
/// How many links a replica usually has.
const SHARERS: u32 = 6;

#[derive(Debug)]
pub(super) struct Factory(pub Arc<CubicConfig>);

impl ControllerFactory for Factory {
    fn build(self: Arc<Self>, now: Instant, packet_bytes: u16) -> Box<dyn Controller> {
        let (cubic, path) = (Cubic::new(self.0.clone(), now, packet_bytes), Path::new(now));
        Box::new(Tolerant { cubic, path, first_ack: None, packet_bytes, shrunk: now, clocks: (now, now) })
    }
}

/// What the acknowledgements say of the path.
#[derive(Clone, Debug)]
struct Path {
    round_trip: Duration,
    shortest: [Duration; 2],
    period_ends: Instant,
    loss: f64,
    /// The share of packets that were acknowledged while the window held others back.
    in_use: f64,
    /// The latest round trips, unsmoothed. Jitter leaves some of them short, and a queue none.
    samples: [Duration; LATEST],
    next_sample: usize,
    /// Half way to the round trip at which a queue last overflowed, and until when that is remembered.
    crowded: Option<(Duration, Instant)>,
}

impl Path {
    fn new(now: Instant) -> Self {
        Self {
            round_trip: Duration::ZERO,
            shortest: [Duration::MAX; 2],
            period_ends: now + PERIOD,
            loss: 0.0,
            in_use: 1.0,
            samples: [Duration::ZERO; LATEST],
            next_sample: 0,
            crowded: None,
        }
    }

    /// Takes one packet's own round trip as `sample`, and the smoothed one.
    fn on_delivery(&mut self, now: Instant, sample: Duration, round_trip: Duration, is_in_use: bool) {
        if now >= self.period_ends {
            (self.shortest, self.period_ends) = ([Duration::MAX, self.shortest[0]], now + PERIOD);
        }
        (self.round_trip, self.shortest[0]) = (round_trip, self.shortest[0].min(round_trip));
        (self.samples[self.next_sample], self.next_sample) = (sample, (self.next_sample + 1) % LATEST);
        self.loss -= self.loss / MEMORY;
        self.in_use += (f64::from(is_in_use) - self.in_use) / LATEST as f64;
    }

    /// Counts lost `packets`, and says whether congestion lost them.
    fn on_loss(&mut self, now: Instant, packets: u64) -> bool {
        self.loss = (self.loss + packets as f64 / MEMORY).min(1.0);
        let usual = self.shortest[0].min(self.shortest[1]);
        let queue = self.round_trip.saturating_sub(usual);
        let has_queue = self.in_use >= IN_USE && queue >= QUEUE.min(usual / 2);
        if has_queue && self.samples.iter().all(|sample| sample.saturating_sub(usual) >= QUEUE) {
            self.crowded = Some((self.round_trip - queue / 2, now + PERIOD * 2));
        }
        has_queue || self.loss >= HEAVY_LOSS
    }

    fn is_crowded(&self, now: Instant) -> bool {
        self.crowded.is_some_and(|(round_trip, until)| now < until && self.round_trip >= round_trip)
    }
}

#[derive(Clone, Debug)]
struct Tolerant {
    cubic: Cubic,
    path: Path,
    first_ack: Option<Instant>,
    packet_bytes: u16,
    /// When the window last shrank. What was sent before that says nothing of the new one.
    shrunk: Instant,
    /// The last reading of the real clock, and of CUBIC's.
    clocks: (Instant, Instant),
}

impl Tolerant {
    /// It never stands still, or CUBIC would take a packet to be from before the window shrank.
    fn cubic_time(&mut self, now: Instant) -> Instant {
        let passed = now.saturating_duration_since(self.clocks.0) / if self.path.is_crowded(now) { SHARERS } else { 1 };
        self.clocks = (now, self.clocks.1 + passed.max(Duration::from_nanos(1)));
        self.clocks.1
    }
}

impl Controller for Tolerant {
    fn on_ack(&mut self, now: Instant, sent: Instant, bytes: u64, app_limited: bool, rtt: &RttEstimator) {
        // The estimate takes a sample only after its acknowledgements, so at the first of them it is still a guess.
        let guessed = *self.first_ack.get_or_insert(now) == now;
        self.path.on_delivery(now, now - sent, if guessed { now - sent } else { rtt.get() }, !app_limited);
        if sent > self.shrunk {
            let now = self.cubic_time(now);
            self.cubic.on_ack(now, now, bytes, app_limited, rtt);
        }
    }

    fn on_congestion_event(&mut self, now: Instant, sent: Instant, persistent: bool, lost_bytes: u64) {
        let counts = self.path.on_loss(now, lost_bytes.div_ceil(self.packet_bytes.into())) || persistent;
        if counts && sent > self.shrunk {
            self.shrunk = now;
            let now = self.cubic_time(now);
            self.cubic.on_congestion_event(now, now, persistent, lost_bytes);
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

    const LONG: Duration = Duration::from_millis(100);

    /// Whether the last loss counts, and whether the path is then crowded, after a second in which every `nth` packet
    /// is lost and a delay grows to `delay`. Every `spared` packet escapes that delay.
    fn verdict(nth: u32, delay: Duration, spared: u32, is_in_use: bool) -> (bool, bool) {
        let start = Instant::now();
        let (mut path, mut counted) = (Path::new(start), false);
        for packet in 1..=1000 {
            let (now, round_trip) = (start + Duration::from_millis(packet.into()), LONG * 2 + delay * packet / 1000);
            path.on_delivery(now, if packet % spared == 0 { LONG * 2 } else { round_trip }, round_trip, is_in_use);
            if packet % nth == 0 {
                counted = path.on_loss(now, 1);
            }
        }
        (counted, path.is_crowded(start + Duration::from_secs(1)))
    }

    #[test]
    fn a_loss_is_congestion_only_behind_a_queue_or_among_many() {
        assert_eq!(verdict(25, Duration::ZERO, u32::MAX, true), (false, false));
        assert_eq!(verdict(25, LONG, u32::MAX, true), (true, true));
        assert_eq!(verdict(5, Duration::ZERO, u32::MAX, true), (true, false));
    }

    #[test]
    fn jitter_slows_no_clock_and_a_window_that_is_not_in_use_has_built_no_queue() {
        assert_eq!(verdict(25, LONG, 10, true), (true, false));
        assert_eq!(verdict(25, LONG, u32::MAX, false), (false, false));
    }

    #[test]
    fn a_loss_before_any_acknowledgement_is_no_congestion() {
        assert!(!Path::new(Instant::now()).on_loss(Instant::now(), 1));
    }
}
