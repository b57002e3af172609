//! Cassandra, the consensus protocol of "Did we miss P in CAP?" (arXiv 2501.00021), as a state machine with no IO and
//! no clock. It has nothing to do with Apache Cassandra.
//!
//! There is no standing leader. In each round the replicas vote for the strongest proposal, and a quorum prepares and
//! commits it. Without a quorum they append the proposal anyway, so every side of a partition keeps ordering.
//!
//! ```
//! use riftbench_cassandra::{Cassandra, Config};
//! use riftbench_core::{Cut, Protocol, ReplicaId, Setup, testing::MemoryHost};
//!
//! let mut host = MemoryHost::new(1);
//! let mut replica = Cassandra::new(Setup::new(ReplicaId(0), 1, 7), Config::default(), &mut host)?;
//! host.held = Cut::from(vec![3]);
//! replica.poll(&mut host);
//! while let Some(deadline) = replica.deadline() {
//!     host.now = deadline;
//!     replica.poll(&mut host);
//! }
//! assert_eq!(host.log[host.committed as usize].cut, host.held);
//! # Ok::<(), riftbench_core::codec::Error>(())
//! ```

mod block;
mod config;
mod exchange;
mod log;
mod message;
mod rank;
mod registration;
mod replica;
mod round;
mod strength;
mod tally;
mod timers;
mod witnesses;
mod words;

pub use config::Config;
pub use message::MESSAGE_KINDS;
pub use rank::Ranking;
pub use registration::registrations;
pub use replica::Cassandra;
pub use strength::Rules;
