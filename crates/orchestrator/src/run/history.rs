//! What the check of a history makes of a run's conclusion.

use riftbench_core::Verdict;
use riftbench_history::{Finding, Operation, Outcome, Violation};
use riftbench_report::{Conclusion, Linearizability, WitnessOperation};

/// A violation outweighs every other ending, and a run that could not be checked or shows nothing never passes.
pub(crate) fn conclude((finding, verdict): (Finding, Verdict), conclusion: &mut Conclusion) {
    match finding {
        Finding::Linearizable => {
            conclusion.linearizability =
                Some(Linearizability { linearizable: Some(true), ..Linearizability::default() });
        }
        Finding::Violation(violation) => {
            conclusion.notes.extend(conclusion.reason.replace(violation.to_string()));
            (conclusion.verdict, conclusion.linearizability) = (verdict, Some(witness(&violation)));
        }
        Finding::Undecided(why) if conclusion.verdict == Verdict::Pass => {
            let fix =
                if verdict == Verdict::Undecided { "; see `node.check_time` and `node.check_memory`" } else { "" };
            (conclusion.verdict, conclusion.reason) = (verdict, Some(why + fix));
            conclusion.linearizability = (verdict != Verdict::Stalled).then(Linearizability::default);
        }
        Finding::Undecided(_) if verdict == Verdict::Stalled => {}
        Finding::Undecided(why) => conclusion.notes.push(format!("the history was not judged: {why}")),
    }
}

fn witness(violation: &Violation) -> Linearizability {
    let show = |operation: &Operation| WitnessOperation {
        node: operation.node.unwrap_or_default(),
        text: operation.to_string(),
        start_ms: operation.start as f64 / 1e3,
        end_ms: (operation.outcome != Outcome::Unknown).then_some(operation.end as f64 / 1e3),
        culprit: *operation == violation.culprit,
    };
    Linearizability {
        linearizable: Some(false),
        key: Some(violation.key.to_string()),
        witness: violation.operations.iter().map(show).collect(),
        omitted: violation.omitted,
    }
}
