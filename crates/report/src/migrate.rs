//! A run of format 1, by today's definitions. Its files stay as they are.

use crate::nature::Nature;
use crate::run_summary::Measured;
use crate::scenario::{Scenario, seconds};
use crate::{Error, RunSummary, steady};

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

pub(crate) fn from_format_1(old: RunSummary, run: &mut Measured, scenario: &Scenario) -> Result<RunSummary, Error> {
    let (nature, mut conclusion) = (Nature::new(old.simulated, old.hardware.as_deref()), old.conclusion);
    steady::settle(&mut run.rows, &conclusion.faults);

    let time = |key| scenario.get(key).and_then(toml::Value::as_str).and_then(seconds);
    let judged = time("warmup").zip(time("duration")).filter(|_| old.outage_s.is_some());
    conclusion.judged_seconds = judged.map(|(warmup, duration)| warmup.ceil() as u64..duration as u64);
    if old.interim == Some(0) && old.unknown.is_none() {
        run.requests.iter_mut().for_each(|row| row.timely_ordered = Some(row.timely));
    }

    // These counted the answers of replicas that had never stopped.
    (conclusion.first_final_after_heal_ms, conclusion.merge_final_after_heal_ms) = (None, None);
    let has_restart = conclusion.faults.iter().any(|fault| fault.kind == "crash" && fault.end_s.is_some());
    conclusion.backlog_drained_ms = conclusion.backlog_drained_ms.filter(|_| !has_restart);

    let was_behind = old.kept_up_reason.as_ref();
    conclusion.likely_limit = was_behind.and_then(|reason| Some(reason.split_once("; ")?.1.into()));
    conclusion.notes.retain(|note| Some(note) != was_behind && !note.starts_with("no second was steady"));
    conclusion.notes.push(NOTE.into());
    RunSummary::new(conclusion, &nature, run, old.sides)
}
