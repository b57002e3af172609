//! What has been released keeps working: its API, its commands, and the files that it wrote.
//!
//! `files/` and `programs/` are frozen. A later release adds to them, and nothing in them is ever changed.
#![allow(clippy::unwrap_used)]

mod api;
mod commands;
mod formats;
mod stores;
mod support;
