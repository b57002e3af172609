//! Servers in their namespaces. `scripts/test-servers.sh` runs the presets.

use std::net::TcpListener;
use std::process::Command;

use crate::support::{Folder, assert_ends_however_stopped, assert_has};

const PEER: &str = "python3 peer.py serve {addresses}";
const RUN: [&str; 5] = ["run", "test.toml", "--quiet", "--out", "result"];

fn with(commands: &[&str], keys: &str) -> Folder {
    let server = format!("server.commands = {commands:?}\nserver.client = 'python3 peer.py client'");
    Folder::new(&format!("workload.kind = 'g-set'\nserver.timeout = '2s'\n{server}\n{keys}"))
}

#[test]
fn faults_hit_the_frames_and_each_answers_for_its_own() {
    let faults = "fault = [
        { kind = 'partition', groups = [2, 1], target = 'proposer', start = 1, end = 3 },
        { kind = 'degrade', replicas = [0], latency = '30ms', start = 3, end = 4 },
        { kind = 'degrade', loss = 0, start = 4, end = 5 },
    ]";
    let folder = with(&[PEER], &format!("duration = 5\n{faults}"));
    assert_has(&folder.says(0, &RUN), &["0 lost", "faults dropped", "fault 3, the degrade at 4 s, touched no frame"]);
    assert_has(&folder.read("run-1/events.csv"), &["replica 1 leads in term 5", "proposer,replica 1,"]);
    assert_has(&folder.read("run-1/logs/n2.log"), &["starts with none as n2"]);
    let summary = folder.summary();
    let touched = |fault: usize| ["frames_dropped", "frames_delayed"].map(|key| summary["faults"][fault][key].as_u64());
    let touched = [0, 1, 2].map(|fault| touched(fault).map(|frames| frames.unwrap() > 0));
    assert_eq!(touched, [[true, false], [false, true], [false, false]]);
    assert!(summary["visible_max_ms"].as_f64() > Some(1500.0) && summary["failed"] == 0, "{summary}");
    assert!(summary["net_bytes"].as_u64() > Some(0) && summary["messages_per_op"].is_null());
}

#[test]
fn a_pause_and_a_crash_reach_all_that_a_server_has_started_and_spare_its_folder() {
    let keys = "duration = 6\nserver.files = [{ name = 'journal', text = '' }]\nfault = [
        { kind = 'pause', replicas = [0], start = 1, end = 2 },
        { kind = 'crash', replicas = [0], start = 3, end = 4 },
    ]";
    let folder = with(&[PEER], keys);
    assert!(!folder.says(0, &RUN).contains("touched no frame"));
    let log = folder.read("run-1/logs/n0.log");
    assert_has(&log, &["starts with none", "starts with some"]);
    let ticks: Vec<f64> = log.lines().filter_map(|line| line.strip_prefix("tick ")?.parse().ok()).collect();
    assert!(ticks.windows(2).filter(|pair| pair[1] - pair[0] > 0.8).count() >= 2, "{log}");
    assert!(
        folder.outcomes(0, 1.2..1.8).keys().eq(["answered"]) && folder.outcomes(0, 3.2..3.8).keys().eq(["unknown"])
    );
}

#[test]
fn a_stream_survives_a_bad_link_and_the_host_is_out_of_reach() {
    let host = TcpListener::bind("127.0.0.1:0").unwrap();
    let stream = format!("python3 peer.py stream {}", host.local_addr().unwrap().port());
    let folder = with(&[PEER, &stream], "duration = 6\nnetwork = { loss = 0.002, latency = '1ms' }");
    folder.says(0, &RUN);
    let [receiver, sender, listener] = [0, 1, 2].map(|id| folder.read(&format!("run-1/logs/n{id}.log")));
    assert_has(&receiver, &[&sender[sender.find("digest").unwrap()..][..40]]);
    assert_has(&sender, &["cards ['eth0', 'lo']", "host 111"]);
    assert_has(&listener, &["heard 4000"]);
}

#[test]
fn a_server_that_does_not_start_or_dies_is_named_with_its_last_output() {
    let says = |command| {
        let folder = with(&[command], "duration = 60\nserver.patience = '5s'\nserver.install = 'get it'");
        let said = folder.says(2, &RUN);
        assert!(!folder.path("result").exists());
        said
    };
    assert_has(&says("sh -c 'echo no port; exit 3'"), &["stopped: `sh` exited with status 3", "output:\n    no port"]);
    assert_has(&says("sh -c 'echo bad flag; seq 100; exit 2'"), &["first output:\n    bad flag", "\n    100"]);
    assert_has(&says("sh -c 'sleep 100 &'"), &["must keep running in the foreground"]);
    assert_has(&says("sh -c 'echo busy >&2; sleep 100'"), &["server n0 did not serve within 5s", "    busy"]);
    assert_has(&says("no-such-server"), &["`no-such-server` is not on the PATH; to install it, run `get it`"]);
    assert_has(&says("./peer.py"), &["`peer.py` cannot be started: Permission denied"]);
    assert_has(&says("db {adress}"), &["`server.commands.1`", "did you mean `address`?"]);

    let dies = "{if_first:sh -c 'until test -d result/run-1; do sleep 1; done; echo oops; kill -SEGV $$'}";
    let folder = with(&[PEER, dies], "duration = 60");
    assert_has(&folder.says(2, &RUN), &["server n0 stopped: `sh` was killed by signal 11", "oops", "so far is in"]);
    assert!(folder.summary()["verdict"] == "stalled" && folder.summary()["lost_writes"].is_null());
}

#[test]
fn what_a_server_cannot_do_is_refused() {
    let refused = |keys| with(&[PEER], keys).says(2, &RUN);
    assert_has(&refused("fault = [{ kind = 'messages', drop = ['vote'] }]"), &["`fault.1.drop`", "have no types"]);
    assert_has(&refused("mode = 'sim'"), &["a server runs in real time"]);
    assert_has(&refused("server.files = [{ name = '../x', text = '' }]"), &["within the replica's folder"]);
    assert_has(&refused("server.files = [{ name = 'a/b', text = '' }, { name = 'a', text = '' }]"), &["files.2.name"]);
    assert_has(&refused("protocol = 'raft'"), &["`server`: cannot go with `protocol`"]);
    assert_has(&refused("server.preset = 'etdc'"), &["did you mean `etcd`?"]);
}

#[test]
fn a_system_that_forbids_user_namespaces_gets_the_remedy() {
    let folder = with(&[PEER], "duration = 1");
    // The limit is that of a namespace which this test makes for itself.
    let script = "echo 0 > /proc/sys/user/max_user_namespaces && exec \"$0\" run test.toml";
    let mut command = Command::new("unshare");
    command.args(["--user", "--map-root-user", "sh", "-c", script, env!("CARGO_BIN_EXE_riftbench")]);
    let output = command.current_dir(folder.path("")).env("TMPDIR", folder.path("state")).output().unwrap();
    assert_has(&String::from_utf8_lossy(&output.stderr), &["forbids user namespaces", "sysctl", "Docker"]);
    assert_eq!((output.status.code(), folder.leftovers()), (Some(2), vec![]));
}

#[test]
fn servers_end_however_the_run_does_even_frozen_ones() {
    assert_ends_however_stopped(
        || with(&[PEER], "duration = 100\nfault = [{ kind = 'pause', replicas = [1] }]"),
        &RUN,
        20,
    );
}
