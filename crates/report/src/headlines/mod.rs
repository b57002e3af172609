//! The headline figures as a table for a paper, with a column for each result.

mod formats;

use crate::load::Loaded;
use crate::metrics::{INTERIM_OUTAGE, OWN_OUTAGE, OWN_SHARE, metric};
use crate::overlay::heading;
use crate::text::{Unit, distinct, number};
use crate::trials::Saturation;
use crate::{Figure, Level, exhibits, words};

/// Nobody reads more, and LaTeX cannot hold many more in one float.
const MOST_RESULTS: usize = 100;

const FIGURES: [(&str, &str); 9] = [
    (OWN_OUTAGE, "Outage"),
    (INTERIM_OUTAGE, "Outage with interim answers"),
    ("timely_share", "Answered in time, in faults"),
    (OWN_SHARE, "The same without interim answers"),
    ("soft_kept_share", "Soft answers kept"),
    ("backlog_drained_ms", "Time to drain"),
    ("lost_writes", "Acknowledged writes lost"),
    ("visible_p50_ms", "Until all see a write, p50"),
    ("messages_per_op", "Messages per request"),
];

/// A steady figure's key, its label, and its name after that of a level.
const STEADY: [(&str, &str, &str); 3] = [
    ("steady_tps", "Steady throughput", "throughput"),
    ("steady_p50_ms", "Steady finality, p50", "p50"),
    ("steady_p99_ms", "Steady finality, p99", "p99"),
];

struct Cell {
    text: String,
    /// Over the runs, unless they agree.
    range: Option<String>,
}

impl Cell {
    fn plain(text: impl Into<String>) -> Self {
        Self { text: text.into(), range: None }
    }

    fn of(unit: Unit, figure: Figure) -> Self {
        let [low, high] = [figure.min, figure.max].map(|end| unit.show(end));
        // Columns are narrow, so a unit that both ends have comes once.
        let suffix = high.trim_start_matches(|c: char| c.is_ascii_digit() || ",.".contains(c));
        let short = low.strip_suffix(suffix).filter(|rest| rest.ends_with(|c: char| c.is_ascii_digit()));
        Self {
            text: unit.show(figure.value),
            range: (low != high).then(|| format!("{}–{high}", short.unwrap_or(&low))),
        }
    }
}

pub(crate) struct Headlines {
    names: Vec<String>,
    /// Each with its label.
    rows: Vec<(String, Vec<Option<Cell>>)>,
    /// What the results share, and how to read the cells.
    note: String,
}

impl Headlines {
    pub fn new(names: &[String], all: &[Loaded]) -> Self {
        let results = &all[..all.len().min(MOST_RESULTS)];
        let mut rows = Vec::new();
        let mut row = |label: &str, cell: &dyn Fn(&Loaded) -> Option<Cell>| {
            let cells: Vec<_> = results.iter().map(cell).collect();
            if cells.iter().any(Option::is_some) {
                rows.push((label.to_owned(), cells));
            }
        };
        let figure = |result: &Loaded, key| Some(Cell::of(metric(key).unit, result.summary.figure(key)?));
        for (key, label) in FIGURES {
            row(label, &|result| figure(result, key));
        }
        row("Answered in time, of all", &|result| {
            result.summary.missed_without_fault().and(figure(result, "overall_timely_share"))
        });
        row("Peak ÷ steady", &peak_ratio);
        row("Highest rate", &|result| {
            let best = Saturation::of(result)?.best;
            Some(Cell::plain(best.map_or("none".into(), |best| Unit::Rate.show(best.offered_tps as f64))))
        });
        row("Limit", &|result| Some(Cell::plain(Saturation::of(result)?.limit_name())));
        for (key, label, _) in STEADY {
            row(label, &|result| figure(result, key));
        }
        for name in distinct(results.iter().flat_map(Loaded::levels).map(Level::name)) {
            let index = |result: &Loaded| result.levels().iter().position(|level| level.name() == name);
            for (key, _, what) in STEADY {
                row(&format!("At {name}: {what}"), &|result| {
                    Some(Cell::of(metric(key).unit, result.level_figure(index(result)?, key)?))
                });
            }
            row(&format!("At {name}: kept up"), &|result| {
                let level = &result.levels()[index(result)?];
                // With no steady second, nothing could have shown that it fell behind.
                level.kept_up.map(|kept_up| Cell::plain(if kept_up { "yes" } else { "no" }))
            });
        }
        row("Verdict", &|Loaded { summary, .. }| {
            let verdict = summary.verdict.to_string();
            let marks: Vec<_> = summary.doubts().collect();
            Some(Cell::plain(words::joined([verdict, marks.join(", ")], ", ")))
        });
        if results.iter().any(|result| result.summary.nature.is_virtual()) {
            row("Run as", &|result| Some(Cell::plain(result.summary.nature.word().unwrap_or("real"))));
        }
        if distinct(results.iter().map(|result| result.scenario.text("workload.kind"))).len() > 1 {
            row("Workload", &|result| result.scenario.text("workload.kind").map(Cell::plain));
        }
        if distinct(results.iter().map(|result| result.summary.runs)).len() > 1 {
            row("Runs", &|result| Some(Cell::plain(result.summary.runs.to_string())));
        }
        Self { names: names[..results.len()].to_vec(), rows, note: note(all) }
    }
}

/// The spike after a fault, over one second.
fn peak_ratio(result: &Loaded) -> Option<Cell> {
    let steady = result.steady_rate().filter(|_| result.runs.iter().any(|run| !run.summary.faults.is_empty()))?;
    let each = result.runs.iter().filter_map(|run| {
        Some(run.summary.figure("peak_tps_1s")? / run.summary.figure("steady_tps").filter(|&tps| tps > 0.0)?)
    });
    let value = result.summary.figure("peak_tps_1s")?.value / steady;
    Some(Cell::of(Unit::Ratio, Figure { value, ..Figure::over(each)? }))
}

fn note(all: &[Loaded]) -> String {
    let mut remarks = Vec::new();
    if all.iter().any(|result| result.summary.runs > 1) {
        remarks.push("latencies are of all runs together, other figures are means, and brackets hold the range".into());
    }
    if all.len() > MOST_RESULTS {
        remarks.push(format!("these are the first {MOST_RESULTS} of {} results", number(all.len() as f64)));
    }
    exhibits::caption(&heading("Headline figures", all, remarks))
}
