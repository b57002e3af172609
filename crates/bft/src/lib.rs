//! What the protocols for replicas that lie have in common, so that they differ only in how they agree.
//!
//! A [`Block`] commits to its parent and to the digests of its batches. So one certified [`BlockId`] is enough for a
//! [`Chain`] to fetch all that leads up to it from peers that it does not trust, and to put that into the host's log.
//!
//! ```
//! use std::sync::Arc;
//!
//! use riftbench_bft::Chain;
//! use riftbench_core::{Cut, Keys, ReplicaId, codec, testing::MemoryHost};
//!
//! let (mut host, signer) = (MemoryHost::new(1), Arc::new(Keys::new(7, 1)).signer(ReplicaId(0)));
//! let mut chain = Chain::recover(&host, signer, |exchange| codec::encode(&exchange))?;
//! host.held = Cut::from(vec![3]);
//! let block = chain.next_block(&host, chain.committed(), 1);
//! chain.keep(block.clone());
//! chain.decide(block.id, &Default::default());
//! chain.advance(&mut host, Default::default());
//! assert_eq!(host.log[host.committed as usize].cut, host.held);
//! # Ok::<(), riftbench_core::codec::Error>(())
//! ```

mod batches;
mod block;
mod chain;
mod config;
mod exchange;
mod signed;

pub use block::{Block, BlockId, Body, Gap};
pub use chain::{CHAIN_KEYS, Chain};
pub use config::{Config, registration};
pub use exchange::Exchange;
pub use signed::{Certified, Signed, Statement};
