//! What has been released keeps working: the commands that the manual shows, and the files that it wrote.
//!
//! Nothing in `files/` is ever changed. When a format changes, raise its version and add a sample beside the old one.
#![allow(clippy::unwrap_used)]

mod commands;
mod formats;

mod support;
