//! The file's tables, with their defaults.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use riftbench_core::keys::{self, Bytes, Delay, Optional, Seconds, Table, Unit};
use riftbench_core::{Demand, Overlay, Payload, ReplicaId, Step};
use serde::{Deserialize, Serialize, Serializer};

use crate::{FORMAT_VERSION, Hardware, Network, Places, Program, Region, Server};

/// One experiment. The default is the paper's cluster and load, with no fault.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Scenario {
    /// That of the file's format.
    pub version: u64,
    /// What results and figures call it.
    pub name: String,
    /// What runs the replicas.
    pub mode: Mode,
    /// The size of the cluster.
    pub replicas: usize,
    /// How long load is offered.
    #[serde(with = "Seconds")]
    pub duration: Duration,
    /// The first stretch of the load, which steady-state figures leave out.
    #[serde(with = "Seconds")]
    pub warmup: Duration,
    /// How long the backlog may take to become final once the load has ended.
    #[serde(with = "Seconds")]
    pub drain_timeout: Duration,
    /// A first answer, soft or final, that comes within this time is *timely*.
    #[serde(with = "Delay")]
    pub deadline: Duration,
    /// How often the experiment is repeated.
    pub runs: u32,
    /// The seed of the first run. Each later run adds one.
    #[serde(serialize_with = "spell_seed")]
    pub seed: u64,
    /// The protocol's registered name, in lower case. It is empty beside a `node` or a `server`.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub protocol: String,
    /// A program to run in place of the protocol.
    pub node: Option<Program>,
    /// A server to run in place of the protocol.
    pub server: Option<Server>,
    /// The load.
    pub workload: Workload,
    /// How its rate changes.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub load: Vec<Step>,
    /// The quality of every link, for the whole run.
    pub network: Network,
    /// Where the replicas are. Either empty, or every replica is in exactly one.
    #[serde(rename = "region", skip_serializing_if = "Vec::is_empty")]
    pub regions: Vec<Region>,
    /// How the replicas pass batches and messages to each other.
    pub gossip: Gossip,
    /// Sizes and timers.
    pub tuning: Tuning,
    /// The processors of mode `emulate`. The other modes ignore it.
    pub hardware: Hardware,
    /// What goes wrong, and when.
    #[serde(rename = "fault", skip_serializing_if = "Vec::is_empty")]
    pub faults: Vec<Fault>,
    /// The tables that are named after protocols, unread.
    #[serde(rename = "*")]
    pub tables: Table,
    /// Where its keys were set.
    #[serde(skip)]
    pub places: Places,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
            version: FORMAT_VERSION,
            name: "scenario".into(),
            mode: Mode::default(),
            replicas: 100,
            duration: Duration::from_secs(260),
            warmup: Duration::from_secs(20),
            drain_timeout: Duration::from_secs(120),
            deadline: Duration::from_secs(2),
            runs: 1,
            seed: 1,
            protocol: "cassandra".into(),
            node: None,
            server: None,
            workload: Workload::default(),
            load: Vec::new(),
            network: Network::default(),
            regions: Vec::new(),
            gossip: Gossip::default(),
            tuning: Tuning::default(),
            hardware: Hardware::default(),
            faults: Vec::new(),
            tables: Table::new(),
            places: Places::default(),
        }
    }
}

/// TOML's integers are signed, and other readers refuse larger ones.
fn spell_seed<S: Serializer>(seed: &u64, serializer: S) -> Result<S::Ok, S::Error> {
    if i64::try_from(*seed).is_ok() { serializer.serialize_u64(*seed) } else { serializer.collect_str(seed) }
}

impl Scenario {
    /// What the requests go to, if the system is someone else's: the node, or the server's client.
    pub fn program(&self) -> Option<Program> {
        self.node.clone().or_else(|| self.server.as_ref().map(Server::client))
    }

    /// Whether an override chose the system and left the kind of workload, which may then be another system's.
    pub fn inherits_workload(&self) -> bool {
        let choices = ["protocol", "node.command", "server.preset", "server.commands"];
        choices.iter().any(|key| self.places.is_overridden(key)) && !self.places.is_overridden("workload.kind")
    }

    /// The working directory of someone else's programs.
    pub fn folder_mut(&mut self) -> Option<&mut PathBuf> {
        self.node.as_mut().map(|node| &mut node.folder).or(self.server.as_mut().map(|server| &mut server.folder))
    }

    /// A replica's place when all are lined up region by region. With no regions it is the id.
    pub fn seat(&self, id: ReplicaId) -> usize {
        self.regions.iter().flat_map(Region::ids).position(|&seated| seated == id).unwrap_or(id.index())
    }

    /// How many transactions may be short of final, over the whole cluster, before clients are held back.
    pub fn max_pending(&self) -> u64 {
        // Every replica keeps an undo record for each of them, so the default shrinks as the cluster grows.
        self.tuning.max_pending.unwrap_or_else(|| (200_000_000 / self.replicas.max(1) as u64).min(10_000_000))
    }

