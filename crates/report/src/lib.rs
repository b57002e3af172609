//! Result files, figures and comparisons for riftbench. This crate reads and writes them; it runs nothing.
//!
//! A harness feeds each run to a [`RunWriter`] and closes the folder with [`finish_result`]. [`render`], [`compare`]
//! and [`sweep_report`] then work from the files alone.
//!
//! ```
//! use std::time::Duration;
//!
//! use riftbench_report::{Conclusion, Meta, Phase, RunWriter, Second, Verdict, finish_result, render};
//!
//! let folder = tempfile::tempdir()?;
//! let dir = folder.path();
//! std::fs::write(dir.join("scenario.toml"), "replicas = 1\nduration = '1s'\nworkload.rate = 1")?;
//!
//! let mut second = Second::default();
//! (second.phase, second.submitted, second.finalized) = (Phase::Steady, 1, 1);
//! second.final_latency.record(Duration::from_millis(2));
//! let mut conclusion = Conclusion::default();
//! conclusion.verdict = Verdict::Pass;
//!
//! let mut writer = RunWriter::create(&dir.join("run-1"), false, false)?;
//! writer.second(&second)?;
//! assert_eq!(writer.finish(&[], conclusion)?.max_final_ms, Some(2.0));
//!
//! println!("{}", finish_result(dir, &Meta::default())?);
//! render(&[dir.into()], dir)?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod availability;
mod chart;
mod compare;
mod error;
mod figures;
mod files;
mod hlog;
mod hosts;
mod keeping_up;
mod latencies;
mod linearizability;
mod load;
mod measurement;
mod metrics;
mod migrate;
mod nature;
mod overlay;
mod page;
mod render;
mod rows;
mod run_summary;
mod scenario;
mod steady;
mod summary;
mod sweep;
mod terminal;
mod text;
mod view;
mod writer;

pub use compare::{Comparison, Thresholds, compare};
pub use error::Error;
pub use hosts::{HostRow, HostSample};
pub use latencies::Latencies;
pub use linearizability::{Linearizability, WitnessOperation};
pub use measurement::{
    Answer, Conclusion, FaultSpan, HistoryRow, Phase, ReplicaRow, Requests, Second, SideSecond, Verdict,
};
pub use render::{Drawing, render, render_view, rendered_files};
pub use run_summary::RunSummary;
pub use summary::{Figure, Machine, Meta, Summary, finish_result};
pub use sweep::{sweep_files, sweep_report};
pub use view::View;
pub use writer::RunWriter;
