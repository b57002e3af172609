//! Other people's programs as replicas, through the executable. These tests need `python3`, `ip`, libfaketime and user namespaces.
#![cfg(test)]
#![cfg(target_os = "linux")]

mod check;
mod faults;
mod files;
mod habits;
mod machines;
mod misconduct;
mod servers;
mod sets;
mod shrinking;
mod support;
mod verdicts;
