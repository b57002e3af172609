//! Nothing is lost: a command replaces only what riftbench wrote, never its input, and only by force.

use std::fs;
use std::path::Path;

use crate::command::{QUICK, expect};
use crate::folder::read;

pub fn put(dir: &Path, name: &str, text: &str) {
    fs::create_dir_all(dir.join(name).parent().unwrap()).unwrap();
    fs::write(dir.join(name), text).unwrap();
}

#[test]
fn force_removes_an_earlier_result_and_nothing_beside_or_within_it() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    let mine =
        ["timeseries.csv", "run-2024/timeseries.csv", "run-1/notes.txt", "run-2/plots/mine.svg", "run-1/logs/n1.log"];
    mine.iter().for_each(|name| put(dir, name, "mine"));
    expect(dir, &format!("run {QUICK} --runs 3 --history --out ."), 0, "3 runs");
    expect(dir, &format!("run {QUICK} --out ."), 2, "add --force");
    expect(dir, &format!("run {QUICK} --out . --force"), 0, "1 run");
    mine.iter().for_each(|name| assert_eq!(read(dir.join(name)), "mine", "{name}"));
    for stale in ["run-1/history.csv", "run-2/timeseries.csv", "run-3"] {
        assert!(!dir.join(stale).exists(), "{stale}");
    }
}

#[test]
fn a_users_file_with_one_of_our_names_is_refused_even_by_force() {
    for (name, command) in [
        ("summary.json", format!("run {QUICK}")),
        ("scenario.toml", format!("run {QUICK}")),
        ("run-1", format!("run {QUICK}")),
        ("run-2/events.csv", format!("run {QUICK} --runs 2")),
        ("sweep.csv", format!("sweep {QUICK} --vary seed=1,2")),
        ("sweep-outage.pdf", format!("sweep {QUICK} --vary seed=1,2")),
        ("2", format!("sweep {QUICK} --vary seed=1,2")),
        ("2/report.html", format!("sweep {QUICK} --vary seed=1,2")),
    ] {
        let dir = tempfile::tempdir().unwrap();
        put(dir.path(), &format!("out/{name}"), "mine");
        for force in ["", " --force"] {
            expect(dir.path(), &format!("{command} --out out{force}"), 2, &format!("out/{name} is in the way"));
        }
        assert_eq!(read(dir.path().join("out").join(name)), "mine");
        assert_eq!(dir.path().join("out").read_dir().unwrap().count(), 1, "{name}");
    }
}

#[test]
fn no_command_overwrites_its_own_input() {
    let folder = tempfile::tempdir().unwrap();
    let (dir, text) = (folder.path(), "mode = 'sim'\nreplicas = 3\nduration = 2\nworkload.rate = 10");
    put(dir, "scenario.toml", text);
    expect(dir, "run scenario.toml --history --out a", 0, "pass");
    let stored = read(dir.join("a/scenario.toml"));
    for command in [
        "run scenario.toml --out .",
        "run a --out ./a/",
        "sweep a --vary seed=1,2 --out a",
        "trace export scenario.toml --out ./scenario.toml",
        "trace export a --out a/scenario.toml",
    ] {
        expect(dir, &format!("{command} --force"), 2, "is this command's own input");
    }
    assert_eq!((&*read(dir.join("scenario.toml")), read(dir.join("a/scenario.toml"))), (text, stored));
}

#[test]
fn a_report_redraws_its_result_but_keeps_an_edited_figure_and_another_results_rows() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    ["a", "b"].iter().for_each(|name| drop(expect(dir, &format!("run {QUICK} --out {name}"), 0, "pass")));
    expect(dir, "report a --window 2s", 0, "report.html");
    expect(dir, "report a", 0, "report.html");
    put(dir, "a/latency.svg", "touched up");
    expect(dir, "report a", 2, "a/latency.svg already exists");
    assert_eq!(read(dir.join("a/latency.svg")), "touched up");
    expect(dir, "report a --out b --force", 2, "holds another result");
    expect(dir, "report a b --out b --force", 0, "report.html");
    expect(dir, "compare b b", 0, "No regression");
    put(dir, "paper/latency.pdf", "mine");
    expect(dir, "report a --out paper --force", 2, "paper/latency.pdf is in the way");
    expect(dir, "report absent --out never", 2, "cannot read");
    assert!(!dir.join("never").exists());
}

