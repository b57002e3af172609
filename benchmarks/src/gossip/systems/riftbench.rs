//! riftbench's gossip, fed with batches as a replica feeds it.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use riftbench_core::{BatchBuilder, ReplicaId, Setup, Time, random};
use riftbench_gossip::quic::{Acknowledgements, Authority, Endpoint, Options, Socket, Wire};
use riftbench_gossip::{Batches, Config, Event, Gossip, MAX_PAYLOAD_BYTES, Overlay};
use tokio::io::Interest;
use tokio::net::UdpSocket;
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::sync::oneshot;
use tokio::time::{Instant, sleep_until};

use super::{MAX_MESSAGE_BYTES, Node, PACKET_BYTES};
use crate::cores::Cores;
use crate::gossip::load::{Inbox, Order};

/// A scenario's default `batch_interval`.
const BATCH_INTERVAL: Duration = Duration::from_millis(100);
/// A scenario's default `socket_buffer_bytes`.
const SOCKET_BUFFER_BYTES: usize = 4 << 20;
/// A batch that has reached this size is sealed early, so that one more message cannot take it over the limit.
const FULL_BATCH_BYTES: usize = MAX_PAYLOAD_BYTES - 2 * MAX_MESSAGE_BYTES;

pub fn start(cores: &Cores, count: usize, overlay: Overlay) -> anyhow::Result<Vec<Node>> {
    let bind = |_| Socket::bind((Ipv4Addr::LOCALHOST, 0).into(), SOCKET_BUFFER_BYTES);
    let sockets = (0..count).map(bind).collect::<Result<Vec<_>, _>>()?;
    let peers: Arc<[SocketAddr]> = sockets.iter().map(|socket| socket.address).collect();
    let (authority, epoch) = (Authority::new()?, Instant::now());
    // A scenario's default, where so many replicas share a machine.
    let write_interval = (Duration::from_micros(640) * count as u32).max(Duration::from_millis(25));
    let config = Config { overlay, write_interval, ..Config::default() };
    let options = Options {
        window_bytes: riftbench_gossip::WINDOW_BYTES as u32,
        packet_bytes: PACKET_BYTES,
        dial_timeout: config.dial_timeout(),
        acknowledgements: Acknowledgements::EverySecond,
        encrypts: true,
        seed: None,
    };

    let (mut nodes, mut joins) = (Vec::new(), Vec::new());
    for (id, socket) in ReplicaId::all(count).zip(sockets) {
        let (joined, join) = oneshot::channel();
        joins.push(join);
        nodes.push(cores.set_up(id.index(), async {
            let phase = random(1, "seal", id.0.into()).random_range(Duration::ZERO..BATCH_INTERVAL);
            let replica = Replica {
                gossip: Gossip::new(Setup::new(id, count, 1), config.clone(), Batches::new(count), Time::ZERO),
                endpoint: Endpoint::new(authority.issue(id)?, peers.clone(), options)?,
                wire: Wire::new(&socket.udp)?,
                socket: UdpSocket::from_std(socket.udp)?,
                builder: BatchBuilder::default(),
                next_seal: Time::from(phase),
                quiet_from: (overlay == Overlay::Mesh).then_some(Time::ZERO),
                seal_at: None,
                epoch,
                count,
                joined: Some(joined),
            };
            Ok(Node::spawn(peers[id.index()].port(), |orders, inbox| replica.serve(orders, inbox)))
        })?);
    }
    joins.into_iter().enumerate().try_for_each(|(node, join)| cores.set_up(node, async { Ok(join.await?) }))?;
    Ok(nodes)
}

struct Replica {
    gossip: Gossip,
    endpoint: Endpoint,
    wire: Wire,
    socket: UdpSocket,
    builder: BatchBuilder,
    /// Batches are sealed on a grid of [`BATCH_INTERVAL`], at a phase unrelated to the load's.
    next_seal: Time,
    /// On the mesh, a message is sealed at once after an interval without a batch.
    quiet_from: Option<Time>,
    seal_at: Option<Time>,
    epoch: Instant,
    count: usize,
    joined: Option<oneshot::Sender<()>>,
}

impl Replica {
    async fn serve(mut self, mut orders: UnboundedReceiver<Order>, inbox: Inbox) -> anyhow::Result<()> {
        let mut timer = std::pin::pin!(sleep_until(self.epoch));
        loop {
            tokio::select! {
                ready = self.socket.readable() => {
                    ready?;
                    if self.receive() {
                        // A socket that stays readable must not keep the thread from its other nodes.
                        tokio::task::yield_now().await;
                    }
                }
                order = orders.recv() => match order {
                    Some(Order::Publish(message)) => self.collect(&message),
                    // It has to find the other side unaided.
                    Some(Order::Rejoin) => {}
                    None => return Ok(()),
                },
                () = &mut timer => {}
            }
            self.step(&inbox);
            let due = self.epoch + (self.seal_at.into_iter().fold(self.gossip.deadline(), Time::min) - Time::ZERO);
            let timers = [self.endpoint.deadline(), self.wire.deadline()];
            let due = timers.into_iter().flatten().map(Instant::from_std).fold(due, Instant::min);
            if timer.deadline() != due {
                timer.as_mut().reset(due);
            }
        }
    }

    fn now(&self) -> Time {
        self.epoch.elapsed().into()
    }

    /// Takes one read of packets, and says whether more may be waiting.
    fn receive(&mut self) -> bool {
        let now = Instant::now().into_std();
        let read = || {
            let more = self.wire.receive(&self.socket, |from, packet| self.endpoint.receive(now, from, packet))?;
            // A read that is not full has emptied the socket. Saying so spares the call that would find that out.
            if more { Ok(()) } else { Err(ErrorKind::WouldBlock.into()) }
        };
        self.socket.try_io(Interest::READABLE, read).is_ok()
    }

    fn collect(&mut self, message: &[u8]) {
        let now = self.now();
        while self.next_seal < now {
            self.next_seal = self.next_seal + BATCH_INTERVAL;
        }
        let is_quiet = self.quiet_from.is_some_and(|quiet_from| quiet_from <= now);
        self.seal_at.get_or_insert(if is_quiet { now } else { self.next_seal });
        self.builder.push(message);
    }

    fn step(&mut self, inbox: &Inbox) {
        let (now, instant) = (self.now(), Instant::now().into_std());
        self.endpoint.advance(instant);
        while let Some(input) = self.endpoint.next_input(instant) {
            self.gossip.handle(now, input);
        }
        if self.seal_at.take_if(|seal_at| *seal_at <= now || self.builder.bytes() >= FULL_BATCH_BYTES).is_some() {
            self.quiet_from = self.quiet_from.map(|_| now + BATCH_INTERVAL);
            self.gossip.publish(now, &mut self.builder, 0);
        }
        while let Some(event) = self.gossip.next_event() {
            if let Event::Batch(batch) = event {
                batch.transactions().for_each(|message| inbox.deliver(message));
            }
        }
        self.gossip.poll(now);
        while let Some(command) = self.gossip.next_command() {
            self.endpoint.execute(instant, command);
        }
        self.wire.release(&self.socket, instant);
        // The kernel makes the partition, for all systems alike, so no packet is harmed here.
        let unharmed = |_| Some(Duration::ZERO);
        self.endpoint.transmit(instant, |packets| self.wire.send(&self.socket, instant, packets, unharmed));
        if let Some(joined) = self.joined.take_if(|_| self.gossip.members().len() == self.count) {
            joined.send(()).ok();
        }
    }
}
