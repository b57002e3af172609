//! The baseline, driven only through `Protocol` and `Host`.

mod schedules;
mod stories;

use riftbench_core::testing::{Net, ms};
use riftbench_raft::{Config, MESSAGE_KINDS, Raft};

type Cluster = Net<Raft>;

fn cluster(size: usize, seed: u64) -> Cluster {
    let mut cluster = Net::new(size, seed, MESSAGE_KINDS, |setup, host| Raft::new(setup, Config::default(), host));
    cluster.step = ms(10);
    cluster
}

/// Those that are up and take themselves for the leader.
fn leaders(cluster: &Cluster) -> Vec<usize> {
    cluster.ids().filter(|&at| cluster.up[at] && cluster.proposer(at) == Some(at)).collect()
}
