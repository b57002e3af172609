//! The Raft baseline: TiKV's [`raft`] crate, with pre-vote and check-quorum, behind riftbench's
//! [`Protocol`](riftbench_core::Protocol) trait. It has no IO and no clock.
//!
//! Each Raft entry is a cut, and its index is its height in the host's log. The host sees an entry only once it is
//! committed, so clients get no soft answers, and a side without a majority answers nothing.
//!
//! ```
//! use riftbench_core::{Cut, Protocol, ReplicaId, Setup, testing::MemoryHost};
//! use riftbench_raft::{Config, Raft};
//!
//! let mut host = MemoryHost::new(1);
//! let mut replica = Raft::new(Setup::new(ReplicaId(0), 1, 7), Config::default(), &mut host)?;
//! host.held = Cut::from(vec![3]);
//! while host.log[host.committed as usize].cut != host.held {
//!     host.now = replica.deadline().expect("Raft always has a timer running");
//!     replica.poll(&mut host);
//! }
//! assert_eq!(replica.proposer(), Some(ReplicaId(0)));
//! # Ok::<(), riftbench_core::codec::Error>(())
//! ```

mod config;
mod log;
mod message;
mod replica;
mod timers;

pub use self::config::{Config, registrations};
pub use message::MESSAGE_KINDS;
pub use replica::Raft;
