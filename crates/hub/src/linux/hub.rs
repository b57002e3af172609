//! The thread that takes each frame off its sender's link, holds it as the world says, and puts it on its receiver's.

use std::io;
use std::net::Ipv4Addr;
use std::num::NonZeroU64;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread::JoinHandle;
use std::time::{Duration, SystemTime};

use riftbench_core::ReplicaId;
use riftbench_world::{Clock, Flights, Wires, World};

use super::port::{Frame, PREFIX_BYTES, Port};
use super::strain::Strain;
use super::{Site, merge};
use crate::addresses::{BROADCAST, behind, link, owner};
use crate::{Outcome, Traffic};

/// Frames that are taken, or sent, before the other direction has its turn.
const BURST: usize = 64;
/// What a frame on its way takes beside its bytes.
const FLIGHT_BYTES: usize = 56;
/// How often a quiet hub looks up.
const NAP: Duration = Duration::from_millis(20);
/// After so many frames in one such pause, the hub sleeps through the next one, as a card moderates its interrupts.
/// To be woken for each frame would cost more than the frames do.
const MODERATION: (usize, Duration) = (8, Duration::from_micros(100));
/// Where an IPv4 frame has its destination.
const DESTINATION: usize = PREFIX_BYTES + 30;

#[derive(Default)]
struct Counters {
    sent_bytes: AtomicU64,
    sent: AtomicU64,
    received: AtomicU64,
    lateness_ns: AtomicU64,
}

struct Shared {
    counters: Vec<Counters>,
    stopping: AtomicBool,
}

/// Carries a site's frames until it is stopped or dropped.
pub struct Hub {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<Outcome>>,
}

impl Hub {
    /// A site has one hub in its life.
    pub fn start(site: &Site, world: &Arc<World>, clock: Clock) -> io::Result<Self> {
        let counters = (0..world.replicas).map(|_| Counters::default()).collect();
        let (shared, port) = (Arc::new(Shared { counters, stopping: AtomicBool::new(false) }), site.port()?);
        let switch = Switch {
            wires: Wires::new(world),
            world: world.clone(),
            shared: shared.clone(),
            flights: Flights::default(),
            strain: None,
            latest: Duration::ZERO,
            clock,
        };
        let thread = std::thread::Builder::new().name("hub".into()).spawn(move || switch.run(port))?;
        Ok(Self { shared, thread: Some(thread) })
    }

    /// A replica's traffic since this was last asked.
    pub fn take_traffic(&self, id: ReplicaId) -> Traffic {
        let Counters { sent_bytes, sent, received, lateness_ns } = &self.shared.counters[id.index()];
        let [sent_bytes, sent, received, lateness_ns] =
            [sent_bytes, sent, received, lateness_ns].map(|it| it.swap(0, Relaxed));
        Traffic { sent_bytes, sent, received, lateness: Duration::from_nanos(lateness_ns) }
    }

    /// Ends it. `None` if it had ended before, or had broken down.
    pub fn stop(&mut self) -> Option<Outcome> {
        self.shared.stopping.store(true, Relaxed);
        self.thread.take()?.join().ok()
    }
}

impl Drop for Hub {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Times are on the run clock.
struct Switch {
    world: Arc<World>,
    shared: Arc<Shared>,
    clock: Clock,
    wires: Wires,
    /// Each frame with its receiver.
    flights: Flights<(ReplicaId, Vec<u8>)>,
    /// Once the load has begun.
    strain: Option<Strain>,
    /// When the last frame came.
    latest: Duration,
}

impl Switch {
    fn run(mut self, mut port: Port) -> Outcome {
        // The usual 50 µs would be added to every delay.
        rustix::thread::set_current_timer_slack(NonZeroU64::new(1)).ok();
        let (mut next_look, mut since, mut handled) = (Duration::ZERO, Duration::ZERO, 0);
        while !self.shared.stopping.load(Relaxed) {
            let (now, wall) = (self.now(), SystemTime::now());
            // A frame's delay counts from when it came, however long it has waited in the ring.
            let came = |frame: &Frame<'_>| now.saturating_sub(wall.duration_since(frame.came).unwrap_or_default());
            let taken = (0..BURST).take_while(|_| port.receive(|frame| self.take(came(&frame), &frame))).count();
            let sent = self.deliver(&port);
            handled += taken + sent;
            if taken < BURST && sent < BURST {
                self.rest(&port, handled >= MODERATION.0);
                if now >= since + MODERATION.1 {
                    (since, handled) = (now, 0);
                }
            }
            if now >= next_look {
                next_look = now + NAP;
                self.look_up(port.take_overflow());
            }
        }
        self.look_up(port.take_overflow());
        Outcome { tolls: self.wires.tolls, overload: self.strain.and_then(|strain| strain.reason()) }
    }

