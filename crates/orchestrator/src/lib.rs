//! A benchmark harness for consensus under network partitions.
//!
//! A [`Harness`] runs a [`Scenario`](scenario::Scenario), checks it, and writes a result folder. To test a protocol
//! of your own, implement [`core::Protocol`], add its [`Registration`] to the [`Protocols`], and hand those to a
//! harness or to [`main`].
//!
//! ```
//! use riftbench::{Harness, report::Verdict, scenario::Source};
//!
//! let source = Source::parse("tiny", "mode = 'sim'\nreplicas = 3\nduration = '2s'\nworkload.rate = 100")?;
//! let folder = tempfile::tempdir()?;
//! let result = Harness::default().run(&source.resolve()?, Some(folder.path()))?;
//! assert_eq!(result.summary.verdict, Verdict::Pass);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod calibrate;
mod cli;
mod error;
mod explore;
mod folder;
mod harness;
mod inputs;
mod interrupt;
mod output;
mod progress;
mod protocols;
mod run;
mod saturate;
mod shrink;
mod sweep;
mod systems;
mod workers;

pub use calibrate::Calibration;
pub use cli::main;
pub use error::Error;
pub use explore::Failure;
pub use harness::{Finished, Harness};
pub use interrupt::Interrupt;
pub use protocols::Protocols;
pub use riftbench_core::{Flaw, Launch, Registration};
pub use riftbench_runtime::{Deployment, Hosts};
pub use shrink::Shrunk;
pub use sweep::{Axis, Shard};
pub use {
    riftbench_core as core, riftbench_history as history, riftbench_report as report, riftbench_scenario as scenario,
    riftbench_workload as workload,
};
