//! The commands and flags that releases have had, each used as a script would use it.

use std::path::Path;
use std::process::Command;

use crate::support::{copy, frozen};

const SCENARIO: &str = "steady --mode sim --protocol raft --replicas 3 --rate 50 --runs 2 --seed 9 --set duration=3s";

#[track_caller]
fn expect(dir: &Path, args: &str, status: i32, words: &[&str]) {
    let output = Command::new(env!("CARGO_BIN_EXE_riftbench")).current_dir(dir).args(args.split(' ')).output().unwrap();
    let printed = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
    assert_eq!(output.status.code(), Some(status), "{args}: {printed}");
    words.iter().for_each(|word| assert!(printed.contains(word), "{args}: no {word:?} in {printed}"));
}

#[test]
fn the_commands_take_their_flags() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    copy(&frozen("trace.jsonl"), &dir.join("trace.jsonl"));
    let run = format!("{SCENARIO} --trace trace.jsonl --history --force");
    let allowances =
        "--throughput 1% --latency 0.1 --recovery 1 --availability 0 --resources 0 --floor-ms 1 --spread 2";
    for (args, words) in [
        (format!("run {run} --quiet --out a"), &["raft, sim (simulated), 2 runs", "150 submitted"][..]),
        (format!("sweep {run} -q --out swept --vary network.latency=1ms"), &["sweep.csv"]),
        ("report a swept/1ms --out both --force".into(), &["report.html"]),
        (format!("compare a a {allowances}"), &["No regression"]),
        ("explore --seeds 0..2 --protocol raft --max-failures 2 --out found".into(), &["all 2 seeds pass"]),
        (format!("trace export {SCENARIO} --out load.jsonl --force"), &[]),
        ("trace inspect load.jsonl --json --set workload.users=9".into(), &["\"records\": 150"]),
        ("scenarios smoke".into(), &["replicas = 10"]),
        ("agent --digest".into(), &[]),
        ("replica --help".into(), &["<ID>"]),
        ("--version".into(), &["riftbench "]),
        ("-V".into(), &["riftbench "]),
        ("help run".into(), &["--mode"]),
    ] {
        expect(dir, &args, 0, words);
    }
    assert!(dir.join("a/run-2/history.csv").is_file());
    expect(dir, "trace export smoke --trace trace.jsonl --out never", 2, &["without a trace"]);
    for shell in ["bash", "elvish", "fish", "powershell", "zsh"] {
        expect(dir, &format!("completions {shell}"), 0, &["riftbench"]);
    }
}

#[test]
fn a_released_sweep_is_drawn_again_and_keeps_its_table() {
    let dir = tempfile::tempdir().unwrap();
    copy(&frozen("sweep-886f83e"), &dir.path().join("old"));
    expect(dir.path(), "report old", 0, &["old/sweep.svg"]);
    assert!(std::fs::read_to_string(dir.path().join("old/sweep.svg")).unwrap().contains("Sweep by seed"));
    let table = |dir: &Path| std::fs::read(dir.join("sweep.csv")).unwrap();
    assert_eq!(table(&dir.path().join("old")), table(&frozen("sweep-886f83e")));
}

/// A flag that was not understood would be refused in other words.
#[test]
fn the_flags_for_clusters_are_understood() {
    let dir = tempfile::tempdir().unwrap();
    for flags in [
        "--hosts hosts --ssh-config config",
        "--slurm",
        "--network 127.0.0.1",
        "--first-port 4000",
        "--state-dir state",
        "--external-partitions",
    ] {
        let refusal = format!("{} has no use in mode `sim`", flags.split(' ').next().unwrap());
        for command in ["run", "sweep --vary seed=1"] {
            expect(dir.path(), &format!("{command} {SCENARIO} {flags}"), 2, &[&refusal]);
        }
    }
}

#[test]
fn the_names_of_scenarios_modes_and_protocols_stand() {
    use riftbench::scenario::{Source, builtins};

    let scenarios = "paper paper-minority smoke steady minority bridge ring one-way flapping repartition overlapping \
        crash crash-restart crash-all crash-proposer snapshot pause degrade wan regions messages";
    for name in scenarios.split(' ') {
        assert!(builtins().any(|builtin| builtin.name == name), "{name}");
    }
    for name in ["local", "sim", "emulate", "process", "cluster"] {
        assert_eq!(
            Source::parse("test", &format!("mode = '{name}'")).unwrap().resolve().unwrap().mode.to_string(),
            name
        );
    }
    for name in ["cassandra", "cassandra-nospec", "raft", "cassandra-paper-rules", "cassandra-half-quorum"] {
        assert!(riftbench::Protocols::default().names().any(|known| known == name), "{name}");
    }
}
