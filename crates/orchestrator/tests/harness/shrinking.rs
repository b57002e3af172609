//! `riftbench shrink`, in virtual time.

use std::fs;

use crate::command::expect;
use crate::folder::read;

/// Only the power cut matters.
const NOISY: &str = r#"
mode = "emulate"
protocol = "raft-lazy-sync"
replicas = 6
duration = "9s"
runs = 2
workload = { rate = 200, users = 50 }
tuning = { retain_bytes = "1MiB", batch_interval = "100ms" }
region = [{ name = "east", latency = { west = "3ms" } }, { name = "west" }]
load = [{ start = "6s", rate = 300 }]
fault = [
    { kind = "partition", start = "1s", end = "1.3s", groups = [["east"], ["west"]] },
    { kind = "degrade", start = "1.5s", end = "2s", links = [[0, 5]], latency = "9ms" },
    { kind = "disk", lose = "unsynced", count = 6 },
    { kind = "partition", start = "2s", end = "2.2s", groups = [4, 2] },
    { kind = "crash", start = "4.5s", end = "5s", count = 2 },
    { kind = "clock", start = "7s", rate = 2 },
]
"#;

#[test]
fn a_failure_shrinks_to_what_it_needs_and_fails_again() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    fs::write(dir.join("noisy.toml"), NOISY).unwrap();
    expect(dir, "run noisy.toml -q --out big", 1, "and restarted at");
    expect(dir, "shrink big --out small", 0, "shrunk to  1 replica, 2 faults");
    let text = read(dir.join("small/scenario.toml"));
    let keys = Vec::from_iter(text.lines().filter_map(|line| Some(line.split_once(" = ")?.0)));
    let needed = ["mode", "replicas", "duration", "protocol", "workload.rate", "kind", "lose", "start", "end"];
    assert!(keys.iter().all(|key| needed.contains(key)) && text.contains("mode = \"sim\""), "{text}");
    expect(dir, "run small -q --out again", 1, "and restarted at");
    assert!(read(dir.join("small/result/report.html")).contains("What went wrong"));

    expect(dir, "shrink big --out small", 2, "add --force");
    expect(dir, "shrink small --out small --force", 2, "own input");
    expect(dir, "shrink small/result --out small --force", 2, "own input");
    // With no time for a step, the best so far is the input without its defaults.
    expect(dir, "shrink big --out small --force --time 0", 0, "cut short");
    assert!(!read(dir.join("small/scenario.toml")).contains("batch_interval"));
    expect(dir, "run small -q --out again --force", 1, "and restarted at");
}

#[test]
fn a_scenario_that_passes_is_refused_and_nothing_is_written() {
    let dir = tempfile::tempdir().unwrap();
    expect(dir.path(), "shrink smoke --mode sim --replicas 4 --rate 10 --out small", 2, "passes");
    assert_eq!(dir.path().read_dir().unwrap().count(), 0);
}

#[cfg(unix)]
#[test]
fn an_interrupt_keeps_the_best_so_far() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    expect(dir, "explore --seeds 0..2000 --protocol cassandra-paper-rules --shrink-time 0 --out found", 1, "files:");
    let found = dir.join("found").read_dir().unwrap().next().unwrap().unwrap().file_name();
    crate::command::interrupt_at(dir, &format!("shrink found/{} --out small", found.display()), "fails ending at");
    expect(dir, "run small -q --out again", 1, "committed different entries");
}
