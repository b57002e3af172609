//! `riftbench client`: the presets' clients.

use clap::Subcommand;
use riftbench_clients::{Etcd, Sentinel, serve};

#[derive(Debug, Subcommand)]
pub(super) enum Client {
    /// For etcd 3.4 or later
    Etcd {
        /// Let the member answer reads from its own copy, which may be stale
        #[arg(long)]
        serializable: bool,
        /// The member's port for clients
        #[arg(long, default_value_t = 2379)]
        port: u16,
    },
    /// For Redis, at the primary that Sentinel names
    RedisSentinel {
        /// Sentinel's name for the primary
        #[arg(long, default_value = "primary")]
        name: String,
        /// Sentinel's port
        #[arg(long, default_value_t = 26379)]
        port: u16,
    },
}

impl Client {
    pub fn run(self) -> std::io::Result<()> {
        match self {
            Self::Etcd { serializable, port } => serve(Etcd::new(port, serializable)),
            Self::RedisSentinel { name, port } => serve(Sentinel::new(port, name)),
        }
    }
}
