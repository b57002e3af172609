//! Byzantine Cassandra, from "Cassandra: Consensus with Partial Progress via Robust Partitionable View Synchronization"
//! (arXiv 2607.02856), as a state machine with no IO and no clock.
//!
//! A replica casts one vote in each round. `n - f` votes are a proof of reliability (PoR), on which it locks, and two
//! of those in a row commit. `f + 1` votes are a proof of availability (PoA), on which a side of a partition speculates.
//!
//! ```
//! use std::sync::Arc;
//!
//! use riftbench_bft::Config;
//! use riftbench_cassandra_bft::{Cassandra, Rules};
//! use riftbench_core::{Cut, Keys, Protocol, ReplicaId, Setup, testing::MemoryHost};
//!
//! let (mut host, signer) = (MemoryHost::new(1), Arc::new(Keys::new(7, 1)).signer(ReplicaId(0)));
//! let mut replica = Cassandra::new(Setup::new(ReplicaId(0), 1, 7), Config::default(), Rules::Safe, signer, &mut host)?;
//! host.held = Cut::from(vec![3]);
//! while host.committed == 0 {
//!     replica.poll(&mut host);
//!     host.now = replica.deadline().expect("rounds never rest");
//! }
//! assert_eq!(host.log[1].cut, host.held);
//! # Ok::<(), riftbench_core::codec::Error>(())
//! ```

mod forgery;
mod message;
mod pace;
mod replica;
mod round;
mod rules;
mod standing;
mod tally;

pub use message::{Ballot, MESSAGE_KINDS, Mark, Message, Offer, Proof, Proposal, Ticket, Wish};
pub use replica::Cassandra;
pub use rules::{Rules, registrations};
