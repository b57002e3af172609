//! Result files, figures and comparisons for riftbench. This crate reads and writes them; it runs nothing.
//!
//! A harness feeds each run to a [`RunWriter`] and closes the folder with [`finish_result`]. A [`Drawing`], [`compare`]
//! and a [`SweepDrawing`] then work from the files alone.
//!
//! ```
//! use riftbench_report::{Conclusion, Drawing, Meta, Nature, RunWriter, Second, Shows, Verdict, View, finish_result};
//!
//! let folder = tempfile::tempdir()?;
//! let dir = folder.path();
//! std::fs::write(dir.join("scenario.toml"), "replicas = 1\nduration = '1s'\nworkload.rate = 1")?;
//!
//! let mut second = Second { submitted: 1, finalized: 1, ..Second::default() };
//! second.final_latency.record(std::time::Duration::from_millis(2));
//! let mut writer = RunWriter::create(&dir.join("run-1"), Nature::Real, Shows::default(), false)?;
//! writer.second(&second)?;
//! let run = writer.finish(&[], Conclusion { verdict: Verdict::Pass, ..Conclusion::default() })?;
//! assert_eq!(run.figure("max_final_ms"), Some(2.0));
//!
//! println!("{}", finish_result(dir, &Meta::default())?);
//! Drawing::read(&[dir.into()], &View::default())?.write(dir)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod chart;
mod compare;
mod conclusion;
mod conversation;
mod drawing;
mod error;
mod exhibits;
mod figures;
mod files;
mod headlines;
mod hlog;
mod hosts;
mod keeping_up;
mod latencies;
mod latex;
mod levels;
mod load;
mod metrics;
mod migrate;
mod nature;
mod overlay;
mod page;
mod rows;
mod run;
mod scenario;
mod steady;
mod summary;
mod sweep;
mod table;
mod terminal;
mod text;
mod trials;
mod view;
mod words;
mod writer;

pub use compare::{Comparison, Thresholds, compare};
pub use conclusion::{Conclusion, FaultSpan, Limit, Linearizability, WitnessOperation};
pub use conversation::{Commit, Diagram, Evidence, Fate, Message, Moment, Spell};
pub use drawing::{Drawing, rendered_files};
pub use error::Error;
pub use exhibits::SIGNATURE;
pub use hosts::{HostRow, HostSample, Machine};
pub use latencies::Latencies;
pub use levels::Level;
pub use load::finish_result;
pub use nature::Nature;
pub use riftbench_core::{Shows, Verdict};
pub use rows::{Answer, HistoryRow, Phase, ReplicaRow, Requests, Second, SideSecond};
pub use run::RunSummary;
pub use summary::{Figure, Meta, Summary};
pub use sweep::{SweepDrawing, sweep_files};
pub use trials::{TRIALS, Trial, describe_search, write_trials};
pub use view::View;
pub use writer::RunWriter;
