//! A replica restarts from a store of format 1 with its vote and its log.
//!
//! Both stores are of replica 1 of 3, killed two seconds into a partition. Each holds a checkpoint and what followed it.

use std::fs;
use std::sync::mpsc;

use riftbench::core::{Host, ReplicaId, Time};
use riftbench::scenario::Source;
use riftbench::{Launch, Registration};
use riftbench_cassandra::Cassandra;
use riftbench_raft::Raft;
use riftbench_replica::{DiskStore, Examination, Experiment, News, Node, Order};

use crate::support::{copy, frozen};

/// Starts from a copy of the store, executes its log, and gives the state that results.
fn restart(name: &str, protocol: &Registration) -> Examination {
    let dir = tempfile::tempdir().unwrap();
    copy(&frozen(name), dir.path());
    // What the frozen copy leaves out: an empty folder, and the zeros that fill the journal.
    fs::create_dir(dir.path().join("fjall/keyspaces/1/tables")).unwrap();
    fs::File::options().write(true).open(dir.path().join("fjall/0.jnl")).unwrap().set_len(64 << 20).unwrap();

    let text = "replicas = 3\nduration = '8s'\nworkload = { rate = 30, users = 20 }";
    let experiment =
        Experiment::new(&Source::parse(name, text).unwrap().resolve().unwrap(), protocol, None, 1).unwrap();
    let mut node = Node::on_disk(&experiment, ReplicaId(1), DiskStore::open(dir.path()).unwrap());
    let now = Time::from_secs(10);
    node.obey(now, Order::Restart);
    node.work(now, u32::MAX);
    node.obey(now, Order::Examine);
    match node.reports.into_iter().map(|report| report.news).collect::<Vec<_>>()[..] {
        [News::Up, News::Examined(examination)] => examination,
        ref other => panic!("{other:?}"),
    }
}

#[test]
fn cassandra_keeps_its_round_its_prepared_block_and_its_speculation() {
    let (tell, told) = mpsc::channel();
    let start = move |launch: &Launch, host: &mut dyn Host| {
        let replica = Cassandra::new(launch.setup, Default::default(), host)?;
        tell.send((replica.round(), replica.prepared_round(), host.committed(), host.tip())).unwrap();
        Ok(replica)
    };
    let end = restart("store-cassandra", &Registration::new("cassandra", start).speculative());
    // It may have voted in round 35, and so must not be in that round again.
    assert_eq!(told.recv().unwrap(), (36, 28, 28, 34));
    assert_eq!((end.final_transactions, end.state_digest.short()), (87, 3_901_108_253_186_785_277));
}

#[test]
fn raft_keeps_its_term_its_vote_and_its_log() {
    let (tell, told) = mpsc::channel();
    let start = move |launch: &Launch, host: &mut dyn Host| {
        let replica = Raft::new(launch.setup, Default::default(), host)?;
        tell.send((host.persisted(0).unwrap().to_vec(), host.committed())).unwrap();
        Ok(replica)
    };
    let end = restart("store-raft", &Registration::new("raft", start));
    // Term 1, a vote for the third replica, and 30 entries applied.
    assert_eq!(told.recv().unwrap(), (vec![1, 3, 30], 30));
    assert_eq!((end.final_transactions, end.state_digest.short()), (87, 15_188_587_786_873_846_427));
}
