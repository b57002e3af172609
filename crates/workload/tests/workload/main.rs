//! The workload as the rest of riftbench sees it: loads that are generated, and replayed.

// Clippy exempts tests, but not the helpers beside them.
#![allow(clippy::unwrap_used)]

mod load;
mod replay;
mod support;
