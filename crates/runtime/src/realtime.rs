//! A processor in real time: one thread, with a socket for each of its replicas.

use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use bytes::BytesMut;
use mio::net::UdpSocket;
use mio::{Events, Interest, Poll, Token, Waker};
use riftbench_core::observe::{Order, Report};
use riftbench_gossip::quic::{Packets, Wire};

use crate::calibration::{Stopwatch, Timings};
use crate::processor::{Processor, Station, Surroundings, Work};
use riftbench_world::Clock;

const ORDERS: Token = Token(usize::MAX);

/// The way to give orders to a thread's replicas. Dropping it stops them.
pub(crate) struct Remote {
    sender: Sender<Option<(usize, Order)>>,
    waker: Arc<Waker>,
}

impl Remote {
    /// A thread that has ended falls silent, and the run says so.
    pub fn order(&self, at: usize, order: Order) {
        self.tell(Some((at, order)));
    }

    fn tell(&self, order: Option<(usize, Order)>) {
        self.sender.send(order).ok();
        self.waker.wake().ok();
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        self.tell(None);
    }
}

struct Port {
    socket: UdpSocket,
    wire: Wire,
    readable: bool,
}

/// Replicas that are ready to run on one thread.
pub(crate) struct Realtime {
    processor: Processor,
    clock: Clock,
    ports: Vec<Port>,
    poll: Poll,
    orders: Receiver<Option<(usize, Order)>>,
    /// The last wake-up would be lost if the waker went with the remote.
    waker: Arc<Waker>,
}

impl Realtime {
    pub fn new(clock: Clock, replicas: Vec<(Station, std::net::UdpSocket)>) -> io::Result<(Self, Remote)> {
        let (poll, mut stations, mut ports) = (Poll::new()?, Vec::new(), Vec::new());
        for (station, socket) in replicas {
            let (wire, mut socket) = (Wire::new(&socket)?, UdpSocket::from_std(socket));
            poll.registry().register(&mut socket, Token(ports.len()), Interest::READABLE)?;
            ports.push(Port { socket, wire, readable: true });
            stations.push(station);
        }
        let ((sender, orders), waker) = (channel(), Arc::new(Waker::new(poll.registry(), ORDERS)?));
        Ok((
            Self { processor: Processor::new(stations), clock, ports, poll, orders, waker: waker.clone() },
            Remote { sender, waker },
        ))
    }

    /// Runs until the [`Remote`] is dropped. `report` must empty the list that it is given.
    pub fn run(self, timings: Option<Timings>, report: impl FnMut(&mut Vec<Report>)) -> io::Result<()> {
        let Self { mut processor, clock, ports, mut poll, orders, waker: _waker } = self;
        let mut events = Events::with_capacity(ports.len() + 1);
        let mut around = Real { clock, ports, stopwatch: timings.map(Stopwatch::start), report };
        let mut idle = false;
        loop {
            let held = around.ports.iter().filter_map(|port| port.wire.deadline()).min();
            let deadline = processor.deadline().into_iter().chain(held.map(|held| clock.reading(held))).min();
            let timeout =
                if idle { deadline.map(|due| due.saturating_sub(around.now())) } else { Some(Duration::ZERO) };
            match poll.poll(&mut events, timeout) {
                Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
                _ => around.stopwatch.iter_mut().filter(|_| idle).for_each(Stopwatch::wake),
            }
            for event in &events {
                around.ports.get_mut(event.token().0).into_iter().for_each(|port| port.readable = true);
            }
            for order in orders.try_iter() {
                let Some((at, order)) = order else { return Ok(()) };
                processor.order(at, order);
            }
            let now = Instant::now();
            around.ports.iter_mut().for_each(|port| port.wire.release(&port.socket, now));
            idle = !processor.begin_pass(&around);
            while processor.step(&mut around) {}
        }
    }
}

struct Real<R> {
    clock: Clock,
    ports: Vec<Port>,
    stopwatch: Option<Stopwatch>,
    report: R,
}

impl<R: FnMut(&mut Vec<Report>)> Surroundings for Real<R> {
    fn now(&self) -> Duration {
        self.clock.0.elapsed()
    }

    fn spend(&mut self, work: &Work, _: u32) {
        self.stopwatch.iter_mut().for_each(|stopwatch| stopwatch.count(work));
    }

    fn lap(&mut self, check: bool) {
        self.stopwatch.iter_mut().for_each(|stopwatch| stopwatch.lap(!check));
    }

    fn is_readable(&self, at: usize) -> bool {
        self.ports[at].readable
    }

    fn receive(&mut self, at: usize, take: impl FnMut(SocketAddr, BytesMut)) {
        let Port { socket, wire, readable } = &mut self.ports[at];
        // Any other error is about one packet, such as one that a peer's host refused.
        let more = socket.try_io(|| wire.receive(&*socket, take));
        *readable = more.unwrap_or_else(|error| error.kind() != ErrorKind::WouldBlock);
    }

    fn send(&mut self, at: usize, packets: Packets<'_>, mut link: impl FnMut(Duration, usize) -> Option<Duration>) {
        let (now, port) = (self.now(), &mut self.ports[at]);
        port.wire.send(&port.socket, self.clock.0 + now, packets, |bytes| {
            link(now, bytes).map(|arrival| arrival.saturating_sub(now))
        });
    }

    fn report(&mut self, reports: &mut Vec<Report>) {
        (self.report)(reports);
    }
}
