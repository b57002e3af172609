//! A run of format 1, by today's definitions. Its files stay as they are.

use crate::Error;
use crate::run::Run;
use crate::scenario::{Scenario, seconds};
use crate::writer::summarise;

/// The figures that format 1 may lack though the run had them: they are new, or its rows are too coarse to give them.
pub(crate) const UNRECORDED: [&str; 10] = [
    "first_final_after_heal_ms",
    "merge_final_after_heal_ms",
    "backlog_drained_ms",
    "outage_s",
    "ordered_outage_s",
    crate::metrics::OWN_OUTAGE,
    "timely_share",
    "overall_timely_share",
    "soft_kept_share",
    "natural_kept_share",
];

const NOTE: &str = "this result has format 1: its steady figures and its outage are worked out again from its rows, and \
                    figures that those cannot give by today's definitions are left out";

pub(crate) fn from_format_1(run: &mut Run, scenario: &Scenario) -> Result<(), Error> {
    // Its runs had either a log or a history, and counted soft answers even without a log.
    run.shows.log = !run.shows.history;
    if run.shows.log && run.summary.figure("interim") == Some(0.0) {
        run.requests.iter_mut().for_each(|row| row.timely_ordered = Some(row.timely));
    }

    let time = |key| scenario.text(key).and_then(seconds);
    let judged = time("warmup").zip(time("duration")).filter(|_| run.summary.figure("outage_s").is_some());
    let conclusion = &mut run.summary.conclusion;
    conclusion.judged_seconds = judged.map(|(warmup, duration)| warmup.ceil() as u64..duration as u64);

    // These counted the answers of replicas that had never stopped.
    (conclusion.first_final_after_heal_ms, conclusion.merge_final_after_heal_ms) = (None, None);
    let has_restart = conclusion.faults.iter().any(|fault| fault.kind == "crash" && fault.end_s.is_some());
    conclusion.backlog_drained_ms = conclusion.backlog_drained_ms.filter(|_| !has_restart);

    let was_behind = run.summary.kept_up_reason.as_ref();
    let evidence = was_behind.and_then(|reason| Some(reason.split_once("; ")?.1.into()));
    conclusion.likely_limits.extend(evidence.map(|evidence| crate::Limit { name: None, evidence }));
    conclusion.notes.retain(|note| Some(note) != was_behind && !note.starts_with("no second was steady"));
    conclusion.notes.push(NOTE.into());
    summarise(run)
}
