//! Binding a UDP socket.

use std::io;
use std::net::{SocketAddr, UdpSocket};

use socket2::{Domain, Type};

/// A bound UDP socket.
#[derive(Debug)]
pub struct Socket {
    /// The socket itself.
    pub udp: UdpSocket,
    /// Where it is bound.
    pub address: SocketAddr,
    /// The receive buffer that the system granted.
    pub buffer_bytes: usize,
}

impl Socket {
    /// Binds `address`, in which port 0 lets the system pick, and asks for buffers of `buffer_bytes`.
    pub fn bind(address: SocketAddr, buffer_bytes: usize) -> io::Result<Self> {
        let socket = socket2::Socket::new(Domain::for_address(address), Type::DGRAM, None)?;
        // Linux caps the request in silence; other systems refuse it.
        let mut sizes =
            std::iter::successors(Some(buffer_bytes), |size| Some(size / 2).filter(|&size| size >= 1 << 16));
        sizes.find(|&size| socket.set_recv_buffer_size(size).and_then(|()| socket.set_send_buffer_size(size)).is_ok());
        socket.bind(&address.into())?;
        // Linux reports double, to count its own bookkeeping.
        let buffer_bytes = socket.recv_buffer_size()? / if cfg!(target_os = "linux") { 2 } else { 1 };
        let udp = UdpSocket::from(socket);
        Ok(Self { address: udp.local_addr()?, udp, buffer_bytes })
    }
}
