//! The Tendermint baseline: [Malachite](malachitebft_core_consensus)'s core behind riftbench's
//! [`Protocol`](riftbench_core::Protocol) trait. It has no IO and no clock.
//!
//! Malachite agrees on the name of one [block](riftbench_bft::Block) at each height. The host sees a block only once it
//! is decided, so clients get no soft answers, and a side with at most two thirds of the replicas answers nothing.
//!
//! ```
//! use std::sync::Arc;
//!
//! use riftbench_core::{Cut, Keys, Protocol, ReplicaId, Setup, testing::MemoryHost};
//! use riftbench_tendermint::Tendermint;
//!
//! let (mut host, signer) = (MemoryHost::new(1), Arc::new(Keys::new(7, 1)).signer(ReplicaId(0)));
//! let mut replica = Tendermint::new(Setup::new(ReplicaId(0), 1, 7), Default::default(), signer, &mut host)?;
//! host.held = Cut::from(vec![3]);
//! while host.log[host.committed as usize].cut != host.held {
//!     host.now = replica.deadline().expect("a rebroadcast is always pending");
//!     replica.poll(&mut host);
//! }
//! # Ok::<(), riftbench_core::codec::Error>(())
//! ```

mod context;
mod convert;
mod effects;
mod forge;
mod inbox;
mod message;
mod replica;
mod timers;
mod wal;

pub use message::MESSAGE_KINDS;
pub use replica::Tendermint;
use riftbench_core::Registration;

/// The protocol `tendermint`.
pub fn registration() -> Registration {
    riftbench_bft::registration("tendermint", Tendermint::new).message_kinds(MESSAGE_KINDS)
}
