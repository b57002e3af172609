//! The applications that replicas run, with the loads on them. [`twitter`] is the paper's, and [`ycsb`] the usual one.
//!
//! A workload is a serde type of its keys that implements [`Model`](riftbench_core::Model), or for full control
//! [`Workload`]. It registers itself with [`register!`].
//!
//! ```
//! use std::time::Duration;
//!
//! use riftbench_core::keys::Table;
//! use riftbench_core::{BatchBuilder, BatchHeader, Demand, Outcome, ReplicaId};
//!
//! let demand = Demand { replicas: 1, rate: 100, steps: &[], duration: Duration::from_secs(1), seed: 7, trace: None };
//! let (workload, _) = (riftbench_workload::named("twitter")?.read)(&Table::new(), &demand)?;
//! let planned = workload.plan(&demand, &|_, _| 0)?;
//! let (mut state, mut client) = ((planned.application)(), planned.load.client(ReplicaId(0)));
//!
//! let mut builder = BatchBuilder::default();
//! while client.due().is_some() {
//!     let mut transaction = Vec::new();
//!     client.next(Some(&*state), &mut transaction);
//!     builder.push(&transaction);
//! }
//! let mut outcomes = Vec::new();
//! state.execute(&builder.seal(BatchHeader { origin: ReplicaId(0), sequence: 1, clock: 1, settled: 0 }), &mut outcomes);
//! assert_eq!(outcomes, [Outcome::Applied; 100]);
//! # Ok::<(), riftbench_core::keys::Refusal>(())
//! ```

pub mod twitter;
pub mod ycsb;

#[doc(hidden)]
pub use inventory;
use riftbench_core::keys::{self, Refusal, Table, excerpt, fold, hint};
use riftbench_core::{Demand, Workload};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The name of the workload that a scenario gets unless it names another.
pub const USUAL: &str = "twitter";

/// Lets `workload.kind` name a type that implements [`Workload`], as in `register!("twitter", Twitter)`.
#[macro_export]
macro_rules! register {
    ($name:literal, $keys:ty) => {
        $crate::inventory::submit!($crate::Entry::of::<$keys>($name));
    };
}

/// A workload that has read its keys, and all of those with their defaults filled in.
pub type Chosen = (Box<dyn Workload>, Table);

/// A registered workload.
pub struct Entry {
    /// What `workload.kind` calls it.
    pub name: &'static str,
    /// The names of its keys.
    pub keys: fn() -> Vec<&'static str>,
    /// Reads and checks those of a table's keys that are its own.
    pub read: fn(&Table, &Demand) -> Result<Chosen, Refusal>,
}

inventory::collect!(Entry);

impl Entry {
    #[doc(hidden)]
    pub const fn of<W: Workload + Default + Serialize + DeserializeOwned + 'static>(name: &'static str) -> Self {
        let read = |table: &Table, demand: &Demand| {
            let workload = keys::read_own(table, &W::default())?;
            workload.check(demand)?;
            keys::write(&workload).map(|keys| (Box::new(workload) as Box<dyn Workload>, keys))
        };
        Self { name, keys: keys::names::<W>, read }
    }
}

/// Every registered workload.
pub fn all() -> impl Iterator<Item = &'static Entry> {
    inventory::iter::<Entry>.into_iter()
}

/// The workload that `kind` names.
pub fn named(kind: &str) -> Result<&'static Entry, Refusal> {
    let names: Vec<_> = all().map(|entry| entry.name).collect();
    let unknown =
        || Refusal::new("kind", format!("`{}` is no workload of a protocol's; {}", excerpt(kind), hint(kind, &names)));
    all().find(|entry| fold(entry.name) == fold(kind)).ok_or_else(unknown)
}
