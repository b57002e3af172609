//! What each mode makes its replicas from.

use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use rayon::{ThreadPool, ThreadPoolBuilder};
use riftbench_core::observe::Loss;
use riftbench_core::{Footprint, Keys, Planned, Registration, ReplicaId, Tuned, random};
use riftbench_gossip::quic::{Acknowledgements, Options};
use riftbench_gossip::{Config, Pool, WINDOW_BYTES};
use riftbench_replica::{Blueprint, MemoryStore, Node, Settings};
use riftbench_scenario::{Mode, Scenario};
use riftbench_system::machine;
use riftbench_world::{Links, World};

/// A footprint is a lower bound, and Twitter's transactions have about this size unless they are padded.
const USUAL_TRANSACTION_BYTES: usize = 200;
const MOST_WINDOW_BYTES: u64 = 1 << 30;

/// The replicas of one run, and the world that their packets go through.
pub(crate) struct Cast {
    pub world: Arc<World>,
    pub blueprint: Arc<Blueprint>,
    mode: Mode,
}

impl Cast {
    pub fn new(
        scenario: &Scenario,
        protocol: &Registration,
        tuned: &Tuned,
        (workload, footprint): (Planned, Footprint),
        world: &Arc<World>,
    ) -> Self {
        let Scenario { mode, replicas, gossip, tuning, .. } = scenario;
        // Hundreds of replicas on one machine wait for each other's work, which delays a packet as distance would.
        let shares = !mode.is_virtual() || (*mode == Mode::Emulate && scenario.hardware.replicas_per_core > 1);
        let crowd = if shares { replicas.saturating_sub(100) as u32 } else { 0 };
        let settings = Settings {
            speculative: protocol.speculative,
            optimistic: protocol.optimistic,
            interim_answers: tuning.interim_answers,
            block_bytes: tuning.block_bytes,
            retain_bytes: tuning.retain_bytes,
            gossip: Config {
                overlay: gossip.overlay,
                payload: gossip.payload,
                links: gossip.links,
                write_interval: gossip.write_interval,
                window_bytes: window_bytes(scenario, footprint),
                queueing: Duration::from_millis(2) * crowd,
                pool: Pool::new(*replicas),
                signer: None,
            },
        };
        let keys = protocol.lie_tolerant.then(|| Keys::new(world.seed, *replicas));
        let blueprint = Blueprint {
            keys: keys.map(|keys| Arc::new(if mode.is_virtual() { keys.remembering() } else { keys })),
            seats: ReplicaId::all(*replicas).map(|id| scenario.seat(id)).collect(),
            seed: world.seed,
            protocol: protocol.clone(),
            tuned: tuned.clone(),
            workload,
            meddling: world.clone(),
            batch_interval: tuning.batch_interval,
            max_pending: scenario.max_pending(),
            clock_start: world.farthest_step_back(),
            settings,
        };
        Self { world: world.clone(), blueprint: blueprint.into(), mode: *mode }
    }

    /// A node for a mode whose crashes leave the process alive.
    pub fn node(&self, id: ReplicaId) -> Node {
        let store = self.world.loses(Loss::All).map_or_else(MemoryStore::default, |_| MemoryStore::perishable(id));
        Node::in_memory(&self.blueprint, id, self.world.has_restart().then_some(store))
    }

    /// The options of one replica's endpoint.
    pub fn quic(&self, id: ReplicaId, packet_bytes: u16) -> Options {
        let links = || self.world.epochs().iter().map(|epoch| &*epoch.links);
        let acknowledgements = match self.mode {
            Mode::Cluster => Acknowledgements::EverySecond,
            _ if links().all(Links::is_clean) => Acknowledgements::Rare,
            _ if links().all(Links::is_wide) => Acknowledgements::EveryTenth,
            _ => Acknowledgements::EverySecond,
        };
        Options {
            packet_bytes,
            dial_timeout: self.blueprint.settings.gossip.dial_timeout(),
            window_bytes: self.blueprint.settings.gossip.window_bytes as u32,
            acknowledgements,
            encrypts: !self.mode.is_virtual(),
            seed: self.mode.is_virtual().then(|| random(self.world.seed, "quic", id.0.into()).random()),
        }
    }
}

/// One link may have to carry the whole load, as a leader's does. Its window holds two round trips of that, so that it is
/// never the limit. Like an operator, this knows the network and the load, and nothing of faults.
fn window_bytes(scenario: &Scenario, footprint: Footprint) -> u64 {
    let Scenario { network, regions, gossip, .. } = scenario;
    let farthest = regions.iter().flat_map(|from| regions.iter().map(|to| from.latency(to))).max().unwrap_or_default();
    let round_trip = (network.latency + network.jitter + farthest) * 2 + gossip.write_interval;
    let load = footprint.transactions as f64 * footprint.transaction_bytes.max(USUAL_TRANSACTION_BYTES) as f64;
    let carried = network.bandwidth.map_or(load, |bits| load.min(bits as f64 / 8.0));
    ((2.0 * carried * round_trip.as_secs_f64()) as u64).clamp(WINDOW_BYTES, MOST_WINDOW_BYTES)
}

/// The threads for a run in virtual time, unless it is too small to gain from them. By default they are at `most` so many.
pub(crate) fn workers(scenario: &Scenario, most: usize) -> Option<Arc<ThreadPool>> {
    let threads = scenario.tuning.threads.unwrap_or_else(|| machine::cores().min(most));
    (threads > 1 && scenario.replicas >= 16)
        .then(|| ThreadPoolBuilder::new().num_threads(threads).build().ok())?
        .map(Arc::new)
}
