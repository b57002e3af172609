//! Counting work, for a driver that charges time for it.

use riftbench_core::CryptoWork;

/// What a replica has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Effort {
    /// Messages given to the protocol.
    pub messages: u64,
    /// Batches received.
    pub batches: u64,
    /// Steps whose writes had to be durable.
    pub syncs: u64,
    /// Transactions executed, for the first time or again.
    pub executed: u64,
    /// Transactions undone.
    pub undone: u64,
    /// Transactions made final.
    pub finalized: u64,
    /// The size of the snapshots made or installed, and of the states copied.
    pub snapshot_bytes: u64,
    /// Signing, and checking signatures.
    pub crypto: CryptoWork,
}
