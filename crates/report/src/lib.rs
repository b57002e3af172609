//! Result files, figures and comparisons for riftbench. This crate reads and writes them; it runs nothing.

mod error;
mod files;
mod hlog;
mod latencies;
mod load;
mod measurement;
mod metrics;
mod rows;
mod run_summary;
mod scenario;
mod summary;
mod text;
mod writer;

pub use error::Error;
pub use latencies::Latencies;
pub use measurement::{Answer, Conclusion, FaultSpan, HistoryRow, Phase, ReplicaRow, Second, SideSecond, Verdict};
pub use run_summary::RunSummary;
pub use summary::{Figure, Machine, Meta, Summary, finish_result};
pub use writer::RunWriter;
