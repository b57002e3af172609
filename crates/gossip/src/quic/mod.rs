//! QUIC with mutual TLS beneath the gossip.
//!
//! An [`Endpoint`] is the transport itself, as a state machine without IO, so that it runs in real and in virtual time
//! alike. A [`Wire`] carries its packets over a [`Socket`]. Issue each replica its [`Credentials`] from one
//! [`Authority`], and give its endpoint the addresses of all. A [`Probe`] finds beforehand how large packets may be.

mod congestion;
mod connection;
mod endpoint;
mod lanes;
mod options;
mod plain;
mod probe;
mod socket;
mod tls;

mod wire;

pub use endpoint::{Endpoint, Packets};
pub use options::{Acknowledgements, Options, SMALLEST_PACKET_BYTES};
pub use probe::Probe;
pub use socket::Socket;
pub use tls::{Authority, Credentials};

pub use wire::{DATAGRAMS_PER_READ, Wire};

/// A key, a certificate or a QUIC setting is unusable.
#[derive(Debug, thiserror::Error)]
#[error("cannot set up QUIC: {0}")]
pub struct Error(String);

fn setup_error(error: impl std::fmt::Display) -> Error {
    Error(error.to_string())
}
