//! Crashes, pauses and failing disks.

use std::fs;

use rustix::process::Signal;

use crate::support::{Run, signal, state, within};

const CRASH_ALL: &str = "duration = '4s'\nfault = [{ kind = 'crash', start = '2s', end = '3s', count = 3 }]";

#[test]
fn all_replicas_are_killed_at_once_and_recover_from_disk() {
    let checkpoints = ["--set", "tuning.retain_bytes=8kB"];
    let certified = ["--protocol", "cassandra-bft", checkpoints[0], checkpoints[1]];
    let others = ["raft", "omnipaxos", "tendermint"].map(|protocol| ["--protocol", protocol]);
    for flags in others.iter().map(|flags| &flags[..]).chain([&checkpoints[..], &certified]) {
        let mut run = Run::start(CRASH_ALL, flags);
        let first = run.process("replica-1");
        run.wait_for("replica-1", "SIGKILL");
        assert!(within(1, || state(first).is_none()));
        run.ends(0, "pass");
        let (log, summary) = (run.log("replica-1"), run.summary());
        assert_eq!(log.matches("SIGKILL").count(), 1, "the end of the run is no crash: {log}");
        assert_eq!(
            (log.matches("up, with height").count(), log.matches("height 0 committed").count()),
            (2, 1),
            "{log}"
        );
        assert!(summary["failed"].as_u64() > Some(0) && summary["cpu_seconds"].as_f64() > Some(0.0), "{summary}");
        assert_eq!(run.state_dirs().len(), 0);
    }
}

#[test]
fn a_pause_stops_the_process_and_is_not_blamed_on_the_machine() {
    let mut run =
        Run::start("duration = '4s'\nfault = [{ kind = 'pause', start = '0.5s', end = '3s', replicas = [2] }]", &[]);
    let frozen = run.process("replica-2");
    assert!(within(30, || state(frozen) == Some('T')));
    run.ends(0, "pass");
    let summary = run.summary();
    assert_eq!(summary["failed"], 0);
    assert!(summary["max_scheduler_delay_ms"].as_f64().unwrap() < 2000.0, "{summary}");
}

#[test]
fn a_replica_whose_store_was_damaged_does_not_rejoin() {
    let mut run = Run::start(CRASH_ALL, &[]);
    run.wait_for("replica-1", "SIGKILL");
    let journal = run.state_dirs()[0].join("replica-1/fjall/0.jnl");
    fs::File::options().write(true).open(journal).unwrap().set_len(2000).unwrap();
    run.ends(1, "replica 1 cannot start: its store in ");
    assert!(run.log("replica-1").contains("it is damaged"), "{}", run.log("replica-1"));
}

/// Filling a real disk needs root, so here a limit on the size of files refuses the write.
#[test]
fn a_replica_that_cannot_write_its_store_says_so() {
    let mut run = Run::start_after("trap '' XFSZ; ulimit -f 8192", "duration = '2s'", &[]);
    run.ends(1, "cannot start: cannot make its store in ");
    assert!(run.summary()["reason"].as_str().unwrap().contains("File too large"));
}

#[test]
fn a_replica_that_something_else_kills_ends_the_run() {
    let mut run = Run::start("duration = '60s'", &[]);
    run.wait_for("host-1", "the load starts");
    signal(run.process("replica-2"), Signal::KILL);
    run.ends(1, "replica 2 ended unexpectedly (signal: 9");
}

#[test]
fn a_replica_that_restarts_knows_whom_a_partition_was_aimed_at() {
    let faults = "{ kind = 'crash', start = 1, end = 3, replicas = [0, 1, 2] }, \
                  { kind = 'partition', start = 2, end = 9, shape = 'minority', target = 'proposer' }";
    let mut run = Run::start(&format!("duration = '9s'\nfault = [{faults}]"), &[]);
    run.ends(0, "pass");
    // With all down, replica 0 stands in for the proposer. Had the others not heard so, they would cut off replica 2.
    let sides = fs::read_to_string(run.path("result/run-1/sides.csv")).unwrap();
    let finals = |side: &str| -> u64 {
        let rows = sides.lines().map(|row| row.split(',').collect::<Vec<_>>());
        let cut = rows.filter(|row| row[1] == side && row[0].parse().is_ok_and(|second: u64| second > 3 && second < 9));
        cut.map(|row| row[5].parse::<u64>().unwrap()).sum()
    };
    assert!(finals("the proposer's side") == 0 && finals("the others") > 0, "{sides}");
}

#[test]
fn a_wrong_clock_and_a_slow_disk_hold_through_a_restart_and_messages_are_heard() {
    let faults = "{ kind = 'clock', count = 3, rate = 0.25 }, { kind = 'disk', count = 3, sync_delay = '30ms' }, \
                  { kind = 'crash', start = '0.2s', end = '0.5s', count = 3 }";
    let mut run = Run::start(&format!("duration = '4s'\nfault = [{faults}]"), &["--messages", "1.5s..3.5s"]);
    run.ends(0, "pass");
    // A round waits 100 ms for proposals, and commits once.
    let messages = fs::read_to_string(run.path("result/run-1/messages.csv")).unwrap();
    assert!((1..=10).contains(&messages.matches(",prepare,").count()), "{messages}");
}
