//! What the check of a history makes of a run's conclusion.

use riftbench_checks::history::Judgement;
use riftbench_core::{ReplicaId, Time, Verdict};
use riftbench_history::set::Tally;
use riftbench_history::{Finding, Operation, Outcome, Violation};
use riftbench_monitor::Clue;
use riftbench_report::{Conclusion, Linearizability, Moment, WitnessOperation};

/// A violation outweighs every other ending, and a run that could not be checked or shows nothing never passes.
///
/// The scenario's `table` has the limits of the check.
pub(crate) fn conclude((judgement, verdict): (Judgement, Verdict), table: &str, conclusion: &mut Conclusion) {
    match judgement {
        Judgement::Order(finding) => conclude_order(finding, verdict, table, conclusion),
        Judgement::Set(tally) => conclude_set(&tally, verdict, conclusion),
    }
    if conclusion.lost_every_disk && conclusion.verdict == Verdict::Pass {
        let reason = "every replica lost its disk at once, and no later read shows what became of the writes";
        (conclusion.verdict, conclusion.reason) = (Verdict::Undecided, Some(reason.into()));
    }
}

/// Where to look for the cause of an answer that no order explains.
pub(crate) fn clue(conclusion: &Conclusion) -> Option<Clue> {
    let witness = &conclusion.linearizability.as_ref()?.witness;
    let moment = |operation: &WitnessOperation| Moment {
        time_ms: operation.end_ms.unwrap_or(operation.start_ms),
        replica: operation.node,
        text: operation.text.clone(),
        is_evidence: true,
    };
    let culprit = moment(witness.iter().find(|operation| operation.culprit)?);
    let mut moments: Vec<_> = witness.iter().map(moment).collect();
    moments.sort_by(|one, other| one.time_ms.total_cmp(&other.time_ms));
    Some(Clue {
        time: Time::from_micros((culprit.time_ms * 1e3).round() as u64),
        replicas: [&culprit].into_iter().chain(&moments).map(|moment| ReplicaId(moment.replica)).collect(),
        contradicts: None,
        moments,
    })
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
