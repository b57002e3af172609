//! Sweeps in parallel: jobs in one process, and parts in several.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;
use std::process::{Child, ChildStderr, Stdio};

use crate::command::{QUICK, command, expect};
use crate::files::put;
use crate::folder::read;

/// A command in the background. It is killed outright when it is dropped.
struct Running {
    child: Child,
    progress: BufReader<ChildStderr>,
    printed: String,
}

impl Running {
    fn start(dir: &Path, args: &str) -> Self {
        let mut child = command(dir, args).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        Self { progress: BufReader::new(child.stderr.take().unwrap()), child, printed: String::new() }
    }

    #[track_caller]
    fn until(mut self, text: &str) -> Self {
        while !self.printed.contains(text) {
            assert!(self.progress.read_line(&mut self.printed).unwrap() > 0, "no {text:?} in {}", self.printed);
        }
        self
    }

    #[track_caller]
    fn ends(mut self, status: i32) {
        self.progress.read_to_string(&mut self.printed).unwrap();
        assert_eq!(self.child.wait().unwrap().code(), Some(status), "{}", self.printed);
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

#[test]
fn the_files_are_the_same_however_the_sweep_is_split() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    // From 16 replicas on, a run has threads of its own.
    let sweep = format!("sweep {QUICK} --vary replicas=16,3 --vary mode=emulate,sim");
    expect(dir, &format!("{sweep} --jobs 1 --out one"), 0, "one/sweep.csv");
    expect(dir, &format!("{sweep} --jobs 2 --out two"), 0, "3_sim: run 1/1");
    let parts = [1, 2, 3].map(|part| Running::start(dir, &format!("{sweep} --shard {part}/3 --out new/parts")));
    parts.into_iter().for_each(|part| part.ends(0));
    expect(dir, "report new/parts --out drawn", 0, "drawn/sweep.svg");

    let same = |out: &str, name: &str| assert_eq!(read(dir.join(out).join(name)), read(dir.join("one").join(name)));
    assert_eq!(read(dir.join("one/sweep.csv")).lines().count(), 5);
    same("drawn", "sweep.csv");
    for name in ["sweep.csv", "sweep.svg", "16_emulate/scenario.toml", "16_emulate/run-1/timeseries.csv"] {
        ["two", "new/parts"].into_iter().for_each(|out| same(out, name));
    }
}

#[test]
fn a_killed_part_resumes_and_nothing_disturbs_it_meanwhile() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    let sweep = format!("sweep {QUICK} --vary duration=4s,5s,24h --jobs 1 --out out");
    let (first, second) = (format!("{sweep} --shard 1/2"), format!("{sweep} --shard 2/2"));
    let running = Running::start(dir, &first).until("/86400 s");
    expect(dir, &second, 0, "Points left to the others: 1.");
    expect(dir, "report out", 2, "lacks 1 of 3 points: 24h\n  parts that are still running: 1/2");
    for other in [&first, &format!("{sweep} --shard 2/3"), &sweep, &format!("{sweep} --force")] {
        expect(dir, other, 2, "a sweep whose part 1/2 is still running");
    }
    drop(running);

    for other in ["--seed 2", "--seed 2 --force"] {
        expect(dir, &format!("{second} {other}"), 2, "an unfinished sweep of another scenario; a part never replaces");
    }
    assert!(!expect(dir, "report out", 2, "lacks 1 of 3 points: 24h").contains("running"));
    assert!(!expect(dir, &format!("{second} --force"), 0, "out/5s").contains("kept"));
    assert!(Running::start(dir, &first).until("/86400 s").printed.contains("out/4s, kept"));
}

