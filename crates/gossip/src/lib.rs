//! Gossip among a fixed membership: broadcast, direct send, batch replication and snapshot transfer, with repair after
//! any partition.
//!
//! [`Gossip`] is a state machine without IO. It takes [`Input`]s from a transport and gives [`Command`]s back;
//! [`quic`] is such a transport. The replicas keep a few links each, and an [`Overlay`] decides what travels on which.
//!
//! ```
//! use riftbench_core::{ReplicaId, Setup, Time};
//! use riftbench_gossip::{Batches, Command, Config, Gossip};
//!
//! let mut gossip = Gossip::new(Setup::new(ReplicaId(1), 2, 7), Config::default(), Batches::new(2), Time::ZERO);
//! gossip.poll(Time::ZERO);
//! assert_eq!(gossip.next_command(), Some(Command::Dial(ReplicaId(0))));
//! ```

mod batches;
mod config;
mod dials;
mod gossip;
mod io;
mod link;
mod mesh;
mod node;
mod pool;
mod pulse;
pub mod quic;
mod seen;
mod spread;
mod tree;
mod trust;
mod voucher;
mod wire;

pub use batches::Batches;
pub use config::{Config, LONGEST_DIAL, Restraint};
pub use gossip::Gossip;
pub use io::{Command, Event, Input, Lane, LinkId, Message};
pub use link::WINDOW_BYTES;
pub use pool::Pool;
pub use riftbench_core::{Overlay, Payload};
pub use voucher::Voucher;
pub use wire::{MAX_FRAME_BYTES, MAX_PAYLOAD_BYTES};
