//! The systems behind one interface.

mod gossipsub;
mod iroh;
mod riftbench;

use std::fmt;

use clap::ValueEnum;
use riftbench_gossip::Overlay;
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::load::{Inbox, Order};
use super::namespace::Namespace;
use crate::cores::Cores;

/// Where both peers' MTU discovery ends. Neither lets its endpoint accept more than 1,472 bytes.
pub const PACKET_BYTES: u16 = 1452;

pub const MAX_MESSAGE_BYTES: usize = 64 << 10;
/// The peers' size limits cover their own framing as well.
const SIZE_LIMIT: usize = 2 * MAX_MESSAGE_BYTES;

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum System {
    #[value(alias = "riftbench")]
    RiftbenchMesh,
    RiftbenchTree,
    IrohGossip,
    Libp2pGossipsub,
}

impl System {
    pub const ALL: [Self; 4] = [Self::RiftbenchMesh, Self::RiftbenchTree, Self::IrohGossip, Self::Libp2pGossipsub];

    pub fn is_ours(self) -> bool {
        matches!(self, Self::RiftbenchMesh | Self::RiftbenchTree)
    }

    /// Starts a cluster and waits until every node has joined. Asking for the namespace makes sure it was checked.
    pub fn start(self, _: &Namespace, cores: &Cores, nodes: usize) -> anyhow::Result<Vec<Node>> {
        match self {
            Self::RiftbenchMesh => riftbench::start(cores, nodes, Overlay::Mesh),
            Self::RiftbenchTree => riftbench::start(cores, nodes, Overlay::Tree),
            Self::IrohGossip => iroh::start(cores, nodes),
            Self::Libp2pGossipsub => gossipsub::start(cores, nodes),
        }
    }
}

impl fmt::Display for System {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

/// A running node, as a trial sees it.
#[derive(Debug)]
pub struct Node {
    pub port: u16,
    pub orders: UnboundedSender<Order>,
    pub inbox: Inbox,
}

impl Node {
    /// Runs `serve` on the current runtime.
    fn spawn<F>(port: u16, serve: impl FnOnce(UnboundedReceiver<Order>, Inbox) -> F) -> Self
    where
        F: Future<Output = anyhow::Result<()>> + Send + 'static,
    {
        let ((orders, queue), inbox) = (unbounded_channel(), Inbox::default());
        let serving = serve(queue, inbox.clone());
        tokio::spawn(async move { serving.await.inspect_err(|error| eprintln!("node at port {port}: {error:#}")) });
        Self { port, orders, inbox }
    }
}
