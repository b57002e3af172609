//! A scenario with every default filled in.

use std::fmt;
use std::time::Duration;

use rand::RngExt;
use riftbench_core::{Random, ReplicaId};
use riftbench_workload::Settings;

use super::{Fault, Gossip, Hardware, Program};

/// One experiment. The default is the paper's cluster and load, with no fault.
#[derive(Clone, Debug, PartialEq)]
pub struct Scenario {
    /// What results and figures call it.
    pub name: String,
    /// What runs the replicas.
    pub mode: Mode,
    /// The size of the cluster.
    pub replicas: usize,
    /// How long load is offered.
    pub duration: Duration,
    /// The first stretch of the load, which steady-state figures leave out.
    pub warmup: Duration,
    /// How long the backlog may take to become final once the load has ended.
    pub drain_timeout: Duration,
    /// A first answer, soft or final, that comes within this time is *timely*.
    pub deadline: Duration,
    /// How often the experiment is repeated.
    pub runs: u32,
    /// The seed of the first run. Each later run adds one.
    pub seed: u64,
    /// The protocol's registered name, in lower case.
    pub protocol: String,
    /// A program to run in place of the protocol.
    pub node: Option<Program>,
    /// The load.
    pub workload: Settings,
    /// `workload.encoding`: the code page of a trace that is not in Unicode.
    pub trace_encoding: Option<String>,
    /// The quality of every link, for the whole run.
    pub network: Network,
    /// Where the replicas are. Either empty, or every replica is in exactly one.
    pub regions: Vec<Region>,
    /// How the replicas pass batches and messages to each other.
    pub gossip: Gossip,
    /// Sizes and timers.
    pub tuning: Tuning,
    /// The processors of mode `emulate`. The other modes ignore it.
    pub hardware: Hardware,
    /// What goes wrong, and when.
    pub faults: Vec<Fault>,
}

impl Default for Scenario {
    fn default() -> Self {
        Self {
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
            workload: Settings::default(),
            trace_encoding: None,
            network: Network::default(),
            regions: Vec::new(),
            gossip: Gossip::default(),
            tuning: Tuning::default(),
            hardware: Hardware::default(),
            faults: Vec::new(),
        }
    }
}

impl Scenario {
    /// A replica's place when all are lined up region by region. With no regions it is the id.
    ///
    /// A lot that is drawn by seat falls on the same region however the replicas are numbered.
    pub fn seat(&self, id: ReplicaId) -> usize {
        self.regions.iter().flat_map(|region| &region.replicas).position(|&seated| seated == id).unwrap_or(id.index())
    }

    /// How many transactions may be short of final, over the whole cluster, before clients are held back.
    pub fn max_pending(&self) -> u64 {
        // Every replica keeps an undo record for each of them, so the default shrinks as the cluster grows.
        self.tuning.max_pending.unwrap_or_else(|| (200_000_000 / self.replicas.max(1) as u64).min(10_000_000))
    }
}

/// What runs the replicas.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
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
    /// Every mode.
    pub const ALL: &[Self] = &[Self::Local, Self::Sim, Self::Process, Self::Cluster, Self::Emulate];

    /// Whether its time is virtual, so that a seed repeats exactly.
    pub fn is_virtual(self) -> bool {
        matches!(self, Self::Sim | Self::Emulate)
    }

    /// Its spelling in files and flags.
    pub fn name(self) -> &'static str {
        match self {
            Self::Local => "local",
            Self::Sim => "sim",
            Self::Process => "process",
            Self::Cluster => "cluster",
            Self::Emulate => "emulate",
        }
    }
}

impl fmt::Display for Mode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The quality of a link. The default is a perfect one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Network {
    /// The delay one way.
    pub latency: Duration,
    /// The most that is added to the latency, at random.
    pub jitter: Duration,
    /// The chance that a packet is lost.
    pub loss: f64,
    /// What one replica can send, in bits per second.
    pub bandwidth: Option<u64>,
}

impl Network {
    /// The quality of a path through both: delays add, losses compound, and the lower bandwidth holds.
    #[must_use]
    pub fn and(self, other: Self) -> Self {
        Self {
            latency: self.latency.saturating_add(other.latency),
            jitter: self.jitter.saturating_add(other.jitter),
            loss: (self.loss + other.loss * (1.0 - self.loss)).min(1.0),
            bandwidth: self.bandwidth.into_iter().chain(other.bandwidth).min(),
        }
    }

    /// How long `bytes` take to leave their sender.
    pub fn time_to_send(&self, bytes: usize) -> Duration {
        self.bandwidth.map_or(Duration::ZERO, |bits| Duration::from_secs_f64(8.0 * bytes as f64 / bits as f64))
    }

    /// Draws one packet's time on the way.
    pub fn delay(&self, random: &mut Random) -> Duration {
        self.latency + self.jitter.mul_f64(random.random())
    }
}

/// Replicas that stand in one place.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Region {
    /// What the file calls it.
    pub name: String,
    /// Its members.
    pub replicas: Vec<ReplicaId>,
    /// The one-way latency from here to each of the scenario's regions, in their order, this one included. It adds to
    /// that of [`Scenario::network`].
    pub latency: Vec<Duration>,
}

/// Sizes and timers of the replicas.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tuning {
    /// How long a replica collects its clients' transactions before it seals a batch.
    pub batch_interval: Duration,
    /// The payload that one block may name.
    pub block_bytes: usize,
    /// Final batches kept for stragglers. A replica that is further behind gets a snapshot.
    pub retain_bytes: usize,
    /// See [`Scenario::max_pending`], which knows the default.
    pub max_pending: Option<u64>,
    /// The largest UDP payload.
    pub packet_bytes: u16,
    /// The size asked for each socket's buffers.
    pub socket_buffer_bytes: usize,
    /// Rounds between reshuffles of the ranks.
    pub rank_period: u64,
    /// The floor of the propose timer.
    pub propose_timer: Duration,
    /// The floor of the vote and prepare timers.
    pub vote_timer: Duration,
    /// The ceiling of all three timers.
    pub timer_cap: Duration,
    /// Whether a replica that speculates answers from its old state while it merges.
    pub interim_answers: bool,
    /// Worker threads, where the machine's core count is not wanted.
    pub threads: Option<usize>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            batch_interval: Duration::from_millis(100),
            block_bytes: 4 << 20,
            retain_bytes: 256 << 20,
            max_pending: None,
            packet_bytes: 6000,
            socket_buffer_bytes: 4 << 20,
            rank_period: 1,
            propose_timer: Duration::from_millis(100),
            vote_timer: Duration::from_millis(200),
            timer_cap: Duration::from_secs(60),
            interim_answers: true,
            threads: None,
        }
    }
}
