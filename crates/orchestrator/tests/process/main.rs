//! Mode `process`, through the real executable. `scripts/test-cluster.sh` covers what needs `sshd`, Slurm or root.
#![cfg(target_os = "linux")]
#![allow(clippy::unwrap_used)]

mod endings;
mod faults;
mod refusals;
mod support;
