//! Packets on a real socket, and the hook below QUIC through which faults are injected.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, ErrorKind, IoSliceMut};
use std::net::SocketAddr;
#[cfg(not(windows))]
use std::os::fd::AsFd as Handle;
#[cfg(windows)]
use std::os::windows::io::AsSocket as Handle;
use std::time::{Duration, Instant};

use bytes::BytesMut;
use quinn_udp::{BATCH_SIZE, RecvMeta, Transmit, UdpSocketState};

use super::Packets;

/// The most datagrams that one read takes. Each holds the packets of at most one write.
pub const DATAGRAMS_PER_READ: usize = 16;
const DATAGRAM_BYTES: usize = 1 << 16;
/// The pause after the system's send buffer was full.
const RETRY: Duration = Duration::from_millis(1);

thread_local! {
    /// Room for one read. The wires of a thread share it, so that it stays in the cache.
    static BUFFER: RefCell<Vec<u8>> = RefCell::new(vec![0; DATAGRAMS_PER_READ.min(BATCH_SIZE) * DATAGRAM_BYTES]);
}

/// Reads and writes one socket in batches, and never waits for it.
#[derive(Debug)]
pub struct Wire {
    state: UdpSocketState,
    /// Packets that may not leave yet, by their time. QUIC's congestion windows bound them.
    held: BTreeMap<(Instant, u64), (SocketAddr, Vec<u8>)>,
    serial: u64,
    /// When to try again, while the send buffer is full.
    retry: Option<Instant>,
}

impl Wire {
    /// Prepares `socket`, which every later call must be given again.
    pub fn new(socket: &impl Handle) -> io::Result<Self> {
        Ok(Self { state: UdpSocketState::new(socket.into())?, held: BTreeMap::new(), serial: 0, retry: None })
    }

    /// Gives `take` each packet of one read, and says whether more may be waiting. It fails if none was.
    pub fn receive(&self, socket: &impl Handle, mut take: impl FnMut(SocketAddr, BytesMut)) -> io::Result<bool> {
        BUFFER.with_borrow_mut(|buffer| {
            let mut slots: Vec<_> = buffer.chunks_mut(DATAGRAM_BYTES).map(IoSliceMut::new).collect();
            let mut metas = [RecvMeta::default(); DATAGRAMS_PER_READ];
            let count = self.state.recv(socket.into(), &mut slots, &mut metas)?;
            for (meta, slot) in metas.iter().zip(&slots).take(count) {
                let mut packets = BytesMut::from(&slot[..meta.len]);
                while !packets.is_empty() {
                    take(meta.addr, packets.split_to(meta.stride.clamp(1, packets.len())));
                }
            }
            Ok(count == slots.len())
        })
    }

    /// From its size, `fate` decides how much later each packet leaves, or with `None` that it is lost. A run of
    /// unharmed ones leaves in one call.
    pub fn send(
        &mut self,
        socket: &impl Handle,
        now: Instant,
        packets: Packets<'_>,
        mut fate: impl FnMut(usize) -> Option<Duration>,
    ) {
        let mut run_start = 0;
        for (start, packet) in (0..).step_by(packets.size).zip(packets.bytes.chunks(packets.size)) {
            let fate = fate(packet.len());
            if fate != Some(Duration::ZERO) {
                self.send_run(socket, now, Packets { bytes: &packets.bytes[run_start..start], ..packets });
                run_start = start + packet.len();
            }
            if let Some(delay) = fate.filter(|delay| !delay.is_zero()) {
                self.hold(now + delay, packets.address, packet);
            }
        }
        self.send_run(socket, now, Packets { bytes: &packets.bytes[run_start..], ..packets });
    }

    /// Sends the held packets whose time has come.
    pub fn release(&mut self, socket: &impl Handle, now: Instant) {
        self.retry = None;
        while let Some((&(due, _), (address, packet))) = self.held.first_key_value()
            && due <= now
        {
            if !self.write(socket, *address, packet, packet.len()) {
                self.retry = Some(now + RETRY);
                return;
            }
            self.held.pop_first();
        }
    }

    /// When [`release`](Self::release) is due.
    pub fn deadline(&self) -> Option<Instant> {
        self.retry.or_else(|| self.held.first_key_value().map(|((due, _), _)| *due))
    }

    fn send_run(&mut self, socket: &impl Handle, now: Instant, Packets { address, bytes, size, .. }: Packets<'_>) {
        for run in bytes.chunks(size * self.state.max_gso_segments()) {
            if self.retry.is_some() || !self.write(socket, address, run, size) {
                self.retry.get_or_insert(now + RETRY);
                run.chunks(size).for_each(|packet| self.hold(now, address, packet));
            }
        }
    }

    fn hold(&mut self, until: Instant, address: SocketAddr, packet: &[u8]) {
        self.serial += 1;
        self.held.insert((until, self.serial), (address, packet.to_vec()));
    }

    /// Says whether the socket had room. Any other error is one more lost packet.
    fn write(&self, socket: &impl Handle, destination: SocketAddr, contents: &[u8], size: usize) -> bool {
        let segment_size = (contents.len() > size).then_some(size);
        let transmit = Transmit { destination, ecn: None, contents, segment_size, src_ip: None };
        !self.state.try_send(socket.into(), &transmit).is_err_and(|error| error.kind() == ErrorKind::WouldBlock)
    }
}
