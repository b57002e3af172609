//! Programs that are no good as nodes.

use crate::support::{Folder, PRIMARY, assert_ends_however_stopped, assert_has};

#[test]
fn a_node_that_does_not_start_is_named_with_its_last_output_and_leaves_no_result() {
    let folder = Folder::new("duration = 60\nnode.patience = '5s'");
    let problems = [
        ("exit", "node n1 exited with status 3"),
        ("mute", "node n1 did not answer `init` within 5s"),
        ("chatter", "node n1 printed `Listening on stdin`, which is not JSON"),
        ("trailing", "node n1 printed `sent`, which is not JSON"),
        ("no-message", "which is not a message"),
        ("endless", "node n1 printed a line of over 16 MiB"),
    ];
    for (habit, problem) in problems {
        let said = folder.run(2, &format!("python3 odd.py {habit}"));
        assert_has(&said, &[problem, "its last standard error:\n     [31mlast words"]);
        assert!(said.len() < 1000 && !folder.path("result").exists());
    }
    assert_has(&folder.run(2, "no-such-node"), &["node n0 cannot be started: `no-such-node`"]);
    assert_has(&folder.run(2, "./odd.py"), &["make it executable"]);
}

#[test]
fn a_node_that_goes_wrong_under_load_ends_the_run_and_its_result_is_kept() {
    let problems = [
        ("flood", "node n1 floods its standard output"),
        ("deaf", "node n1 has not read its standard input for 5s"),
        ("die", "node n1 was killed by signal 6"),
    ];
    for (habit, problem) in problems {
        let folder = Folder::new("duration = 60\nnode.patience = '5s'");
        assert_has(&folder.run(2, &format!("python3 odd.py {habit}")), &[problem, "last words", "so far is in result"]);
        assert_eq!(folder.summary()["verdict"], "stalled");
        assert_has(&folder.read("run-1/logs/n1.log"), &["last words"]);
    }
}

#[test]
fn no_shell_sees_the_command() {
    let folder = Folder::new("duration = 1");
    folder.run(0, &format!("{PRIMARY} ; touch ran $(touch ran) > ran"));
    assert!(!folder.path("ran").exists());
    assert_has(&folder.run(2, "python3 'odd.py"), &["`node.command`: a quote is not closed"]);
    assert_has(&folder.run(2, "rm x\r\x1b[2Kpython3"), &["control character"]);
    assert_has(&folder.says(2, &["run", "test.toml", "--node", PRIMARY, "--mode", "sim"]), &["--mode process"]);
    assert_has(&folder.says(2, &["run", "test.toml", "--node", PRIMARY, "--first-port", "9000"]), &["has no use"]);
}

#[test]
fn what_a_node_starts_ends_with_the_run() {
    Folder::new("duration = 1").run(0, "python3 odd.py spawn");
}

#[test]
fn nodes_end_however_the_run_does() {
    let arguments = ["run", "test.toml", "--out", "result", "--node", "python3 odd.py stubborn"];
    assert_ends_however_stopped(|| Folder::new("duration = 100\nnode.patience = '100s'"), &arguments, 4);
}
