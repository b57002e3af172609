//! The transport for real networks: QUIC with mutual TLS, on tokio.
//!
//! Bind a [`Socket`] for every replica, issue each its [`Credentials`] from one [`Authority`], and start a
//! [`Transport`] on each with the addresses of all.

mod connection;
mod socket;
mod tls;
mod transport;

pub use socket::{Fate, Path, Socket};
pub use tls::{Authority, Credentials};
pub use transport::{Options, Transport};

/// Why a transport could not be set up.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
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
