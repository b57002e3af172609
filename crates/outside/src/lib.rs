//! Other people's programs as systems under test.
//!
//! [`Nodes`] runs any program that speaks Maelstrom's protocol, with a process for each replica. It carries their
//! messages through the world's links, plays the clients of the `lin-kv` workload, and records a history.
//!
//! ```
//! use riftbench_outside::Nodes;
//! use riftbench_scenario::Source;
//! use riftbench_system::System;
//! use riftbench_world::World;
//!
//! let mut scenario = Source::parse("quitter", "replicas = 1\nnode.command = 'false'")?.resolve()?;
//! let nodes = Nodes::new(&mut scenario, None, None)?;
//! let error = nodes.launch(&World::new(&scenario, 1)?.into(), &|| false).err().expect("it is no node");
//! assert!(error.to_string().starts_with("node n0 exited with status 1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![cfg(unix)]

mod clients;
mod cluster;
mod conduct;
mod keys;
mod load;
mod meter;
mod network;
mod node;
mod notes;
mod process;
mod router;
mod services;
mod system;
mod wire;

pub use system::{Nodes, tidy};
