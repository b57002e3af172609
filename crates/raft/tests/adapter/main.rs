//! The baseline, driven only through `Protocol` and `Host`.

mod cluster;
mod schedules;
mod stories;
