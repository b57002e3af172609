//! What an experiment is: the cluster, its load, its network and its faults, and the TOML file that says so.
//!
//! A [`Source`] is a file or a built-in scenario, with any overrides. Resolving it fills in the defaults and checks
//! every value. A [`Plan`](plan::Plan) then compiles its faults into link tables and timed actions.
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
mod error;
mod fault;
mod gossip;
mod hardware;
mod keys;
pub mod limits;
mod memory;
mod model;
mod overrides;
mod paths;
pub mod plan;
mod program;
mod read;
mod section;
mod source;
mod suggest;
#[cfg(test)]
mod tests;
mod text;
mod tree;
mod units;
mod validate;
mod write;

pub use builtin::{Builtin, builtins};
pub use error::Error;
pub use fault::{Fault, FaultKind, Mischief, Scope, Shape, Split, Victims};
pub use gossip::{Gossip, Overlay};
pub use hardware::{Cost, Hardware};
pub use model::{Mode, Network, Region, Scenario, Tuning};
pub use program::Program;
pub use source::Source;
pub use suggest::closest;
pub(crate) use units::{spell_bandwidth, spell_duration};

/// Reads a duration as a scenario spells it, such as `90s` or `1m30s`. The error says what is wrong.
pub fn parse_duration(text: &str) -> Result<std::time::Duration, String> {
    units::duration(text)
}

/// Reads a size as a scenario spells it, such as `512MiB`. The error says what is wrong.
pub fn parse_bytes(text: &str) -> Result<u64, String> {
    units::bytes(text)
}

/// The version of the file format that this build writes, and the newest that it reads.
pub const FORMAT_VERSION: u64 = 1;
