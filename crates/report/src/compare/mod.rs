//! The regression gate.

mod chance;
mod row;
mod scenarios;

use std::fmt;
use std::path::Path;

use self::row::{Gate, Row, Status};
use crate::files::FORMAT;
use crate::load::Loaded;
use crate::metrics::{INTERIM_OUTAGE, OWN_OUTAGE};
use crate::text::code_span;
use crate::{Error, Summary, Verdict};

/// The figures that one rare event decides.
const TAILS: [&str; 6] =
    ["steady_p99_ms", "max_final_ms", "first_final_after_heal_ms", "backlog_drained_ms", OWN_OUTAGE, INTERIM_OUTAGE];

/// How much worse a figure may get before it is a regression. Fractions are of the base's figure: 0.05 is 5%.
#[derive(Clone, Debug, PartialEq)]
pub struct Thresholds {
    /// Fall in steady throughput. Default 0.05.
    pub throughput: f64,
    /// Rise in steady p50 and p99 finality, in the longest finality and in the outage. Default 0.2.
    pub latency: f64,
    /// Rise in the times from the heal to the first finality and to a drained backlog. Default 0.5.
    pub recovery: f64,
    /// Fall in the share of transactions answered during faults, as a fraction of all of them. Default 0.1.
    pub availability: f64,
    /// Rise in bytes sent per payload byte and, on like machines, in steady CPU and peak memory. Default 0.25.
    pub resources: f64,
    /// A time may always rise by this many milliseconds. Default 10.
    pub floor_ms: f64,
    /// Multiplies the allowance for noise, which is the confidence interval from the runs. With 0, even single runs
    /// are judged by the thresholds alone. Default 1.
    pub spread: f64,
}

impl Default for Thresholds {
    fn default() -> Self {
        Self {
            throughput: 0.05,
            latency: 0.2,
            recovery: 0.5,
            availability: 0.1,
            resources: 0.25,
            floor_ms: 10.0,
            spread: 1.0,
        }
    }
}

impl Thresholds {
    /// NaN compares false with everything, so it would let every regression through.
    fn check(&self) -> Result<(), Error> {
        let Self { throughput, latency, recovery, availability, resources, floor_ms, spread } = *self;
        let all = [throughput, latency, recovery, availability, resources, floor_ms, spread];
        match all.into_iter().find(|value| !value.is_finite() || *value < 0.0) {
            Some(value) => Err(Error::Argument(format!("a threshold must be a number from 0 up, not {value}"))),
            None => Ok(()),
        }
    }
}

/// Two results side by side. `Display` gives Markdown.
#[derive(Clone, Debug)]
pub struct Comparison {
    base: Summary,
    new: Summary,
    rows: Vec<Row>,
    remarks: Vec<String>,
}

impl Comparison {
    /// Whether a figure got worse than allowed, the new result stopped keeping up, or either result did not pass.
    pub fn regressed(&self) -> bool {
        let fell_behind = self.base.kept_up && !self.new.kept_up;
        self.failed() || fell_behind || self.rows.iter().any(|row| row.status == Status::Regressed)
    }

    /// Whether a figure is worse than allowed, but there are too few runs to tell that from chance.
    pub fn undecided(&self) -> bool {
        self.rows.iter().any(|row| row.status == Status::Undecided)
    }

    fn failed(&self) -> bool {
        self.base.verdict != Verdict::Pass || self.new.verdict != Verdict::Pass
    }
}

