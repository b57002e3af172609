//! riftbench's gossip, fed with batches as a replica feeds it.

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use riftbench_core::{BatchBuilder, ReplicaId, Setup, Time, random};
use riftbench_gossip::quic::{Authority, Fate, Options, Path, Socket, Transport};
use riftbench_gossip::{Batches, Config, Event, Gossip, MAX_PAYLOAD_BYTES, Overlay};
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

/// The kernel makes the partition, for all systems alike.
#[derive(Debug)]
struct Unimpaired;

impl Path for Unimpaired {
    fn fate(&self, _: ReplicaId, _: usize) -> Fate {
        Fate::Deliver
    }
}

pub fn start(cores: &Cores, count: usize, overlay: Overlay) -> anyhow::Result<Vec<Node>> {
    let bind = |_| Socket::bind((Ipv4Addr::LOCALHOST, 0).into(), SOCKET_BUFFER_BYTES);
    let sockets = (0..count).map(bind).collect::<Result<Vec<_>, _>>()?;
    let peers: Arc<[SocketAddr]> = sockets.iter().map(Socket::address).collect();
    let (authority, epoch) = (Authority::new()?, Instant::now());
    let mut options = Options::default();
    options.packet_bytes = PACKET_BYTES;
    let mut config = Config::default();
    config.overlay = overlay;
    // A scenario's default, where so many replicas share a machine.
    config.write_interval = (Duration::from_micros(640) * count as u32).max(Duration::from_millis(25));

    let (mut nodes, mut joins) = (Vec::new(), Vec::new());
    for (id, socket) in ReplicaId::all(count).zip(sockets) {
        let (joined, join) = oneshot::channel();
        joins.push(join);
        nodes.push(cores.set_up(id.index(), async {
            let phase = random(1, "seal", id.0.into()).random_range(Duration::ZERO..BATCH_INTERVAL);
            let replica = Replica {
                gossip: Gossip::new(Setup::new(id, count, 1), config.clone(), Batches::new(count), Time::ZERO),
                transport: Transport::start(
                    socket,
                    authority.issue(id)?,
                    peers.clone(),
                    Arc::new(Unimpaired),
                    options,
                )?,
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
    transport: Transport,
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
                input = self.transport.next() => {
                    let now = self.now();
                    self.gossip.handle(now, input);
                    while let Some(input) = self.transport.try_next() {
                        self.gossip.handle(now, input);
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
            if timer.deadline() != due {
                timer.as_mut().reset(due);
            }
        }
    }

    fn now(&self) -> Time {
        self.epoch.elapsed().into()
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
        let now = self.now();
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
            self.transport.execute(command);
        }
        if let Some(joined) = self.joined.take_if(|_| self.gossip.members().len() == self.count) {
            joined.send(()).ok();
        }
    }
}
