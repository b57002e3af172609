//! A run of someone else's program: its nodes, and the check of their history.

use std::path::PathBuf;
use std::time::Duration;

use riftbench_history::{Finding, History, Limits, Outcome, Violation};
use riftbench_maelstrom::Nodes;
use riftbench_report::{Conclusion, Linearizability, RunWriter, Verdict, WitnessOperation};
use riftbench_runtime::{Cluster, say};
use riftbench_scenario::{Program, Scenario};

use crate::folder::HISTORY;
use crate::harness::{Finished, Place, Recorder};
use crate::run::run;
use crate::{Error, Harness, Interrupt};

impl From<riftbench_maelstrom::Error> for Error {
    fn from(error: riftbench_maelstrom::Error) -> Self {
        Self::Setup(error.to_string())
    }
}

impl Harness {
    /// A node that misbehaves once the load has begun is an error too, but what was measured until then is kept.
    pub(crate) fn run_nodes(&self, scenario: &Scenario, program: &Program, out: Place) -> Result<Finished, Error> {
        // Even in a quiet run: the command may come from someone else's scenario.
        let folder = program.folder.canonicalize().unwrap_or_else(|_| program.folder.clone());
        say(format_args!("starting {} × `{}` in {}", scenario.replicas, program.command, folder.display()));
        let prepare = |seed| {
            let experiment = riftbench_maelstrom::experiment(scenario, seed)?;
            let nodes =
                Nodes::start(&experiment, self.deployment.state_dir.as_deref(), &|| self.interrupt.is_raised())?;
            Ok((experiment, nodes))
        };
        let mut misconduct = None;
        let finished = self.repeat(scenario, out, prepare, |(experiment, mut nodes), dir, progress| {
            let mut recorder = Recorder { writer: RunWriter::create_for_nodes(dir)?, history: false, progress };
            nodes.keep_logs(&dir.join("logs"));
            nodes.keep_history(&dir.join(HISTORY))?;
            let (replicas, mut conclusion) = run(&experiment, &mut nodes, &mut recorder, &self.interrupt)?;
            misconduct = nodes.finish()?;
            recorder.progress = None;
            let finding = check(dir.join(HISTORY), program, conclusion.verdict, &self.interrupt);
            conclude(&mut conclusion, finding, self.interrupt.is_raised());
            Ok(recorder.writer.finish(&replicas, conclusion)?.verdict)
        })?;
        match misconduct {
            Some(error) => Err(Error::Setup(format!("{error}\n  the run so far is in {}", finished.dir.display()))),
            None => Ok(finished),
        }
    }
}

/// Checks what the file holds, and so what `riftbench check` will find in it. A signal does not wait for the answer.
/// With the finding comes what the history lacks to show anything.
fn check(path: PathBuf, program: &Program, verdict: Verdict, interrupt: &Interrupt) -> (Finding, Option<&'static str>) {
    let mut limits = Limits::default();
    (limits.time, limits.memory_bytes) = (program.check_time, program.check_memory as u64);
    if verdict == Verdict::Interrupted {
        limits.time = limits.time.min(Duration::from_secs(1));
    }
    let (found, finding) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        found.send(match History::read(&path, &limits) {
            Ok(history) => (riftbench_history::check(&history, &limits), history.lack()),
            Err(error) => (Finding::Undecided(format!("{HISTORY}: {error}")), None),
        })
    });
    loop {
        match finding.recv_timeout(Duration::from_millis(500)) {
            Ok(finding) => return finding,
            Err(std::sync::mpsc::RecvTimeoutError::Timeout) if !interrupt.is_raised() => {}
            Err(_) => return (Finding::Undecided("the check was stopped".into()), None),
        }
    }
}

/// A violation outweighs every other ending, and a run that could not be checked or shows nothing never passes.
fn conclude(conclusion: &mut Conclusion, (finding, lack): (Finding, Option<&str>), interrupted: bool) {
    let mut check = Linearizability::default();
    match finding {
        Finding::Linearizable => check.linearizable = Some(true),
        Finding::Violation(violation) => {
            conclusion.notes.extend(conclusion.reason.replace(violation.to_string()));
            (conclusion.verdict, check) = (Verdict::Diverged, witness(&violation));
        }
        Finding::Undecided(why) if lack.is_some() => {
            if conclusion.verdict == Verdict::Pass {
                (conclusion.verdict, conclusion.reason) = (Verdict::Stalled, Some(why));
            }
            return;
        }
        Finding::Undecided(why) if conclusion.verdict == Verdict::Pass => {
            (conclusion.verdict, conclusion.reason) = match interrupted {
                true => (Verdict::Interrupted, Some(why)),
                false => (Verdict::Stalled, Some(format!("{why}; see `node.check_time` and `node.check_memory`"))),
            };
        }
        Finding::Undecided(why) => return conclusion.notes.push(format!("the history was not judged: {why}")),
    }
    conclusion.linearizability = Some(check);
}

fn witness(violation: &Violation) -> Linearizability {
    let mut check = Linearizability::default();
    (check.linearizable, check.key, check.omitted) = (Some(false), Some(violation.key.to_string()), violation.omitted);
    for operation in &violation.operations {
        let mut shown = WitnessOperation::default();
        (shown.node, shown.text) = (operation.node.unwrap_or_default(), operation.to_string());
        shown.start_ms = operation.start as f64 / 1e3;
        shown.end_ms = (operation.outcome != Outcome::Unknown).then_some(operation.end as f64 / 1e3);
        shown.culprit = *operation == violation.culprit;
        check.witness.push(shown);
    }
    check
}