    /// How long a round takes, in per cent of the usual: in one process, its cost grows with the replicas.
    pub fn crowding(&self) -> u32 {
        if self.mode == Mode::Local { self.replicas.clamp(100, 1000) as u32 } else { 100 }
    }

    /// What it asks of its workload, in the run with this `seed`.
    pub fn demand(&self, seed: u64) -> Demand<'_> {
        let Self { replicas, duration, load: ref steps, workload: Workload { rate, ref trace, .. }, .. } = *self;
        Demand { replicas, rate, steps, duration, seed, trace: trace.as_deref() }
    }
}

/// What runs the replicas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Mode {
    /// One process, QUIC on loopback, real time.
    #[default]
    Local,
    /// A simulated network in virtual time.
    Sim,
    /// One process for each replica on this machine, with its state on disk.
    Process,
    /// The same, spread over hosts.
    Cluster,
    /// Real QUIC in virtual time, with a processor and a network card for each replica.
    Emulate,
}

impl Mode {
    /// Whether its time is virtual, so that a seed repeats exactly.
    pub fn is_virtual(self) -> bool {
        matches!(self, Self::Sim | Self::Emulate)
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// The `[workload]` table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Workload {
    /// Its registered name. By default it is the first that the system has.
    pub kind: Option<String>,
    /// Transactions per second, in the whole cluster, until a step of the load changes that.
    pub rate: u64,
    /// A file to replay in place of the generator.
    pub trace: Option<PathBuf>,
    /// The keys of that kind, unread.
    #[serde(rename = "*")]
    pub keys: Table,
}

impl Default for Workload {
    fn default() -> Self {
        Self { kind: None, rate: 10_000, trace: None, keys: Table::new() }
    }
}

/// The `[gossip]` table. The default is for the paper's cluster on one machine.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Gossip {
    /// What travels on which link.
    pub overlay: Overlay,
    /// How transactions get to the other replicas.
    pub payload: Payload,
    /// About how many links a replica of the mesh keeps. It dials half of them.
    pub links: usize,
    /// The pause between two writes of batches on a busy link of the mesh.
    #[serde(with = "Delay")]
    pub write_interval: Duration,
}

impl Default for Gossip {
    fn default() -> Self {
        Self {
            overlay: Overlay::default(),
            payload: Payload::default(),
            links: 6,
            write_interval: Duration::from_millis(64),
        }
    }
}

/// The `[tuning]` table.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default)]
pub struct Tuning {
    /// How long a replica collects its clients' transactions before it seals a batch.
    #[serde(with = "Delay")]
    pub batch_interval: Duration,
    /// The payload that one block may name.
    #[serde(with = "Bytes")]
    pub block_bytes: usize,
    /// Final batches kept for stragglers. A replica that is further behind gets a snapshot.
    #[serde(with = "Bytes")]
    pub retain_bytes: usize,
    /// See [`Scenario::max_pending`], which knows the default.
    #[serde(with = "keys::auto")]
    pub max_pending: Option<u64>,
    /// The largest UDP payload.
    #[serde(deserialize_with = "Bytes::deserialize")]
    pub packet_bytes: usize,
    /// The size asked for each socket's buffers.
    #[serde(with = "Bytes")]
    pub socket_buffer_bytes: usize,
    /// Whether a replica that speculates answers from its old state while it merges.
    pub interim_answers: bool,
    /// Worker threads, where the machine's core count is not wanted.
    #[serde(with = "keys::auto")]
    pub threads: Option<usize>,
    /// The keys for whichever protocol runs, unread.
    #[serde(rename = "*")]
    pub keys: Table,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            batch_interval: Duration::from_millis(100),
            block_bytes: 1 << 30,
            retain_bytes: 256 << 20,
            max_pending: None,
            packet_bytes: 6000,
            socket_buffer_bytes: 4 << 20,
            interim_answers: true,
            threads: None,
            keys: Table::new(),
        }
    }
}

/// A `[[fault]]` table: something that goes wrong for a while.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Fault {
    /// Its registered name.
    pub kind: String,
    /// When it begins, from the start of the load.
    #[serde(with = "Seconds")]
    pub start: Duration,
    /// When it ends. With none, crashed replicas stay down, and any other fault ends with the load.
    #[serde(with = "Optional::<Seconds>", skip_serializing_if = "Option::is_none")]
    pub end: Option<Duration>,
    /// How long each spell and each break lasts, if it comes and goes. It starts with a spell.
    #[serde(with = "Optional::<Seconds>", skip_serializing_if = "Option::is_none")]
    pub every: Option<Duration>,
    /// The keys of that kind, unread.
    #[serde(rename = "*")]
    pub keys: Table,
}
