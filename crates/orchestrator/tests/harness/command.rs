//! The command line: exit statuses, messages, and what is left on disk.

use std::path::Path;
use std::process::Command;

use crate::folder::read;

pub const QUICK: &str = "steady --mode sim --replicas 3 --rate 100 --set duration=4s --set warmup=1s";

pub fn command(dir: &Path, args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_riftbench"));
    command.current_dir(dir).args(args.split(' '));
    command
}

/// Returns all that the command printed.
#[track_caller]
pub fn expect(dir: &Path, args: &str, status: i32, text: &str) -> String {
    let output = command(dir, args).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{args}: {printed}");
    assert!(printed.contains(text), "{args}: {printed}");
    printed
}

#[test]
fn bad_input_is_refused_before_anything_is_written() {
    let dir = tempfile::tempdir().unwrap();
    std::fs::write(dir.path().join("typo.toml"), "replicas = 3\ndurration = '5s'").unwrap();
    for (args, text) in [
        ("run typo.toml", "typo.toml:2: `durration`"),
        ("run smok", "did you mean `smoke`"),
        ("run smoke --set duration=soon", "`duration`"),
        ("run smoke --set fault.1.groups=[4,4]", "`fault.1.groups`"),
        ("run smoke --set fault.1.end=99s", "`fault.1.end`"),
        ("run smoke --protocol rafd", "did you mean `raft`"),
        ("run smoke --protocol cassandra-paper-rules", "--mode sim"),
        ("run smoke --trace absent.csv", "absent.csv"),
        ("run smoke --mode sim --out typo.toml/result", "cannot write to typo.toml/result"),
        ("sweep smoke --mode sim --vary replicas=4,many", "`replicas`"),
        ("run slow --mode sim", "`fault.1.kind`: `slow` needs"),
        ("explore --seeds 5..5", "A below B"),
    ] {
        expect(dir.path(), args, 2, text);
        assert_eq!(dir.path().read_dir().unwrap().count(), 1, "{args}");
    }
}

#[test]
fn a_result_folder_repeats_its_runs() {
    let dir = tempfile::tempdir().unwrap();
    expect(dir.path(), &format!("run {QUICK} --runs 2 --out out"), 0, "verdict    pass");
    expect(dir.path(), "run out --out again", 0, "2 runs");
    assert_eq!(read(dir.path().join("out/run-2/timeseries.csv")), read(dir.path().join("again/run-2/timeseries.csv")));
}

#[test]
fn the_list_of_scenarios_keeps_each_name_apart_from_its_text() {
    let printed = expect(Path::new("."), "scenarios", 0, "smoke");
    let names = printed.lines().map(|line| line.split_once("  ").unwrap().0);
    assert!(names.eq(riftbench::scenario::builtins().map(|builtin| builtin.name)), "{printed}");
}

#[test]
fn compare_passes_itself_fails_added_latency_and_refuses_another_size() {
    let dir = tempfile::tempdir().unwrap();
    for (name, change) in [("base", "seed=1"), ("slow", "network.latency=200ms"), ("large", "replicas=4")] {
        expect(dir.path(), &format!("run {QUICK} --set {change} --out {name}"), 0, "pass");
    }
    expect(dir.path(), "compare base base", 0, "|");
    expect(dir.path(), "compare base slow", 1, "|");
    expect(dir.path(), "compare base large", 2, "not comparable");
    expect(dir.path(), "report base slow --out both", 0, "report.html");
    expect(dir.path(), "report base slow --out both", 2, "--force");
    expect(dir.path(), "report base --window 2s --from 1 --to 3s --width 8.5cm", 0, "report.html");
    expect(dir.path(), "report base --width 85", 2, "such as 85mm");
    expect(dir.path(), "report base --from 3s --to 2s", 2, "nothing to show");
    std::fs::write(dir.path().join("slow/run-1/timeseries.csv"), "").unwrap();
    expect(dir.path(), "compare base slow", 2, "timeseries.csv is empty");
}

#[test]
fn an_exported_trace_is_inspected_and_replayed() {
    let dir = tempfile::tempdir().unwrap();
    expect(dir.path(), &format!("trace export {QUICK} --out load.jsonl"), 0, "");
    expect(dir.path(), &format!("trace export {QUICK} --out load.jsonl"), 2, "--force");
    expect(dir.path(), "trace inspect load.jsonl --json", 0, "\"records\": 400");
    expect(dir.path(), &format!("run {QUICK} --trace load.jsonl --out out"), 0, "400 final, 0 aborted");
}

#[test]
fn explore_prints_the_command_that_replays_a_failure() {
    let dir = tempfile::tempdir().unwrap();
    let printed = expect(dir.path(), "explore --seeds 0..100 --protocol raft-lazy-sync", 1, "lose = \"unsynced\"");
    let replay = printed.lines().find_map(|line| line.split_once("replay: riftbench ")).unwrap().1;
    assert_eq!(expect(dir.path(), replay, 1, "shrunk to"), printed);
}

/// Interrupts the command once a line of its progress has `text`, and returns the lines up to that one.
#[cfg(unix)]
pub fn interrupt_at(dir: &Path, args: &str, text: &str) -> String {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    use rustix::process::{Pid, Signal, kill_process};

    let mut child = command(dir, args).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut progress, mut printed) = (BufReader::new(child.stderr.take().unwrap()), String::new());
    while !printed.contains(text) && progress.read_line(&mut printed).unwrap() > 0 {}
    kill_process(Pid::from_child(&child), Signal::INT).unwrap();
    std::io::copy(&mut progress, &mut std::io::sink()).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130), "{printed}");
    printed
}

#[cfg(unix)]
#[test]
fn an_interrupt_leaves_the_rows_so_far() {
    let dir = tempfile::tempdir().unwrap();
    // The first line of progress follows the first row.
    interrupt_at(dir.path(), "run smoke --replicas 4 --rate 100 --runs 2 --out out", "run 1/2");
    assert!(read(dir.path().join("out/summary.json")).contains("\"verdict\": \"interrupted\""));
    assert!(read(dir.path().join("out/run-1/timeseries.csv")).contains("\n0,warmup,100,"));
    assert!(!dir.path().join("out/run-2").exists());
}
