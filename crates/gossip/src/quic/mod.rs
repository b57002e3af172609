//! QUIC with mutual TLS beneath the gossip.
//!
//! An [`Endpoint`] is the transport itself, as a state machine without IO, so that it runs in real and in virtual time
//! alike. A [`Wire`] carries its packets over a [`Socket`], and a [`Transport`] joins the three on tokio: bind a socket
//! for every replica, issue each its [`Credentials`] from one [`Authority`], and start a transport on each with the
//! addresses of all. A [`Probe`] finds beforehand how large their packets may be.

mod congestion;
mod connection;
mod endpoint;
mod lanes;
mod options;
mod probe;
mod socket;
mod tls;
mod transport;
mod wire;

pub use endpoint::{Endpoint, Packets};
pub use options::{Options, SMALLEST_PACKET_BYTES};
pub use probe::Probe;
pub use socket::Socket;
pub use tls::{Authority, Credentials};
pub use transport::{Path, Transport};
pub use wire::{DATAGRAMS_PER_READ, Fate, ReadBuffer, Wire};

/// Why a transport could not be set up.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The system refused a socket.
    #[error("cannot open a UDP socket: {0}")]
    Socket(#[from] std::io::Error),
    /// A key, a certificate or a QUIC setting is unusable.
    #[error("cannot set up QUIC: {0}")]
    Setup(String),
}

fn setup_error(error: impl std::fmt::Display) -> Error {
    Error::Setup(error.to_string())
}
