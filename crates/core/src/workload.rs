//! What clients ask of the replicas, and when. Times are load time.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::keys::{Checked, Refusal, Table};
use crate::{Application, Random, ReplicaId, Schedule, Step, Time, random};

/// An application with its load. The type that implements it is the serde type of its keys under `[workload]`.
pub trait Workload: Send + Sync {
    /// Plans one run. `side` says which side of a partition a replica is on at a time.
    fn plan(&self, demand: &Demand, side: &dyn Fn(Time, ReplicaId) -> usize) -> Result<Planned, Refusal>;

    /// Refuses keys that cannot meet `demand`, before anything is read or started.
    fn check(&self, demand: &Demand) -> Checked {
        demand.refuse_trace()
    }

    /// The least that it takes in memory.
    fn footprint(&self, _demand: &Demand) -> Footprint {
        Footprint::default()
    }

    /// Why the value of a `key` under `[workload]` changes nothing, if it does not.
    fn unread(&self, _key: &str, _demand: &Demand) -> Option<&'static str> {
        None
    }

    /// Keys for one of the small runs of `explore`.
    fn explored(&self, _random: &mut Random) -> Table {
        Table::new()
    }
}

/// What a scenario asks of any workload.
#[derive(Clone, Copy, Debug)]
pub struct Demand<'a> {
    /// The size of the cluster.
    pub replicas: usize,
    /// Transactions per second at the start, in the whole cluster.
    pub rate: u64,
    /// How that changes.
    pub steps: &'a [Step],
    /// For how long they are sent.
    pub duration: Duration,
    /// The run's seed.
    pub seed: u64,
    /// A file to replay in place of the generator.
    pub trace: Option<&'a Path>,
}

/// A lower bound on a workload's memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct Footprint {
    /// One replica's state at the end of the run.
    pub state_bytes: u64,
    /// The most transactions that are sent in a second.
    pub transactions: u64,
    /// The size of each.
    pub transaction_bytes: usize,
}

/// A workload's plan for one run.
pub struct Planned {
    /// Its transactions.
    pub load: Arc<dyn Load>,
    /// Makes the state that every replica starts from.
    pub application: Box<dyn Fn() -> Box<dyn Application> + Send + Sync>,
    /// What a reader of the result should know.
    pub warnings: Vec<String>,
}

/// Every transaction of a run: when it is sent, and by which replica. [`Demand::even`] gives the usual one.
pub trait Load: Send + Sync {
    /// The client of one replica, before its first transaction.
    fn client(self: Arc<Self>, origin: ReplicaId) -> Box<dyn Client>;

    /// How many transactions the whole cluster sends strictly before `time`.
    fn scheduled_before(&self, time: Time) -> u64;

    /// The names of the kinds of transaction, for `history.csv`.
    fn kinds(&self) -> &'static [&'static str];

    /// How many pairs of transactions contradict each other on purpose, if it has such.
    fn pairs(&self) -> Option<u64> {
        None
    }
}

/// The users of one replica. They send on schedule, whether or not they get answers.
pub trait Client: Send {
    /// The id of the next transaction, or `None` when all are sent.
    fn next_id(&self) -> Option<u64>;

    /// When that transaction is scheduled. It never decreases.
    fn due(&self) -> Option<Time>;

    /// Appends the transaction that is due to `out`. `shown` is the state of the client's own replica, speculative or
    /// not. `None` means that the replica is down, and that the transaction will never be submitted.
    fn next(&mut self, shown: Option<&dyn Application>, out: &mut Vec<u8>) -> Request;

    /// Passes over the transaction that is due, as a client does that takes over after a crash.
    fn skip(&mut self);

    /// Skips the transactions scheduled before `time`, and returns how many they are.
    fn skip_before(&mut self, time: Time) -> u64 {
        std::iter::from_fn(|| self.due().is_some_and(|due| due < time).then(|| self.skip())).count() as u64
    }
}

/// What `history.csv` says of a transaction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Label {
    /// Its place among the workload's kinds of transaction.
    pub kind: u8,
    /// The record that it is about, if there is one.
    pub key: Option<u32>,
}

/// What a [`Client`] has just sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    /// Its place in the whole cluster's schedule, from 0 and without gaps.
    pub id: u64,
    /// What it is.
    pub label: Label,
    /// When it was to be sent.
    pub scheduled: Time,
    /// The pair that it belongs to, below [`Load::pairs`]. Of a pair, exactly one transaction must be applied.
    pub pair: Option<u32>,
}

impl Demand<'_> {
    /// For a workload that replays none.
    pub fn refuse_trace(&self) -> Checked {
        crate::keys::ensure(self.trace.is_none(), "trace", "this workload replays no trace; remove the key")
    }

    /// When each transaction is sent, unless a trace says.
    pub fn schedule(&self) -> Schedule {
        Schedule::new(self.rate, self.steps, self.duration)
    }

    /// A load on that schedule, which the replicas send in turn. `draw` appends a transaction as [`Client::next`] does.
    pub fn even(&self, kinds: &'static [&'static str], draw: impl Draw) -> Arc<dyn Load> {
        let Self { replicas, seed, .. } = *self;
        Arc::new(Even { schedule: self.schedule(), replicas, seed, kinds, draw: Box::new(draw) })
    }
}

/// Makes one transaction of an [even](Demand::even) load.
pub trait Draw: Fn(&mut Random, Option<&dyn Application>, &mut Vec<u8>) -> Label + Send + Sync + 'static {}

impl<F: Fn(&mut Random, Option<&dyn Application>, &mut Vec<u8>) -> Label + Send + Sync + 'static> Draw for F {}

struct Even {
    schedule: Schedule,
    replicas: usize,
    seed: u64,
    kinds: &'static [&'static str],
    draw: Box<dyn Draw>,
}

impl Load for Even {
    fn client(self: Arc<Self>, origin: ReplicaId) -> Box<dyn Client> {
        let random = random(self.seed, "client", origin.0.into());
        Box::new(Turns { id: origin.0.into(), total: self.schedule.total(), random, load: self })
    }

    fn scheduled_before(&self, time: Time) -> u64 {
        self.schedule.before(time)
    }

    fn kinds(&self) -> &'static [&'static str] {
        self.kinds
    }
}

/// One replica's turns in an even load.
struct Turns {
    load: Arc<Even>,
    id: u64,
    total: u64,
    random: Random,
}

impl Client for Turns {
    fn next_id(&self) -> Option<u64> {
        (self.id < self.total).then_some(self.id)
    }

    fn due(&self) -> Option<Time> {
        self.next_id().map(|id| self.load.schedule.time(id))
    }

    fn next(&mut self, shown: Option<&dyn Application>, out: &mut Vec<u8>) -> Request {
        let (id, label) = (self.id, (self.load.draw)(&mut self.random, shown, out));
        self.skip();
        Request { id, label, scheduled: self.load.schedule.time(id), pair: None }
    }

    fn skip(&mut self) {
        self.id += self.load.replicas as u64;
    }
}
