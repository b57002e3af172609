//! The UDP socket, and the hook below QUIC through which faults are injected.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, IoSliceMut};
use std::net::{SocketAddr, UdpSocket};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Duration;

use quinn::udp::{RecvMeta, Transmit};
use quinn::{AsyncUdpSocket, Runtime, TokioRuntime, UdpPoller};
use riftbench_core::ReplicaId;
use socket2::{Domain, SockRef, Type};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use super::Error;

/// What the network does with a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It leaves at once.
    Deliver,
    /// It leaves this much later.
    Delay(Duration),
    /// It is lost, and the sender is not told.
    Drop,
}

/// The network between one replica and its peers. It sees every packet that the replica sends.
pub trait Path: std::fmt::Debug + Send + Sync {
    /// Decides on a packet of `bytes` for `to`.
    fn fate(&self, to: ReplicaId, bytes: usize) -> Fate;
}

/// A bound UDP socket.
#[derive(Debug)]
pub struct Socket {
    socket: UdpSocket,
    address: SocketAddr,
    buffer_bytes: usize,
}

impl Socket {
    /// Binds `address`, in which port 0 lets the system pick, and asks for buffers of `buffer_bytes`.
    pub fn bind(address: SocketAddr, buffer_bytes: usize) -> Result<Self, Error> {
        let socket = socket2::Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        // Linux caps the request in silence; other systems refuse it.
        let mut sizes =
            std::iter::successors(Some(buffer_bytes), |size| Some(size / 2).filter(|&size| size >= 1 << 16));
        sizes.find(|&size| socket.set_recv_buffer_size(size).and_then(|()| socket.set_send_buffer_size(size)).is_ok());
        socket.bind(&address.into())?;
        UdpSocket::from(socket).try_into()
    }

    /// Where it is bound.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The receive buffer that the system granted.
    pub fn buffer_bytes(&self) -> usize {
        self.buffer_bytes
    }

    pub(super) fn through(
        self,
        path: Arc<dyn Path>,
        peers: &[SocketAddr],
        packet_bytes: u16,
    ) -> io::Result<Arc<dyn AsyncUdpSocket>> {
        let inner = TokioRuntime.wrap_udp_socket(self.socket)?;
        let (delayed, queue) = mpsc::unbounded_channel();
        tokio::spawn(release(inner.clone(), queue));
        let peers = peers.iter().copied().zip(ReplicaId::all(peers.len())).collect();
        Ok(Arc::new(Impaired { inner, path, peers, delayed, packet_bytes }))
    }
}

/// For a socket that another process bound and handed on.
impl TryFrom<UdpSocket> for Socket {
    type Error = Error;

    fn try_from(socket: UdpSocket) -> Result<Self, Error> {
        // Linux reports double, to count its own bookkeeping.
        let buffer_bytes = SockRef::from(&socket).recv_buffer_size()? / if cfg!(target_os = "linux") { 2 } else { 1 };
        Ok(Self { address: socket.local_addr()?, socket, buffer_bytes })
    }
}

impl From<Socket> for UdpSocket {
    fn from(socket: Socket) -> Self {
        socket.socket
    }
}

type Delayed = (Instant, SocketAddr, Vec<u8>);

#[derive(Debug)]
struct Impaired {
    inner: Arc<dyn AsyncUdpSocket>,
    path: Arc<dyn Path>,
    peers: HashMap<SocketAddr, ReplicaId>,
    /// QUIC's congestion windows bound this queue.
    delayed: mpsc::UnboundedSender<Delayed>,
    packet_bytes: u16,
}

impl AsyncUdpSocket for Impaired {
    fn try_send(&self, transmit: &Transmit) -> io::Result<()> {
        // A stranger gets no answer at all.
        let Some(&to) = self.peers.get(&transmit.destination) else { return Ok(()) };
        let size = transmit.segment_size.unwrap_or(transmit.contents.len()).max(1);
        let send = |contents: &[u8]| match contents.len() {
            0 => Ok(()),
            len => self.inner.try_send(&Transmit { contents, segment_size: (len > size).then_some(size), ..*transmit }),
        };
        // Each packet meets its own fate, but an unharmed run of them still leaves in one call.
        let mut run_start = 0;
        for (start, packet) in (0..).step_by(size).zip(transmit.contents.chunks(size)) {
            let fate = self.path.fate(to, packet.len());
            if fate != Fate::Deliver {
                send(&transmit.contents[run_start..start])?;
                run_start = start + packet.len();
            }
            if let Fate::Delay(delay) = fate {
                self.delayed.send((Instant::now() + delay, transmit.destination, packet.to_vec())).ok();
            }
        }
        send(&transmit.contents[run_start..])
    }

    fn create_io_poller(self: Arc<Self>) -> Pin<Box<dyn UdpPoller>> {
        self.inner.clone().create_io_poller()
    }

    fn poll_recv(
        &self,
        cx: &mut Context,
        bufs: &mut [IoSliceMut<'_>],
        meta: &mut [RecvMeta],
    ) -> Poll<io::Result<usize>> {
        self.inner.poll_recv(cx, bufs, meta)
    }

    fn local_addr(&self) -> io::Result<SocketAddr> {
        self.inner.local_addr()
    }

    fn max_transmit_segments(&self) -> usize {
        self.inner.max_transmit_segments()
    }

    fn max_receive_segments(&self) -> usize {
        // quinn sizes its buffers by this, and the kernel never joins more than one datagram's worth.
        self.inner.max_receive_segments().min(u16::MAX.div_ceil(self.packet_bytes).into())
    }

    fn may_fragment(&self) -> bool {
        self.inner.may_fragment()
    }
}

/// Sends delayed packets when their time comes.
async fn release(socket: Arc<dyn AsyncUdpSocket>, mut queue: mpsc::UnboundedReceiver<Delayed>) {
    let mut waiting: BTreeMap<(Instant, u64), (SocketAddr, Vec<u8>)> = BTreeMap::new();
    let mut writable = socket.clone().create_io_poller();
    for serial in 0.. {
        let next = waiting.first_key_value().map(|((due, _), _)| *due);
        tokio::select! {
            packet = queue.recv() => match packet {
                Some((due, destination, contents)) => drop(waiting.insert((due, serial), (destination, contents))),
                None => return,
            },
            () = sleep_until(next.unwrap_or_else(Instant::now)), if next.is_some() => {}
        }
        while let Some(due) = waiting.first_entry().filter(|first| first.key().0 <= Instant::now()) {
            let (destination, contents) = due.remove();
            // An error here is one more lost packet.
            std::future::poll_fn(|cx| writable.as_mut().poll_writable(cx)).await.ok();
            socket
                .try_send(&Transmit { destination, ecn: None, contents: &contents, segment_size: None, src_ip: None })
                .ok();
        }
    }
}
