//! The processors that mode `emulate` assumes, as a table of costs.

use std::fmt;
use std::ops::Index;
use std::time::Duration;

use riftbench_core::keys::{self, Checked, Price, Refusal, Table, Unit, within, within_as};
use serde::{Deserialize, Serialize};

use crate::limits;

/// A kind of work that takes a processor's time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cost {
    /// Waking from sleep.
    Wake,
    /// Serving a replica once: reading its socket, and looking at its timers.
    Step,
    /// One call that hands packets to the network.
    Write,
    /// A packet, sent or received.
    Packet,
    /// A thousand bytes sent or received, or of a snapshot made or installed.
    Kilobyte,
    /// Beginning or finishing a TLS handshake.
    Handshake,
    /// A protocol message received.
    Message,
    /// A batch received.
    Batch,
    /// Taking up execution, with a cache that holds something else.
    Turn,
    /// A transaction executed.
    Execute,
    /// A transaction undone.
    Undo,
    /// A transaction made final.
    Finalize,
    /// Making writes durable.
    Sync,
    /// A signature made.
    Sign,
    /// A signature checked.
    Verify,
    /// A thousand bytes of a batch or a snapshot hashed for its signature.
    Hash,
}

/// Each cost with its key and its default in nanoseconds, in the order of [`Cost`]. The defaults are one output of
/// `riftbench calibrate`, on the machine that `docs/emulation.md` names.
const TABLE: [(Cost, &str, u64); 16] = [
    (Cost::Wake, "wake_cost", 0),
    (Cost::Step, "step_cost", 13_455),
    (Cost::Write, "write_cost", 12_735),
    (Cost::Packet, "packet_cost", 968),
    (Cost::Kilobyte, "kilobyte_cost", 605),
    (Cost::Handshake, "handshake_cost", 189_890),
    (Cost::Message, "message_cost", 1717),
    (Cost::Batch, "batch_cost", 979),
    (Cost::Turn, "turn_cost", 38_218),
    (Cost::Execute, "execute_cost", 301),
    (Cost::Undo, "undo_cost", 194),
    (Cost::Finalize, "finalize_cost", 31),
    (Cost::Sync, "sync_cost", 0),
    (Cost::Sign, "sign_cost", 11_877),
    (Cost::Verify, "verify_cost", 25_035),
    (Cost::Hash, "hash_cost", 1311),
];

impl Cost {
    /// How many kinds there are.
    pub const COUNT: usize = TABLE.len();

    /// Every kind.
    pub fn all() -> impl Iterator<Item = Self> + Clone {
        TABLE.iter().map(|&(cost, ..)| cost)
    }

    /// Its key under `[hardware]`.
    pub fn key(self) -> &'static str {
        TABLE[self as usize].1
    }

    /// Whether only protocols for replicas that lie have such work.
    pub fn is_crypto(self) -> bool {
        matches!(self, Self::Sign | Self::Verify | Self::Hash)
    }

    /// Whether it is work on the application's state, which [`Hardware::crowding`] makes dearer.
    pub fn touches_state(self) -> bool {
        matches!(self, Self::Turn | Self::Execute | Self::Undo | Self::Finalize)
    }
}

/// The processors that mode `emulate` assumes. Index it with a [`Cost`].
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Hardware {
    /// How many replicas share a core.
    pub replicas_per_core: usize,
    /// Extra time for each transaction executed, as a signature check or a virtual machine would take.
    #[serde(with = "Price")]
    pub tx_cost: Duration,
    /// How many times dearer work on the state is when [`CROWD`](Self::CROWD) or more replicas share a core's cache.
    pub crowding: f64,
    /// The costs by their keys, as the file has them.
    #[serde(rename = "*")]
    spelt: Table,
    #[serde(skip)]
    costs: [Duration; Cost::COUNT],
}

impl Default for Hardware {
    fn default() -> Self {
        let (spelt, costs) = Default::default();
        let mut hardware = Self { replicas_per_core: 1, tx_cost: Duration::ZERO, crowding: 0.84, spelt, costs };
        TABLE.iter().for_each(|&(cost, _, nanos)| hardware.set(cost, Duration::from_nanos(nanos)));
        hardware
    }
}

impl Hardware {
    /// The replicas on one core at which `crowding` is measured. Below that, it grows in a line from 1.
    pub const CROWD: usize = 40;

    /// Sets one cost.
    pub fn set(&mut self, cost: Cost, time: Duration) {
        self.costs[cost as usize] = time;
        self.spelt.insert(cost.key().into(), Price::spell(&time).into());
    }

    pub(crate) fn keys() -> Vec<&'static str> {
        keys::names::<Self>().into_iter().chain(Cost::all().map(Cost::key)).collect()
    }

    /// Reads the costs that the file gives.
    pub(crate) fn read_costs(&mut self) -> Checked {
        let given = std::mem::take(&mut self.spelt);
        keys::allow(&given, &Self::keys())?;
        for cost in Cost::all() {
            let time = given.get(cost.key()).map(|time| Price::deserialize(keys::Reader::new(time.clone())));
            self.set(
                cost,
                time.transpose().map_err(|refusal: Refusal| refusal.under(cost.key()))?.unwrap_or(self[cost]),
            );
        }
        Ok(())
    }

    pub(crate) fn check(&self) -> Checked {
        within("replicas_per_core", self.replicas_per_core, 1..=limits::REPLICAS)?;
        within("crowding", self.crowding, 0.01..=100.0)?;
        let mut costs = Cost::all().map(|cost| (cost.key(), self[cost])).chain([("tx_cost", self.tx_cost)]);
        costs.try_for_each(|(key, time)| within_as::<Price>(key, time, Duration::ZERO..=limits::COST))
    }

    /// What describes a processor, as a table that can be appended to any scenario. It leaves out what an experiment
    /// chooses and no calibration measures: `replicas_per_core`, `tx_cost` and `sync_cost`.
    pub fn to_toml(&self) -> String {
        let mut costs = self.spelt.clone();
        costs.remove(Cost::Sync.key());
        format!("\n[hardware]\n{costs}crowding = {:?}\n", self.crowding)
    }

    /// What one unit of this work takes on a core that runs `replicas`.
    pub fn time_for(&self, cost: Cost, replicas: usize) -> Duration {
        let share = (replicas.clamp(1, Self::CROWD) - 1) as f64 / (Self::CROWD - 1) as f64;
        let factor = if cost.touches_state() { 1.0 + (self.crowding - 1.0) * share } else { 1.0 };
        self[cost].mul_f64(factor) + if cost == Cost::Execute { self.tx_cost } else { Duration::ZERO }
    }
}

impl Index<Cost> for Hardware {
    type Output = Duration;

    fn index(&self, cost: Cost) -> &Duration {
        &self.costs[cost as usize]
    }
}

/// The few words with which results are marked, such as `1 replica per core; 90ns per tx; 1.2us per packet`.
impl fmt::Display for Hardware {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let count = self.replicas_per_core;
        let [transaction, packet] =
            [Cost::Execute, Cost::Packet].map(|cost| format!("{:?}", self.time_for(cost, count)).replace('µ', "u"));
        write!(
            f,
            "{count} replica{} per core; {transaction} per tx; {packet} per packet",
            if count == 1 { "" } else { "s" }
        )
    }
}
