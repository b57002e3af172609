//! `sweep --saturate`, held against arithmetic.

use std::path::Path;

use crate::command::expect;
use crate::folder::read;

const SWEEP: &str = "sweep saturation --saturate --quiet --rate 100 --set duration=12s";

/// Each row's highest rate and limit.
fn found(dir: &Path) -> Vec<(f64, String)> {
    let text = read(dir.join("saturation.csv"));
    let at = text.split(',').position(|name| name == "max_tps").unwrap();
    let rows = text.lines().skip(1).map(|row| row.split(',').collect::<Vec<_>>());
    rows.map(|cells| (cells[at].parse().unwrap(), cells[at + 3].into())).collect()
}

#[track_caller]
fn assert_finds(flags: &str, wanted: &[(f64, &str)]) {
    let dir = tempfile::tempdir().unwrap();
    expect(dir.path(), &format!("{SWEEP} {flags} --out out"), 0, "tx/s; limit: ");
    let found = found(&dir.path().join("out"));
    assert_eq!(found.len(), wanted.len());
    for ((rate, limit), (most, name)) in found.iter().zip(wanted) {
        assert!((0.85..1.03).contains(&(rate / most)) && limit == name, "{found:?}");
    }
}

#[test]
fn a_leader_is_held_to_its_uplink_over_its_followers() {
    let flags = "--protocol raft --set gossip.payload=leader --set network.bandwidth=8Mbit --vary replicas=3,5";
    assert_finds(flags, &[(500.0, "link"), (250.0, "link")]);
}

#[test]
fn a_processor_is_held_to_what_a_transaction_costs() {
    assert_finds("--replicas 3 --vary hardware.tx_cost=2ms,4ms", &[(500.0, "processor"), (250.0, "processor")]);
}

#[test]
fn a_key_that_is_the_limit_is_named() {
    // Ten blocks a second, of 40 transactions each.
    let flags = "--replicas 3 --protocol raft --set tuning.batch_interval=10ms --set tuning.block_bytes=41kB";
    assert_finds(flags, &[(400.0, "tuning.block_bytes")]);
}

#[test]
fn a_sweep_leaves_out_a_leader_that_does_not_exist_and_refuses_what_has_no_highest_rate() {
    let dir = tempfile::tempdir().unwrap();
    let both = "--vary protocol=cassandra,raft --vary gossip.payload=gossip,leader --out both";
    expect(dir.path(), &format!("sweep {} {both}", crate::command::QUICK), 0, "left out: cassandra, leader");
    assert_eq!(read(dir.path().join("both/sweep.csv")).lines().count(), 1 + 3);
    for (args, text) in [
        ("sweep steady --saturate --mode sim", "nothing would saturate"),
        ("sweep steps --saturate --mode emulate", "`load`"),
        ("sweep saturation --saturate --vary workload.rate=1,2", "chooses the rate itself"),
        ("sweep saturation", "--vary"),
        ("run smoke --set gossip.payload=leader", "cassandra has no lasting leader"),
        ("explore --seeds 1 --set replicas=3", "`replicas`"),
        ("trace export smoke --set workload.mix.read=1 --out trace", "a trace holds no reads"),
        ("trace export ycsb --out trace", "`workload.kind`"),
    ] {
        expect(dir.path(), args, 2, text);
        assert_eq!(dir.path().read_dir().unwrap().count(), 1, "{args}");
    }
}

#[test]
fn a_backlog_at_the_start_hides_no_overload_and_a_slow_link_fakes_none() {
    let led = "--mode sim --replicas 3 --protocol raft --set gossip.payload=leader --set network.bandwidth=8Mbit";
    assert_finds(&format!("{led} --set raft.stagger=5s"), &[(500.0, "link")]);
    assert_finds(&format!("{led} --set network.latency=1s"), &[(500.0, "link")]);
}
