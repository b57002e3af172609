//! The vocabulary that riftbench's parts share: ids, time, batches, the wire codec, the [`Protocol`] and [`Workload`]
//! traits with the [`keys`] that they own, and what a run [observes](observe).
//!
//! Payload and order travel apart. Each replica seals its clients' transactions into numbered [`Batch`]es, which
//! gossip spreads. A [`Protocol`] agrees on a sequence of [`Cut`]s, each naming the highest batch of every origin.
//!
//! ```
//! use riftbench_core::{Batch, BatchBuilder, BatchHeader, ReplicaId};
//!
//! let mut builder = BatchBuilder::default();
//! builder.push(b"hello");
//! let batch = builder.seal(BatchHeader { origin: ReplicaId(3), sequence: 1, clock: 1, settled: 0 });
//! let received = Batch::decode(batch.encoded())?;
//! assert_eq!(received.transactions().collect::<Vec<_>>(), [b"hello"]);
//! # Ok::<(), riftbench_core::codec::Error>(())
//! ```

mod application;
mod batch;
pub mod codec;
mod cut;
mod digest;
mod id;
pub mod keys;
mod lies;
mod meddling;
mod model;
pub mod observe;
mod overlay;
mod protocol;
mod random;
mod registration;
mod schedule;
mod shows;
mod signing;
mod skew;
pub mod testing;
pub mod text;
mod time;
mod verdict;
mod workload;

pub use application::{Application, Flaw, Outcome};
pub use batch::{Batch, BatchBuilder, BatchHeader, BatchName, Seal};
pub use cut::Cut;
pub use digest::Digest;
pub use id::{ReplicaId, ReplicaSet, quorum, spell_ids};
pub use lies::{Behaviour, most_liars, strong_quorum, weak_quorum};
pub use meddling::{Fate, Meddling};
pub use model::{Model, Records};
pub use overlay::{Overlay, Payload};
pub use protocol::{Entry, Height, Host, Protocol, Relay, Setup};
pub use random::{Random, random};
pub use registration::{Launch, Registration, Tunable, Tuned};
pub use schedule::{Schedule, Step};
pub use shows::{HISTORY, Shows, Terms};
pub use signing::{Certificate, CryptoWork, Keys, Signature, Signer};
pub use skew::Skew;
pub use time::Time;
pub use verdict::Verdict;
pub use workload::{Client, Demand, Draw, Footprint, Label, Load, Planned, Request, Workload};
