//! Turns what a system reports into rows, events and a verdict. It does no IO.
//!
//! It never knows which kind of system it watches, only what that [shows](riftbench_core::Shows). Give a [`Monitor`]
//! every report, close each second once its reports are in, and conclude. Any of these steps may find a violation.
//!
//! ```
//! use riftbench_core::observe::{News, Report};
//! use riftbench_core::{ReplicaId, Time, Verdict};
//! use riftbench_monitor::{Brief, Monitor};
//! use riftbench_scenario::Source;
//! use riftbench_world::World;
//!
//! let scenario = Source::parse("one", "replicas = 1\nduration = '1s'")?.resolve()?;
//! let (world, load) = (World::new(&scenario, 1)?.into(), scenario.demand(1).even(&[], |_, _, _| Default::default()));
//! let mut monitor = Monitor::new(&world, &load, Brief::default());
//! let news = News::Broken("a like has no tweet".into());
//! let found = monitor.report(Report { replica: ReplicaId(0), time: Time::ZERO, news });
//! assert_eq!(monitor.conclude(found).1.verdict, Verdict::Diverged);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cohorts;
mod hosts;
mod ledger;
mod liars;
mod limit;
mod listener;
mod log;
mod members;
mod monitor;
mod recovery;
mod saturation;
mod seconds;
mod stalls;
mod strain;

pub use listener::{Clue, Listener};
pub use members::Members;
pub use monitor::{Brief, Closed, Event, Monitor};