#[test]
fn explore_replaces_a_find_by_force() {
    let dir = tempfile::tempdir().unwrap();
    let explore = "explore --seeds 0..100 --protocol cassandra-half-quorum --out found --shrink-time 0";
    expect(dir.path(), explore, 1, "files:");
    assert!(expect(dir.path(), explore, 2, "add --force").contains("replay:"));
    expect(dir.path(), &format!("{explore} --force"), 1, "files:");
}

#[cfg(unix)]
#[test]
fn a_record_cannot_reach_out_of_its_folder() {
    let folder = tempfile::tempdir().unwrap();
    let (dir, run) = (folder.path(), format!("run {QUICK} --out out --force"));
    put(dir, "home/thesis.tex", "mine");
    put(dir, "out/riftbench-files.json", r#"{ "files": { "../home/thesis.tex": null }, "finished": true }"#);
    expect(dir, &run, 2, "is not in the folder");
    put(dir, "out/riftbench-files.json", r#"{ "files": { "link/thesis.tex": null }, "finished": true }"#);
    std::os::unix::fs::symlink("../home", dir.join("out/link")).unwrap();
    expect(dir, &run, 0, "pass");
    assert_eq!(read(dir.join("home/thesis.tex")), "mine");
}

#[test]
fn a_result_has_no_path_of_this_machine_and_moves_with_its_trace() {
    let folder = tempfile::tempdir().unwrap();
    let (before, after) = (folder.path().join("first-home"), folder.path().join("moved/deeper"));
    put(
        &before,
        "data/mine.toml",
        "mode = 'sim'\nreplicas = 3\nduration = 2\n[workload]\nrate = 10\ntrace = 'a.jsonl'",
    );
    expect(&before, &format!("trace export {QUICK} --out data/a.jsonl"), 0, "");
    let commands = [
        format!("run {QUICK} --trace data/a.jsonl"),
        format!("run {QUICK} --set workload.trace=\"data/a.jsonl\""),
        format!("run {}", before.join("data/mine.toml").display()),
    ];
    for (index, command) in commands.iter().enumerate() {
        expect(&before, &format!("{command} --out results/{index}"), 0, "pass");
        let result = before.join(format!("results/{index}"));
        assert!(read(result.join("scenario.toml")).contains("trace = \"../../data/a.jsonl\""), "{command}");
        assert!(read(result.join("report.html")).contains("trace = &quot;a.jsonl&quot;"));
        for file in walkdir::WalkDir::new(result).into_iter().flatten().filter(|entry| entry.path().is_file()) {
            assert!(!String::from_utf8_lossy(&fs::read(file.path()).unwrap()).contains("first-home"), "{file:?}");
        }
    }
    // One that was typed in full is a place of its own, which does not move.
    let typed = before.join("data/a.jsonl").display().to_string();
    expect(&before, &format!("run {QUICK} --trace {typed} --out typed"), 0, "pass");
    assert!(read(before.join("typed/scenario.toml")).contains(&typed));
    assert!(!read(before.join("typed/report.html")).contains("first-home"));

    fs::create_dir(after.parent().unwrap()).unwrap();
    fs::rename(&before, &after).unwrap();
    expect(folder.path(), "run moved/deeper/results/0 --out again", 0, "pass");
    assert_eq!(read(folder.path().join("again/run-1/replicas.csv")), read(after.join("results/0/run-1/replicas.csv")));
}
