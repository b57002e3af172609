//! The short way to a workload: say what a transaction does to some records, and the rest follows.

mod records;
mod state;

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub use self::records::Records;
use self::state::State;
use crate::keys::{Checked, Refusal, Table, ensure};
use crate::{Demand, Footprint, Label, Outcome, Planned, Random, ReplicaId, Time, Workload, codec, random};

/// So many transactions are drawn to learn their size.
const SAMPLE: usize = 64;
/// A batch is sealed at 128 KiB, and must fit in a message of 512 KiB with its last transaction.
const MOST_BYTES: usize = 256 << 10;

/// A workload over a fixed number of records. Its undo, snapshots and digests come with [`Records`].
///
/// The type that implements it is the serde type of its keys under `[workload]`, and its `Default` has their defaults.
pub trait Model: Clone + Send + Sync + 'static {
    /// What is stored under a key.
    type Record: Clone + Serialize + DeserializeOwned + Send + Sync + 'static;
    /// What a client sends. Its encoding travels, so its size counts.
    type Transaction: Serialize + DeserializeOwned;

    /// The names of the kinds of transaction, for `history.csv`.
    const KINDS: &'static [&'static str];

    /// How many records there are. Their keys count from 0.
    fn records(&self) -> u32;

    /// A record before the first transaction.
    fn initial(&self, key: u32) -> Self::Record;

    /// A client's next transaction. All chance must come from `random`.
    fn draw(&self, random: &mut Random) -> (Label, Self::Transaction);

    /// Executes a transaction, the same way on every replica. If it aborts, its writes are taken back.
    fn execute(&self, transaction: &Self::Transaction, records: &mut Records<Self::Record>) -> Outcome;

    /// Describes what is wrong with the records, if anything is. It is asked during a run, and of all at its end.
    fn invariant(&self, _records: &Records<Self::Record>) -> Result<(), String> {
        Ok(())
    }

    /// Refuses keys that will not do.
    fn check_keys(&self) -> Checked {
        Ok(())
    }

    /// Keys for one of the small runs of `explore`, which finds more where there are few records.
    fn explored_keys(_random: &mut Random) -> Table {
        Table::new()
    }
}

fn sizes(model: &impl Model) -> impl Iterator<Item = usize> {
    let mut random = random(0, "sample", 0);
    (0..SAMPLE).map(move |_| codec::encode(&model.draw(&mut random).1).len())
}

impl<M: Model> Workload for M {
    fn plan(&self, demand: &Demand, _: &dyn Fn(Time, ReplicaId) -> usize) -> Result<Planned, Refusal> {
        let model = Arc::new(self.clone());
        let state = State::new(model.clone());
        let load = demand.even(M::KINDS, move |random, _, out| {
            let (label, transaction) = model.draw(random);
            codec::encode_into(&transaction, out);
            label
        });
        Ok(Planned { load, application: Box::new(move || Box::new(state.copy())), warnings: Vec::new() })
    }

    fn check(&self, demand: &Demand) -> Checked {
        demand.refuse_trace()?;
        self.check_keys()?;
        let largest = sizes(self).max().unwrap_or(0);
        ensure(
            largest <= MOST_BYTES,
            "kind",
            format!("a transaction has {largest} bytes, and the limit is {MOST_BYTES}"),
        )
    }

    fn footprint(&self, demand: &Demand) -> Footprint {
        Footprint {
            state_bytes: u64::from(self.records()) * size_of::<M::Record>() as u64,
            transactions: demand.schedule().peak(),
            transaction_bytes: sizes(self).sum::<usize>() / SAMPLE,
        }
    }

    fn explored(&self, random: &mut Random) -> Table {
        M::explored_keys(random)
    }
}