    fn now(&self) -> Duration {
        self.clock.0.elapsed()
    }

    /// Sleeps until there is something to do.
    fn rest(&mut self, port: &Port, is_busy: bool) {
        let before = self.now();
        if is_busy {
            std::thread::sleep(MODERATION.1);
        } else {
            port.wait(self.flights.next_arrival().map_or(NAP, |next| next.saturating_sub(before).min(NAP)));
        }
        let slept = self.now() - before;
        self.strain.iter_mut().for_each(|strain| strain.on_sleep(slept));
    }

    fn look_up(&mut self, overflow: u64) {
        let now = self.now();
        self.lose(overflow);
        if self.world.load_time(now.into()).is_some() {
            self.strain.get_or_insert_with(|| Strain::starting(now)).advance(now);
        }
    }

    fn lose(&mut self, frames: u64) {
        self.strain.iter_mut().for_each(|strain| strain.lost += frames);
    }

    fn take(&mut self, came: Duration, frame: &Frame<'_>) {
        let replicas = self.world.replicas;
        let Some(bytes) = frame.bytes else { return self.lose(1) };
        let destination = bytes.get(DESTINATION..).and_then(<[u8]>::first_chunk::<4>).map(|it| Ipv4Addr::from(*it));
        let Some((from, destination)) = behind(frame.link, replicas).zip(destination) else { return };
        let (counters, wire_bytes) = (&self.shared.counters[from.index()], bytes.len() - PREFIX_BYTES);
        let is_for_all = destination.is_multicast() || destination.is_broadcast() || destination == BROADCAST;
        let others = ReplicaId::all(if is_for_all { replicas } else { 0 }).filter(|&id| id != from);
        let mut lost = 0;
        self.latest = self.latest.max(came);
        for to in owner(destination, replicas).into_iter().chain(others) {
            counters.sent.fetch_add(1, Relaxed);
            counters.sent_bytes.fetch_add(wire_bytes as u64, Relaxed);
            let hold =
                |arrival| lost += u64::from(!self.flights.put(arrival, bytes.len() + FLIGHT_BYTES, (to, bytes.into())));
            self.wires.send(self.latest, [from, to], wire_bytes, hold);
        }
        self.lose(lost);
    }

    /// Sends some of the frames whose time has come, and says how many.
    fn deliver(&mut self, port: &Port) -> usize {
        let now = self.now();
        let (mut frames, mut count) = (Vec::<(ReplicaId, Vec<u8>)>::new(), 0);
        for ((to, bytes), lateness) in std::iter::from_fn(|| self.flights.arrived(now)).take(BURST) {
            let counters = &self.shared.counters[to.index()];
            counters.received.fetch_add(1, Relaxed);
            counters.lateness_ns.fetch_max(lateness.as_nanos() as u64, Relaxed);
            self.strain.iter_mut().for_each(|strain| strain.on_frame(lateness));
            let last = frames.iter_mut().rfind(|(other, _)| *other == to);
            if !last.is_some_and(|(_, run)| merge::append(run, &bytes)) {
                frames.push((to, bytes));
            }
            count += 1;
        }
        self.lose(port.send(frames.iter().map(|(to, bytes)| (link(*to), &bytes[..]))));
        count
    }
}
