//! What a system under test is to a run, and what it takes to run one on a machine.
//!
//! A [`System`] says what it can show, and launches a [`Cluster`] in a world. Our replicas are one, and other people's
//! programs another. Those that are processes run under the [`supervisor`].
//!
//! ```
//! # #[cfg(unix)] {
//! use riftbench_system::Log;
//! use riftbench_system::supervisor::{Process, Tether};
//!
//! let (mut command, log) = (std::process::Command::new("sh"), Log::default());
//! command.args(["-c", "echo goodbye >&2; exit 3"]);
//! let process = Process::start(command, Tether::Tied, log.writer())?;
//! assert_eq!(process.ending(std::time::Duration::from_secs(60)).unwrap().code(), Some(3));
//! assert_eq!(log.last_lines(), ["goodbye"]);
//! # }
//! # Ok::<(), std::io::Error>(())
//! ```

mod cluster;
mod log;
pub mod machine;
#[cfg(unix)]
mod scratch;
#[cfg(unix)]
pub mod supervisor;

pub use cluster::{Cluster, Error, Launched, Sample, System};
pub use log::{Log, Logs, excerpt, say};
#[cfg(unix)]
pub use scratch::Scratch;
