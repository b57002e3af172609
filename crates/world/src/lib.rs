//! The faults, the links and the clocks of a run, once, for every mode and every system under test.
//!
//! A [`World`] compiles a scenario's faults to plain data: who hears whom, how well, and who is down, at each moment.
//! So nothing that runs in it knows what a bridge or a flapping partition is. Packets go through an [`Uplink`], and a
//! [`Conductor`] turns the faults on replicas into orders.
//!
//! ```
//! use riftbench_core::{ReplicaId, Time};
//! use riftbench_scenario::Source;
//! use riftbench_world::World;
//!
//! let world = World::new(&Source::open("paper")?.resolve()?, 1)?;
//! assert!(!world.at(Time::from_secs(60)).links.open(ReplicaId(0), ReplicaId(99)));
//! assert!(world.at(Time::from_secs(120)).links.is_perfect());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod barrier;
mod clock;
mod conductor;
mod epochs;
mod faults;
mod flights;
mod links;
#[cfg(test)]
mod tests;
mod uplink;
mod wires;
mod world;

pub use clock::Clock;
pub use conductor::{Action, Conductor, Hold, Target};
pub use epochs::Epoch;
pub use faults::catalogue;
pub use flights::Flights;
pub use links::Links;
pub use uplink::{HOP, Uplink};
pub use wires::{Toll, Wires};
pub use world::{Split, World};
