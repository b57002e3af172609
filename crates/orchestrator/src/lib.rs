//! A benchmark harness for consensus under network partitions.

pub mod plan;
pub mod scenario;
