//! However a run ends, nothing is left behind.

use std::process::Command;

use rustix::process::{Pid, Signal};

use crate::support::{PROGRAM, Run, signal, state, within};

/// A long run in which one replica is frozen, with its agent and then its replicas.
fn under_way() -> (Run, [Pid; 4]) {
    let run = Run::start("duration = '60s'\nfault = [{ kind = 'pause', start = '0.1s', replicas = [2] }]", &[]);
    let processes = ["host-1", "replica-0", "replica-1", "replica-2"].map(|log| run.process(log));
    assert!(within(30, || state(processes[3]) == Some('T')));
    (run, processes)
}

fn all_end(processes: [Pid; 4]) -> bool {
    within(5, || processes.into_iter().all(|process| state(process).is_none()))
}

#[test]
fn killing_the_orchestrator_ends_everything() {
    let (run, processes) = under_way();
    signal(run.orchestrator(), Signal::KILL);
    assert!(all_end(processes));
    assert_eq!(run.state_dirs().len(), 0);
}

#[test]
fn an_agent_that_hears_nothing_ends_by_itself() {
    let (run, processes) = under_way();
    signal(run.orchestrator(), Signal::STOP);
    assert!(all_end(processes));
    assert_eq!(run.state_dirs().len(), 0);
}

#[test]
fn an_interrupt_leaves_a_result_and_nothing_else() {
    let (mut run, processes) = under_way();
    signal(run.orchestrator(), Signal::INT);
    run.ends(130, "interrupted");
    assert_eq!(processes.map(state), [None; 4]);
    assert_eq!(run.state_dirs().len(), 0);
}

#[test]
fn a_killed_agent_takes_its_replicas_along_and_the_next_one_clears_up() {
    let (mut run, processes) = under_way();
    signal(processes[0], Signal::KILL);
    assert!(all_end(processes));
    run.ends(1, "host localhost (replicas 0-2) was not heard from");
    assert_eq!(run.summary()["hosts"][0]["lost"], true);
    let replicas = std::fs::read_to_string(run.path("result/run-1/replicas.csv")).unwrap();
    assert_eq!(
        Vec::from_iter(replicas.lines().flat_map(|row| row.split(',').nth(1))),
        ["up", "false", "false", "false"]
    );
    assert_eq!(run.state_dirs().len(), 1);

    let mut again = Command::new(PROGRAM);
    again.args(["run", "test.toml", "--set", "duration=1s", "--out", "result", "--force", "--state-dir", "state"]);
    let output = again.current_dir(run.path("")).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_eq!(run.state_dirs().len(), 0);
    assert_eq!(run.log("replica-0").matches("started as").count(), 1, "the replaced result's log is still there");
}
