//! Network namespaces whose every frame goes through the world's links. None of it needs root.
//!
//! A [`Site`] is a namespace for each replica, and a [`Hub`] carries the frames between them. Programs run there in a
//! [`Cell`], which can freeze or end them with all that they start.
//!
//! Only a process with one thread may enter a user namespace. So sites and cells are made by a fresh process: an
//! executable that calls [`help`] when it is given `namespace`, as `riftbench` does.
//!
//! ```
//! use riftbench_core::ReplicaId;
//!
//! assert_eq!(riftbench_hub::address(ReplicaId(2)).to_string(), "10.77.0.3");
//! ```

#[cfg_attr(not(target_os = "linux"), allow(dead_code))]
mod addresses;
mod counts;
#[cfg_attr(target_os = "linux", path = "linux/mod.rs")]
#[cfg_attr(not(target_os = "linux"), path = "elsewhere.rs")]
mod platform;

pub use addresses::address;
pub use counts::{Outcome, Traffic};
pub use platform::{Cell, Hub, Site, help};
