//! What an experiment is: the cluster, its load, its network and its faults, and the TOML file that says so.
//!
//! A [`Source`] is a file or a built-in scenario, with any overrides. Resolving it fills in the defaults and checks
//! the values. The keys of a protocol, a workload or a kind of fault are carried unread, for their owners.
//!
//! ```
//! use riftbench_scenario::Source;
//!
//! let mut source = Source::open("smoke")?;
//! source.set("network.latency", "20ms")?;
//! let scenario = source.resolve()?;
//! assert_eq!(scenario.network.latency.as_millis(), 20);
//! # Ok::<(), riftbench_scenario::Error>(())
//! ```

mod builtin;
mod document;
mod error;
mod hardware;
pub mod limits;
mod model;
mod network;
mod overrides;
mod paths;
mod places;
mod program;
mod resolve;
mod server;
mod source;
mod validate;

pub use builtin::{Builtin, builtins};
pub use error::Error;
pub use hardware::{Cost, Hardware};
pub use model::{Fault, Gossip, Mode, Scenario, Tuning, Workload};
pub use network::{Network, Region};
pub use places::{Catalogue, Places};
pub use program::{Program, split};
pub use server::{Server, ServerFile};
pub use source::Source;

/// The version of the file format that this build writes, and the newest that it reads.
pub const FORMAT_VERSION: u64 = 1;
