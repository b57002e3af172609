//! What clients ask of nodes and servers, and what the answers mean. These are three of Maelstrom's workloads.

mod keys;
mod registers;
mod set;
mod topology;

use std::io;
use std::time::Duration;

use riftbench_core::ReplicaId;
use riftbench_core::keys::{self as table, Refusal, Seconds, Unit, ensure, excerpt, fold, hint, within_as};
use riftbench_core::observe::Told;
use riftbench_history::set::KINDS as SETS;
use riftbench_history::{REGISTERS, Writer};
use riftbench_scenario::limits;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use self::registers::Registers;
use self::set::Set;
use self::topology::Topology;
use crate::wire::code;

const BROADCAST: &str = SETS[1];
/// The workloads of nodes and servers. The first is the usual one.
pub const WORKLOADS: [&str; 3] = [REGISTERS, SETS[0], BROADCAST];

/// How a request ended.
#[derive(Clone, Copy)]
pub(crate) enum Ending<'a> {
    Answer(&'a Json),
    Unsent,
    TimedOut,
}

impl Ending<'_> {
    /// The code of an error.
    pub fn code(self) -> Option<i64> {
        if let Self::Answer(answer) = self {
            answer["code"].as_i64().filter(|_| answer["type"] == "error")
        } else {
            None
        }
    }

    /// Whether it surely never takes effect. Go's library leaves out the code 0, which is a timeout.
    fn has_failed(self) -> bool {
        matches!(self, Self::Unsent) || self.code().is_some_and(|code| code::DEFINITE.contains(&code))
    }
}

/// A request that has ended. Its times are microseconds of load time.
pub(crate) struct Exchange<'a> {
    pub id: u64,
    pub client: u64,
    pub node: ReplicaId,
    pub start: u64,
    pub end: u64,
    pub ending: Ending<'a>,
}

pub(crate) struct Settled {
    pub told: Told,
    /// Why the answer makes no sense, which leaves the outcome unknown. It completes a sentence about the node.
    pub nonsense: Option<String>,
    pub recorded: io::Result<()>,
}

pub(crate) trait Workload {
    /// What a node is told after each `init`, before it hears from anyone else.
    fn greeting(&self) -> Option<Json> {
        None
    }

    /// A read that shows whether a node serves.
    fn probe(&self) -> Json;

    /// Whether the `answer` to that does. The error completes a sentence about the node.
    fn serves(&self, answer: &Json) -> Result<bool, String>;

    /// The next request of the load. Each must be [`settle`](Self::settle)d under its `id`.
    fn draw(&mut self, id: u64) -> Json;

    fn settle(&mut self, exchange: &Exchange<'_>, history: Option<&mut Writer>) -> Settled;

    /// The same as [`draw`](Self::draw) for a read after the load, if the workload has those.
    fn final_read(&mut self, _id: u64) -> Option<Json> {
        None
    }

    /// Whether a `node`'s last final read had all that it should.
    fn is_complete(&self, _node: ReplicaId) -> bool {
        true
    }

    /// What a reader of the figures should know.
    fn note(&self) -> Option<String> {
        None
    }
}

/// The keys of `[workload]` that only nodes and servers read.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Keys {
    /// How long after the load a write may take to reach every node.
    #[serde(with = "Seconds")]
    settle: Duration,
    topology: Topology,
}

/// The names of the keys that these workloads take beside `kind` and `rate`.
pub fn workload_keys() -> Vec<&'static str> {
    table::names::<Keys>()
}

/// A workload with its keys.
#[derive(Clone, Copy)]
pub(crate) struct Choice {
    pub name: &'static str,
    keys: Keys,
}

impl Choice {
    /// Reads `[workload]`, and fills in its defaults.
    pub fn read(workload: &mut riftbench_scenario::Workload) -> Result<Self, Refusal> {
        let problem = "nodes and servers get Maelstrom's requests, and cannot replay a trace; remove one of the two";
        ensure(workload.trace.is_none(), "trace", problem)?;
        let kind = workload.kind.as_deref().unwrap_or(REGISTERS);
        let unknown = || {
            let problem =
                format!("`{}` is no workload of a node's or a server's; {}", excerpt(kind), hint(kind, &WORKLOADS));
            Refusal::new("kind", problem)
        };
        let name = WORKLOADS.into_iter().find(|name| fold(name) == fold(kind)).ok_or_else(unknown)?;
        let keys =
            table::read_own(&workload.keys, &Keys { settle: Duration::from_secs(20), topology: Topology::Grid })?;
        within_as::<Seconds>("settle", keys.settle, Duration::ZERO..=limits::DURATION)?;
        let choice = Self { name, keys };
        for (key, value) in table::write(&keys)? {
            // With no `kind`, it is far more likely forgotten than left out on purpose.
            let is_meant = workload.kind.is_some() || !workload.keys.contains_key(&key);
            ensure(is_meant, &key, format!("`{REGISTERS}` does not read it; add a `kind`, such as \"{BROADCAST}\""))?;
            workload.keys.extend(choice.reads(&key).then_some((key, value)));
        }
        workload.kind = Some(name.into());
        Ok(choice)
    }

    /// Whether it reads this key of `[workload]`.
    pub fn reads(&self, key: &str) -> bool {
        match key {
            "settle" => self.name != REGISTERS,
            "topology" => self.name == BROADCAST,
            _ => ["kind", "rate"].contains(&key),
        }
    }

    pub fn settle(&self) -> Duration {
        self.keys.settle
    }

    /// `rate` is the highest of the load.
    pub fn start(&self, seed: u64, replicas: usize, rate: u64) -> Box<dyn Workload> {
        match self.name {
            REGISTERS => Box::new(Registers::new(seed, rate)),
            name => Box::new(Set::new(seed, replicas, (name == BROADCAST).then_some(self.keys.topology))),
        }
    }

    /// For a program that may have been written for another workload.
    pub fn others(&self) -> String {
        let others = Vec::from_iter(WORKLOADS.into_iter().filter(|name| *name != self.name)).join("` and `");
        format!("the workload is `{}`, and the others are `{others}`; choose with --set workload.kind=NAME", self.name)
    }
}

/// Completes a sentence about a node that gave this `answer` to a request of the type `name`.
fn nonsense(name: &str, answer: &Json, wanted: &str) -> String {
    let answer = riftbench_system::excerpt(answer.to_string().as_bytes());
    format!("answered a `{name}` with `{answer}`, not with `{name}_ok`{wanted} or an `error`")
}