/// Judges the result in `new` against the one in `base`.
///
/// Fails if either cannot be read, if they differ in size, load or fault schedule, or if only one is simulated or
/// emulated.
pub fn compare(base: &Path, new: &Path, thresholds: &Thresholds) -> Result<Comparison, Error> {
    thresholds.check()?;
    let (base, new) = (Loaded::read(base)?, Loaded::read(new)?);
    let differences = scenarios::differences(&base, &new).map_err(|reason| Error::NotComparable {
        base: base.dir.clone(),
        new: new.dir.clone(),
        reason,
    })?;
    let same_hardware = base.scenario.get("hardware") == new.scenario.get("hardware");
    let same_deadline = base.scenario.get("deadline") == new.scenario.get("deadline");
    let seeds = |result: &Loaded| result.runs.iter().map(|run| run.summary.seed).collect::<Vec<_>>();
    let same_seeds = base.summary.nature.is_virtual() && seeds(&base) == seeds(&new);
    // Any other setting reshuffles the rare events, as another seed would.
    let is_repeat = same_seeds && differences.iter().all(|change| !change.is_setting());
    let (results, base, new) = ([&base, &new], base.summary.clone(), new.summary.clone());
    let mut remarks: Vec<_> = (differences.iter())
        .map(|change| [&change.key, &change.base, &change.new].map(|text| code_span(text)))
        .map(|[key, base, new]| format!("{key} changed from {base} to {new}."))
        .collect();
    let same_machine = base.meta.machine == new.meta.machine && base.host_machines == new.host_machines;
    let is_emulated = base.nature.hardware().is_some();
    let alike = if is_emulated { same_hardware } else { same_machine && base.meta.mode == new.meta.mode };
    if !alike && is_emulated {
        remarks.push("The emulated hardware differs, so CPU is not judged.".into());
    } else if !alike && !base.nature.is_virtual() {
        remarks.push("The machine or the mode differs, so CPU and memory are not judged.".into());
    }
    for (side, summary) in [("base", &base), ("new", &new)] {
        if summary.format < FORMAT {
            remarks.push(format!(
                "The {side} result has format {}. Figures whose definition has changed are worked out again from its \
                 rows, or not judged.",
                summary.format
            ));
        }
        let behind = summary.kept_up_reason.as_deref().map(code_span);
        remarks.extend(behind.map(|why| format!("The {side} result did not keep up: {why}.")));
        remarks.extend(summary.overload().map(|why| format!("The {side} result is overloaded: {}.", code_span(&why))));
    }

    let on_machine = if alike { Gate::Rise(thresholds.resources) } else { Gate::Open };
    // Answering finally what used to be answered softly is no loss.
    let final_share = |summary: &Summary| summary.figure("fault_final_share").map_or(0.0, |figure| figure.value);
    let now_final = (final_share(&new) - final_share(&base)).max(0.0);
    let by_deadline = |gate| if same_deadline { gate } else { Gate::Open };
    let gates = [
        ("steady_tps", Gate::Fall(thresholds.throughput)),
        ("steady_p50_ms", Gate::Rise(thresholds.latency)),
        ("steady_p99_ms", Gate::Rise(thresholds.latency)),
        (OWN_OUTAGE, by_deadline(Gate::Rise(thresholds.latency))),
        (INTERIM_OUTAGE, by_deadline(Gate::Rise(thresholds.latency))),
        ("timely_share", by_deadline(Gate::Fall(thresholds.availability))),
        ("overall_timely_share", by_deadline(Gate::Fall(thresholds.availability))),
        ("fault_soft_share", Gate::Fall(thresholds.availability + now_final)),
        ("fault_final_share", Gate::Fall(thresholds.availability)),
        ("max_final_ms", Gate::Rise(thresholds.latency)),
        ("first_final_after_heal_ms", Gate::Rise(thresholds.recovery)),
        ("backlog_drained_ms", Gate::Rise(thresholds.recovery)),
        ("steady_bytes_per_payload_byte", Gate::Rise(thresholds.resources)),
        ("messages_per_op", Gate::Rise(thresholds.resources)),
        ("visible_p50_ms", Gate::Rise(thresholds.latency)),
        ("steady_cpu_cores", on_machine),
        ("peak_rss_bytes", on_machine),
        ("longest_stall_ms", Gate::Open),
        ("peak_tps_1s", Gate::Open),
        ("soft_kept_share", Gate::Open),
    ];
    let is_exact = |key| is_repeat || (same_seeds && !TAILS.contains(&key));
    let levels =
        (0..base.levels.len()).filter(|_| base.levels.len() > 1).flat_map(|index| gates.map(|gate| (gate, index)));
    let levels = levels
        .filter_map(|((key, gate), index)| Row::judge_level((key, index), gate, results, is_exact(key), thresholds));
    let rows = gates.into_iter().filter_map(|(key, gate)| Row::judge(key, gate, results, is_exact(key), thresholds));
    let rows = levels.chain(rows).collect();
    Ok(Comparison { base, new, rows, remarks })
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let headline = match (self.failed(), self.regressed()) {
            (true, _) => "Failed verdict",
            (false, true) => "Regression",
            (false, false) if self.undecided() => "Too few runs to tell",
            (false, false) => "No regression",
        };
        writeln!(f, "### {headline}{}\n", self.new.nature.suffix())?;
        for (side, summary) in [("Base", &self.base), ("New", &self.new)] {
            let what = code_span(&format!("{}: {}", summary.meta.name, summary.setting()));
            let on = summary.nature.hardware().map(|text| format!(" on {}", code_span(text))).unwrap_or_default();
            writeln!(f, "- {side}: {what}{on}, verdict {}", code_span(&summary.outcome()))?;
        }
        self.remarks.iter().try_for_each(|remark| writeln!(f, "- {remark}"))?;
        write!(f, "\n| Figure | Base | New | Change | Allowed | Status |\n|---|--:|--:|--:|--:|---|")?;
        self.rows.iter().try_for_each(|row| write!(f, "\n{row}"))
    }
}
