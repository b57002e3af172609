//! An emulated core's surroundings: a clock that only work moves, and a socket for each replica.

use std::collections::{BTreeMap, VecDeque};
use std::net::{Ipv4Addr, SocketAddr};
use std::ops::Range;
use std::time::Duration;

use bytes::BytesMut;
use riftbench_core::ReplicaId;
use riftbench_core::observe::Report;
use riftbench_gossip::quic::{DATAGRAMS_PER_READ, Packets};
use riftbench_scenario::{Cost, Scenario};

use crate::processor::{Surroundings, Work};
use riftbench_world::HOP;

/// A network card hands over together the packets of one write that arrive within this time, as real ones do to save
/// interrupts.
const GATHERING: Duration = Duration::from_micros(20);

/// A replica's name to QUIC. No socket ever has it.
pub(super) fn address(id: ReplicaId) -> SocketAddr {
    (Ipv4Addr::LOCALHOST, id.0 + 1).into()
}

/// Packets of one write that arrive together.
pub(super) struct Datagram {
    from: ReplicaId,
    /// Its place among those that left the same core.
    serial: u64,
    pub to: ReplicaId,
    pub arrival: Duration,
    packets: BytesMut,
    size: usize,
}

#[derive(Default)]
struct Socket {
    datagrams: VecDeque<Datagram>,
    bytes: usize,
}

pub(super) struct Emulated {
    pub clock: Duration,
    pub busy: Duration,
    prices: [f64; Cost::COUNT],
    replicas: Vec<ReplicaId>,
    sockets: Vec<Socket>,
    buffer_bytes: usize,
    /// What is on its way here, by its arrival and then by its sender.
    flying: BTreeMap<(Duration, ReplicaId, u64), Datagram>,
    serial: u64,
    pub sent: Vec<Datagram>,
    pub reports: Vec<Report>,
}

impl Emulated {
    pub fn new(scenario: &Scenario, replicas: Vec<ReplicaId>) -> Self {
        let mut prices = Work::prices(&scenario.hardware, replicas.len());
        // Replicas read the clock in microseconds, and one that polls must see it move.
        prices[Cost::Step as usize] = prices[Cost::Step as usize].max(1e3);
        Self {
            clock: Duration::ZERO,
            busy: Duration::ZERO,
            prices,
            sockets: replicas.iter().map(|_| Socket::default()).collect(),
            replicas,
            buffer_bytes: scenario.tuning.socket_buffer_bytes,
            flying: BTreeMap::new(),
            serial: 0,
            sent: Vec::new(),
            reports: Vec::new(),
        }
    }

    /// Takes a datagram that is on its way here.
    pub fn expect(&mut self, datagram: Datagram) {
        self.flying.insert((datagram.arrival, datagram.from, datagram.serial), datagram);
    }

    pub fn next_arrival(&self) -> Option<Duration> {
        self.flying.first_key_value().map(|((arrival, ..), _)| *arrival)
    }

    /// Puts what has arrived into the sockets. One that is full drops it.
    pub fn land(&mut self) {
        while let Some(first) = self.flying.first_entry().filter(|first| first.key().0 <= self.clock) {
            let datagram = first.remove();
            let socket = &mut self.sockets[self.replicas.partition_point(|&id| id < datagram.to)];
            if socket.bytes < self.buffer_bytes {
                socket.bytes += datagram.packets.len();
                socket.datagrams.push_back(datagram);
            }
        }
    }
}

impl Surroundings for Emulated {
    fn now(&self) -> Duration {
        self.clock
    }

    fn spend(&mut self, work: &Work, percent: u32) {
        let time = Duration::from_nanos((work.nanos(&self.prices) * f64::from(percent) / 100.0) as u64);
        self.clock += time;
        self.busy += time;
    }

    fn busy(&self) -> Option<Duration> {
        Some(self.busy)
    }

    fn is_readable(&self, at: usize) -> bool {
        !self.sockets[at].datagrams.is_empty()
    }

    fn receive(&mut self, at: usize, mut take: impl FnMut(SocketAddr, BytesMut)) {
        let socket = &mut self.sockets[at];
        let count = socket.datagrams.len().min(DATAGRAMS_PER_READ);
        for Datagram { from, mut packets, size, .. } in socket.datagrams.drain(..count) {
            socket.bytes -= packets.len();
            while packets.len() > size {
                take(address(from), packets.split_to(size));
            }
            take(address(from), packets);
        }
    }

    fn send(&mut self, at: usize, packets: Packets<'_>, mut link: impl FnMut(Duration, usize) -> Option<Duration>) {
        let (Packets { to, size, bytes, .. }, from) = (packets, self.replicas[at]);
        let mut hand_over = |run: Range<usize>, arrival| {
            self.serial += 1;
            self.sent.push(Datagram { from, serial: self.serial, to, arrival, packets: bytes[run].into(), size });
        };
        // The packets that are being gathered, with the arrivals of the first and the last.
        let mut gathered: Option<(Range<usize>, Duration, Duration)> = None;
        for packet in (0..bytes.len()).step_by(size).map(|start| start..bytes.len().min(start + size)) {
            let Some(arrival) = link(self.clock, packet.len()).map(|arrival| arrival + HOP) else { continue };
            match &mut gathered {
                Some((run, first, last)) if run.end == packet.start && arrival <= *first + GATHERING => {
                    (run.end, *last) = (packet.end, arrival.max(*last));
                }
                _ => gathered
                    .replace((packet, arrival, arrival))
                    .into_iter()
                    .for_each(|(run, _, last)| hand_over(run, last)),
            }
        }
        gathered.into_iter().for_each(|(run, _, last)| hand_over(run, last));
    }

    fn report(&mut self, reports: &mut Vec<Report>) {
        self.reports.append(reports);
    }
}