#[test]
fn the_last_part_or_a_report_joins() {
    let folder = tempfile::tempdir().unwrap();
    let dir = folder.path();
    let (sweep, table) = (format!("sweep {QUICK} --vary seed=1,2 --out out"), dir.join("out/sweep.csv"));
    expect(dir, &format!("{sweep} --shard 3/3"), 0, "nothing to run");
    expect(dir, &format!("{sweep} --shard 2/3"), 0, "left to the others: 1");
    assert!(!table.exists());
    expect(dir, &format!("{sweep} --shard 1/3"), 0, "out/sweep.csv");
    let joined = read(table.clone());

    // As if the last part had been killed while it joined.
    let record = read(dir.join("out/riftbench-files.json"));
    put(dir, "out/riftbench-files.json", &record.replace("\"finished\": true", "\"finished\": false"));
    std::fs::remove_file(&table).unwrap();
    expect(dir, "report out", 0, "out/sweep.svg");
    assert_eq!(read(table.clone()), joined);

    put(dir, "out/sweep.svg", "touched up");
    expect(dir, &format!("{sweep} --shard 2/3"), 0, "out/2, kept");
    expect(dir, "report out", 2, "out/sweep.svg already exists");
    expect(dir, "report out --window 2s", 2, "out is a sweep");
    assert_eq!(read(dir.join("out/sweep.svg")), "touched up");
    expect(dir, &format!("{sweep} --shard 2/3 --force"), 0, "out/sweep.csv");
    assert_eq!(read(table), joined);
}

#[cfg(unix)]
#[test]
fn an_interrupt_stops_every_job_and_starts_no_other() {
    use rustix::process::{Pid, Signal, kill_process};

    let dir = tempfile::tempdir().unwrap();
    let sweep = format!("sweep {QUICK} --vary duration=4s,23h,24h,5s --jobs 2 --out out");
    let running = Running::start(dir.path(), &sweep).until("23h: run").until("24h: run");
    kill_process(Pid::from_child(&running.child), Signal::INT).unwrap();
    running.ends(130);
    for point in ["23h", "24h"] {
        assert!(read(dir.path().join("out").join(point).join("summary.json")).contains("\"interrupted\""));
    }
    assert!(!dir.path().join("out/5s").exists());
    assert!(Running::start(dir.path(), &sweep).until("23h: run").printed.contains("out/4s, kept"));
}

#[test]
fn a_run_in_real_time_has_the_machine_to_itself() {
    let dir = tempfile::tempdir().unwrap();
    let sweep = "sweep steady --replicas 3 --rate 10 --set duration=1h --vary seed=1,2 --vary mode=sim,local --jobs 4";
    let whole = Running::start(dir.path(), &format!("{sweep} --out whole")).until("1_local: run");
    assert_eq!(whole.printed.matches("point ").count(), 1, "{}", whole.printed);
    drop(whole);

    let part = |number| Running::start(dir.path(), &format!("{sweep} --shard {number}/4 --out parts"));
    let real = part(2).until("1_local: run");
    let (simulated, other) = (part(1).until("1_sim, waiting"), part(4).until("2_local, waiting"));
    assert!(!dir.path().join("parts/1_sim").exists() && !dir.path().join("parts/2_local").exists());
    drop((simulated, real));
    other.until("2_local: run");
}

#[test]
fn a_point_that_cannot_start_ends_the_sweep_after_those_before_it() {
    let dir = tempfile::tempdir().unwrap();
    expect(dir.path(), &format!("trace export {QUICK} --out good.jsonl"), 0, "");
    let sweep = format!("sweep {QUICK} --vary workload.trace=good.jsonl,absent.csv --jobs 2 --out out");
    expect(dir.path(), &sweep, 2, "absent.csv");
    expect(dir.path(), "report out", 2, "lacks 1 of 2 points: absent.csv");
}

#[test]
fn bad_values_are_refused_before_anything_is_written() {
    let dir = tempfile::tempdir().unwrap();
    let bad_shards =
        ["0/3", "4/3", "x", "1/0", "2", "1/2/3"].map(|it| (format!("--out out --shard {it}"), "from 1 to N"));
    let others = [
        ("--jobs 0", "1 or more"),
        ("--jobs many", "1 or more"),
        ("--shard 1/2", "--out"),
        ("--trace absent.csv --out new/out", "absent.csv"),
    ];
    for (flags, why) in bad_shards.into_iter().chain(others.map(|(flags, why)| (flags.into(), why))) {
        expect(dir.path(), &format!("sweep {QUICK} --vary seed=1,2 {flags}"), 2, why);
        assert_eq!(dir.path().read_dir().unwrap().count(), 0, "{flags}");
    }
}
