//! Other people's programs as systems under test.
//!
//! [`Programs`] runs a *node* for each replica: any program that speaks Maelstrom's protocol. It carries their messages
//! through the world's links, makes the workload's requests, and records a history. With a `[server]` table, each node
//! is only the client of a server, and the links and the faults are the servers'.
//!
//! ```
//! use riftbench_outside::Programs;
//! use riftbench_scenario::Source;
//! use riftbench_system::System;
//! use riftbench_world::World;
//!
//! let mut scenario = Source::parse("quitter", "replicas = 1\nnode.command = 'false'")?.resolve()?;
//! let nodes = Programs::new(&mut scenario, None, None)?;
//! let error = nodes.launch(&World::new(&scenario, 1)?.into(), &|| false).err().expect("it is no node");
//! assert!(error.to_string().starts_with("node n0 exited with status 1"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![cfg(unix)]

mod clients;
mod clocks;
mod cluster;
mod conduct;
mod disks;
mod load;
mod meter;
mod network;
mod node;
mod notes;
mod process;
mod router;
mod servers;
mod services;
mod system;
mod wire;
mod workloads;

pub use system::{Programs, tidy};
pub use workloads::{WORKLOADS, workload_keys};
