//! Sweeps: what resumes, what is refused, and what each point's line says.

use crate::command::{QUICK, expect};
use crate::files::put;
use crate::folder::read;

/// Runs a sweep until its last point has begun to write, interrupts it there, and returns what it had printed.
#[cfg(unix)]
fn interrupt(dir: &std::path::Path, args: &str) -> String {
    crate::command::interrupt_at(dir, &format!("{args} --jobs 1"), "/86400 s")
}

#[cfg(unix)]
#[test]
fn only_an_unfinished_sweep_of_the_same_inputs_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    for (name, seed) in [("older", 1), ("t", 2)] {
        expect(dir, &format!("trace export {QUICK} --seed {seed} --out {name}.jsonl"), 0, "");
    }
    let sweep = format!("sweep {QUICK} --trace t.jsonl --vary duration=4s,24h --out out");
    assert!(!interrupt(dir, &sweep).contains("kept"));
    assert!(interrupt(dir, &sweep).contains("out/4s, kept"));
    for other in ["--seed 2", "--history"] {
        expect(dir, &format!("{sweep} {other}"), 2, "an unfinished sweep of another scenario");
    }
    // The same name, and an earlier time.
    std::fs::rename(dir.join("older.jsonl"), dir.join("t.jsonl")).unwrap();
    expect(dir, &sweep, 2, "an unfinished sweep of another trace");
    assert!(!interrupt(dir, &format!("{sweep} --force")).contains("kept"));

    let record = read(dir.join("out/riftbench-files.json"));
    put(dir, "out/riftbench-files.json", &record.replace("\"riftbench\": \"", "\"riftbench\": \"older "));
    expect(dir, &sweep, 2, "an unfinished sweep of another build of riftbench");
}

#[cfg(unix)]
#[test]
fn a_sweep_by_force_leaves_nothing_stale_and_resumes() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    let first = format!("sweep {QUICK} --vary duration=4s,5s --seed 7 --out out");
    expect(dir, &first, 0, "sweep.csv");
    put(dir, "out/5s/notes.txt", "mine");
    expect(dir, &first, 2, "holds a finished sweep");
    expect(dir, &format!("{first} --force --trace absent.csv"), 2, "absent.csv");
    assert_eq!(read(dir.join("out/sweep.csv")).lines().count(), 3);

    let second = format!("sweep {QUICK} --vary duration=4s,24h --out out");
    interrupt(dir, &format!("{second} --force"));
    let mut left: Vec<_> = dir.join("out").read_dir().unwrap().map(|entry| entry.unwrap().file_name()).collect();
    left.sort();
    assert_eq!(left, [".riftbench-locks", "24h", "4s", "5s", "riftbench-files.json"]);
    assert_eq!(dir.join("out/5s").read_dir().unwrap().count(), 1);
    assert!(read(dir.join("out/4s/scenario.toml")).contains("seed = 1\n"));
    assert!(interrupt(dir, &second).contains("out/4s, kept"));
}

#[test]
fn without_a_folder_a_finished_sweep_is_run_again_beside_itself() {
    let dir = tempfile::tempdir().unwrap();
    let sweep = format!("sweep {QUICK} --vary seed=1");
    expect(dir.path(), &sweep, 0, "sweep.csv");
    assert!(!expect(dir.path(), &sweep, 0, "-2/sweep.csv").contains("kept"));

    let raft = format!("{sweep} --protocol raft --force");
    (0..2).for_each(|_| drop(expect(dir.path(), &raft, 0, "-3/sweep.csv")));
    assert_eq!(dir.path().join("results").read_dir().unwrap().count(), 3);
}

#[test]
fn a_key_that_no_point_reads_is_refused() {
    let dir = tempfile::tempdir().unwrap();
    for (flags, why) in [
        ("--protocol raft --vary tuning.vote_timer=100ms,1s", "raft does not read it"),
        ("--vary Tuning.Rank-Period=1,2 --vary protocol=raft,omnipaxos", "omnipaxos does not read it, and raft"),
        ("--protocol cassandra-nospec --vary tuning.interim_answers=true,false", "does not read it"),
        ("--vary hardware.tx_cost=1us,2us", "in mode `sim`"),
        ("--set gossip.overlay=tree --vary gossip.links=4,6", "the overlay `tree`"),
        ("--trace t.csv --vary workload.mix.like=1,2", "a trace has its own mix"),
        ("--vary workload.speedup=1,2", "only the pace"),
        ("--mode process --node x --vary tuning.batch_interval=1ms,2ms", "nodes do not read it"),
    ] {
        let quick = if flags.contains("--mode") { "steady" } else { QUICK };
        expect(dir.path(), &format!("sweep {quick} {flags}"), 2, why);
    }
    assert_eq!(dir.path().read_dir().unwrap().count(), 0);
    expect(
        dir.path(),
        &format!("sweep {QUICK} --vary tuning.vote_timer=1s --vary protocol=raft,cassandra"),
        0,
        "table",
    );
}

#[test]
fn a_point_is_qualified_as_a_run_of_its_own_would_be() {
    let dir = tempfile::tempdir().unwrap();
    let sweep =
        "sweep steady --mode sim --replicas 3 --set network.bandwidth=1Mbit --vary workload.rate=100,2000 -q --out s";
    let printed = expect(dir.path(), sweep, 0, "s/2000 (simulated, did not keep up)\n  behind     only ");
    assert!(printed.starts_with("pass        s/100 (simulated)\npass"), "{printed}");
    assert!(read(dir.path().join("s/sweep.svg")).contains("did not keep up (hollow): 2,000 tx/s offered"));
    assert!(read(dir.path().join("s/sweep.csv")).lines().nth(2).unwrap().contains("the likely limit is the link"));
}
