//! What the check of a history makes of a run's conclusion.

use riftbench_checks::history::Judgement;
use riftbench_core::Verdict;
use riftbench_history::set::Tally;
use riftbench_history::{Finding, Operation, Outcome, Violation};
use riftbench_report::{Conclusion, Linearizability, WitnessOperation};

/// A violation outweighs every other ending, and a run that could not be checked or shows nothing never passes.
///
/// The scenario's `table` has the limits of the check.
pub(crate) fn conclude((judgement, verdict): (Judgement, Verdict), table: &str, conclusion: &mut Conclusion) {
    match judgement {
        Judgement::Order(finding) => conclude_order(finding, verdict, table, conclusion),
        Judgement::Set(tally) => conclude_set(&tally, verdict, conclusion),
    }
}

fn conclude_set(tally: &Tally, verdict: Verdict, conclusion: &mut Conclusion) {
    // A run that was cut short has not given its writes their time to spread.
    if conclusion.has_settled {
        let waits = tally.waits();
        conclusion.lost_writes = tally.lost();
        conclusion.visible_p50_ms = waits.map(|waits| waits.p50_ms);
        conclusion.visible_p99_ms = waits.map(|waits| waits.p99_ms);
        conclusion.visible_max_ms = waits.map(|waits| waits.max_ms);
    }
    let counts = match verdict {
        Verdict::Diverged => true,
        Verdict::Lost => conclusion.has_settled,
        _ => conclusion.verdict == Verdict::Pass,
    };
    if let Some(flaw) = tally.flaw().filter(|_| counts) {
        conclusion.notes.extend(conclusion.reason.replace(flaw.to_string()));
        conclusion.verdict = verdict;
    }
}

fn conclude_order(finding: Finding, verdict: Verdict, table: &str, conclusion: &mut Conclusion) {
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
            let fix = format!("; see `{table}.check_time` and `{table}.check_memory`");
            let fix = if verdict == Verdict::Undecided { &fix } else { "" };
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
