//! What clients asked of a set of registers and what they were told, and whether that is linearizable.
//!
//! A [`History`] is read from a file that a [`Writer`] made, or from one of Jepsen's. [`check`] then searches each key
//! for an order of its operations that explains every answer. The history of a [`set`] has a check of its own.
//!
//! ```
//! use riftbench_history::{Finding, History, Limits, check};
//!
//! let log = "0 :invoke :write 1\n0 :ok :write 1\n1 :invoke :read nil\n1 :ok :read nil\n";
//! let history = History::parse(log.as_bytes(), &Limits::default())?;
//! let Finding::Violation(stale) = check(&history, &Limits::default()) else { panic!("the read misses the write") };
//! assert_eq!(stale.culprit.to_string(), "read → nothing");
//! # Ok::<(), riftbench_history::Error>(())
//! ```

mod check;
mod error;
mod history;
mod operation;
mod read;
mod record;
pub mod set;

pub use check::{Finding, Limits, Violation, check};
pub use error::Error;
pub use history::{Clock, History};
pub use operation::{Call, Operation, Outcome, Value};
pub use read::Recorded;
pub use record::{KIND as REGISTERS, Writer};
