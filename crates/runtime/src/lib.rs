//! Our replicas as a system under test: in virtual time, in this process, or as processes under an [`agent`] on each host.
//!
//! Each mode connects the same nodes to a network and a clock.
//!
//! ```
//! use riftbench_core::observe::{News, Order};
//! use riftbench_core::{Registration, ReplicaId, Time, testing::Mute};
//! use riftbench_runtime::{Deployment, Replicas};
//! use riftbench_scenario::Source;
//! use riftbench_system::System;
//! use riftbench_world::World;
//!
//! let mut scenario = Source::parse("pair", "mode = 'sim'\nreplicas = 2\nduration = '1s'")?.resolve()?;
//! let replicas = Replicas::new(&mut scenario, &Registration::new("mute", |_, _| Ok(Mute)), &Deployment::default())?;
//! let (mut cluster, mut reports) = (replicas.launch(&World::new(&scenario, 1)?.into(), &|| false)?.cluster, Vec::new());
//! ReplicaId::all(2).for_each(|id| cluster.order(id, Order::Restart));
//! cluster.advance(Time::from_secs(1), &mut reports);
//! assert!(reports.iter().any(|report| matches!(report.news, News::Status(status) if status.progress.members == 2)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(unix)]
pub mod agent;
pub mod calibration;
mod cast;
#[cfg(unix)]
mod control;
mod deployment;
mod emulate;
#[cfg(unix)]
mod fleet;
#[cfg(unix)]
mod host_clock;
mod local;
mod packets;
mod processor;
mod realtime;
mod replicas;
mod sim;

pub use deployment::{Deployment, Hosts};
pub use emulate::MOST_THREADS as MOST_EMULATOR_THREADS;
pub use replicas::{Replicas, tune};
