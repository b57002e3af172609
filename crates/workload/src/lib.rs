//! Twitter-style transactions, the state machine that executes them, and the clients that send them.
//!
//! A [`Load`] is the schedule of a whole run, drawn from a seed or replayed from a [`trace::Trace`]. It gives each
//! replica a [`Twitter`] state and a [`Client`], which refers only to tweets that its own replica has shown it.
//!
//! ```
//! use std::time::Duration;
//!
//! use riftbench_core::{Application, BatchBuilder, BatchHeader, Outcome, ReplicaId};
//! use riftbench_workload::{Load, Settings};
//!
//! let settings = Settings { rate: 100, conflict_rate: 0.0, ..Settings::default() };
//! let load = Load::new(&settings, None, 1, Duration::from_secs(1), 7, &|_, _| 0)?;
//! let (mut state, mut client) = (load.application(), load.client(ReplicaId(0)));
//!
//! let mut builder = BatchBuilder::default();
//! while client.due().is_some() {
//!     let mut transaction = Vec::new();
//!     client.next(Some(&state), &mut transaction);
//!     builder.push(&transaction);
//! }
//! let batch = builder.seal(BatchHeader { origin: ReplicaId(0), sequence: 1, clock: 1, settled: 0 });
//!
//! let mut outcomes = Vec::new();
//! state.execute(&batch, &mut outcomes);
//! assert_eq!(outcomes, [Outcome::Applied; 100]);
//! state.undo(&batch);
//! assert_eq!(state.digest(), load.application().digest());
//! # Ok::<(), riftbench_workload::Error>(())
//! ```

mod export;
mod load;
mod settings;
mod state;
mod transaction;

pub use export::export;
pub use load::{Client, Error, Load, Request, state_bytes};
pub use riftbench_traces::{self as trace, COLUMN_FIELDS, DateOrder, Kind};
pub use settings::{MAX_PAYLOAD_BYTES, Mix, Pace, Settings};
pub use state::Twitter;
