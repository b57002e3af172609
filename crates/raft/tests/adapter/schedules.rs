//! Seeded random faults and garbage.

use std::collections::BTreeSet;

use rand::RngExt;
use riftbench_core::testing::ms;
use riftbench_core::{Cut, Protocol, ReplicaId, random};
use riftbench_raft::MESSAGE_KINDS;

use crate::{Cluster, cluster, leaders};

/// Runs faults, heals them and demands convergence. The cluster checks agreement throughout.
fn endure(seed: u64) -> Cluster {
    let size = [1, 2, 3, 3, 4, 5, 5, 9][seed as usize % 8];
    let mut cluster = cluster(size, seed);
    cluster.noise = cluster.random.random_range(0.0..0.25);
    cluster.latency = 1..=cluster.random.random_range(1..600);
    for _ in 0..40 {
        let (at, other) = (cluster.random.random_range(0..size), cluster.random.random_range(0..size));
        let leader = leaders(&cluster).first().copied().unwrap_or(at);
        match cluster.random.random_range(0..12) {
            0 => cluster.up[at] = false,
            1 => cluster.restart(leader),
            2 | 3 => cluster.restart(at),
            4 => {
                let side: Vec<_> = (0..size).filter(|_| cluster.random.random()).collect();
                cluster.heal();
                cluster.cut(&side);
            }
            5 => cluster.cut(&[leader]),
            6 => cluster.starved[at] = !cluster.starved[at],
            7 | 8 => cluster.snapshot(other, at),
            9 => cluster.heal(),
            _ => cluster.mend(),
        }
        let millis = cluster.random.random_range(0..4_000);
        cluster.work(ms(millis));
    }
    cluster.mend();
    (cluster.noise, cluster.latency) = (0.0, 1..=20);
    cluster.work(ms(1_000));
    cluster.settle(ms(12_000));
    cluster
}

#[test]
fn replicas_agree_through_random_faults_and_converge_after_them() {
    let (mut entries, mut snapshots, mut kinds) = (0, 0, BTreeSet::new());
    for cluster in (0..200).map(endure) {
        entries += cluster.agreed.len();
        snapshots += cluster.snapshots;
        kinds.extend(cluster.delivered.iter().map(|packet| packet.kind));
    }
    // Scenarios name these.
    let elections = ["pre_vote", "pre_vote_response", "vote", "vote_response", "heartbeat", "heartbeat_response"];
    let entries_and_answers = ["append", "append_response", "append_rejection", "commit", "compacted"];
    assert_eq!(kinds, elections.into_iter().chain(entries_and_answers).collect());
    assert!(entries > 20_000 && snapshots > 100, "the schedules did little: {entries} entries, {snapshots} snapshots");
}

#[test]
fn a_seed_repeats_every_message() {
    let trace = |seed| endure(seed).sent;
    assert!(trace(7) == trace(7));
    assert!(trace(7) != trace(15));
}

#[test]
fn garbage_is_refused_or_handled_without_a_panic() {
    let (mut handled, mut refused) = (0, 0);
    for seed in 0..200 {
        let mut random = random(seed, "garbage", 0);
        let mut cluster = cluster(3, seed);
        cluster.work(ms(seed % 10 * 100));
        for _ in 0..2_000 {
            // Small numbers make for terms and indices near the real ones.
            let mut message = vec![random.random_range(0..=MESSAGE_KINDS.len() as u8)];
            let mut number = || random.random_range(0..8);
            if message[0] == 4 {
                message.extend([
                    number(),
                    number(),
                    number(),
                    1,
                    number(),
                    3,
                    number() * 9,
                    number() * 9,
                    50,
                    number(),
                ]);
            } else {
                message.extend((0..number() % 5).map(|_| number()));
            }
            let at = random.random_range(0..3);
            let (replica, host) = (&mut cluster.replicas[at], &mut cluster.hosts[at]);
            match replica.on_message(host, ReplicaId(random.random_range(0..4)), &message) {
                Ok(_) => handled += 1,
                Err(_) => refused += 1,
            }
            if random.random_bool(0.01) {
                host.held = Cut::from(vec![200; 3]);
            }
            host.now = replica.deadline().unwrap();
            replica.poll(host);
        }
    }
    assert!(handled > 10_000 && refused > 10_000, "{handled} handled, {refused} refused");
}
