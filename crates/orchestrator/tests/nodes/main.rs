//! Other people's programs as replicas, through the executable. These tests need `python3`, `ip` and user namespaces.
#![cfg(test)]
#![cfg(target_os = "linux")]

mod check;
mod faults;
mod files;
mod habits;
mod misconduct;
mod servers;
mod sets;
mod support;
mod verdicts;
