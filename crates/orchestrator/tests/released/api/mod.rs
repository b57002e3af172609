//! Every public path of commit 844a835, with its signature, fields, variants and traits. The test is that it compiles.
//!
//! The lists follow that commit's rustdoc. `cargo-semver-checks` cannot do this job: it reads one crate at a time, and
//! takes an item that is re-exported from another for a missing one.
#![allow(dead_code, unused_imports, clippy::all)]

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;

macro_rules! implements {
    ($it:ty: $($bound:path),*) => {{
        fn holds<T: $($bound +)*>() {}
        holds::<$it>();
    }};
}

macro_rules! fields {
    ($it:ty { $($field:tt: $kind:ty),* }) => {
        let _ = |it: &$it| { $(let _: &$kind = &it.$field;)* };
    };
}

mod cassandra;
mod core;
mod gossip;
mod harness;
mod raft;
mod report;
mod workload;

/// The generic functions, which can be named only by calling them.
fn generic(bytes: &mut &[u8], settings: &riftbench_workload::Settings) {
    use riftbench::scenario::{self, FaultKind, Shape};
    use riftbench_core::codec;

    let _: codec::Error = codec::Error::new("why");
    let _: Vec<u8> = codec::encode("text");
    codec::encode_into("text", &mut Vec::new());
    let _: [Result<&str, codec::Error>; 3] =
        [codec::decode(bytes), codec::decode_state(bytes), codec::decode_next(bytes)];
    let _: Result<(), riftbench_workload::trace::Error> =
        riftbench_workload::trace::export(settings, 1, std::time::Duration::ZERO, 1, Vec::new());
    let _: riftbench::Registration = riftbench::Registration::new("name", |launch, host| {
        riftbench_raft::Raft::new(launch.setup, Default::default(), host)
    });
    let _: scenario::Error = scenario::Error::invalid("key", "problem");
    let _: FaultKind = FaultKind::partition(Shape::Ring);
}
