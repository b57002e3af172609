//! One member of a cluster: gossip, a protocol, any workload, a store and its clients, across crashes.
//!
//! A [`Node`] is a state machine with no socket and no clock. Orders, frames and the time go in; commands for a
//! transport and reports come out. Every mode drives this same code. All nodes of a run share one [`Blueprint`].
//!
//! ```
//! use riftbench_core::Time;
//! use riftbench_core::observe::{News, Order};
//! use riftbench_replica::Node;
//!
//! fn starts(node: &mut Node) -> bool {
//!     node.obey(Time::ZERO, Order::Restart);
//!     node.step(Time::ZERO);
//!     matches!(node.reports[0].news, News::Up)
//! }
//! ```

mod node;
mod replica;

pub use node::{Blueprint, Node};
pub use replica::{DiskStore, Effort, MemoryStore, Settings};
