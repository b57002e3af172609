//! Several results seen together: what tells them apart, and what they have in common.

use std::ops::Range;

use crate::chart::{Axis, Chart, Span, is_narrow};
use crate::load::Loaded;
use crate::run::Run;
use crate::text::{Unit, distinct, number};
use crate::{FaultSpan, View, words};

/// What a heading says of several runs. A figure that shows no range takes it out.
pub(crate) const WITH_RANGE: &str = ", with their range";

pub(crate) struct Overlay {
    pub results: Vec<Loaded>,
    /// A short, distinct name for each result.
    pub names: Vec<String>,
    pub view: View,
}

impl Overlay {
    pub fn new(results: Vec<Loaded>) -> Self {
        let namings: [fn(&Loaded) -> String; 6] = [
            Loaded::system,
            |result| result.summary.meta.name.clone(),
            |result| result.summary.meta.mode.clone(),
            |result| result.scenario.text("gossip.overlay").unwrap_or_default().into(),
            Loaded::folder,
            |result| result.dir.display().to_string(),
        ];
        let mut names = namings
            .into_iter()
            .map(|naming| distinct(results.iter().map(naming)))
            .find(|names| names.len() == results.len())
            .unwrap_or_else(|| (1..).zip(&results).map(|(n, result)| format!("{} ({n})", result.folder())).collect());
        if kinds(&results).len() > 1 {
            names.iter_mut().zip(&results).for_each(|(name, result)| name.push_str(&result.summary.nature.suffix()));
        }
        Self { results, names, view: View::default() }
    }

    pub fn several(&self) -> bool {
        self.results.len() > 1
    }

    pub fn runs(&self) -> impl Iterator<Item = &Run> {
        self.results.iter().flat_map(|result| &result.runs)
    }

    /// `what`, prefixed with the result's name if there is more than one.
    pub fn qualified(&self, index: usize, what: &str) -> String {
        if self.several() { format!("{}: {what}", self.names[index]) } else { what.into() }
    }

    /// The length of the longest run.
    pub fn seconds(&self) -> usize {
        self.results.iter().map(|result| result.finality.len()).max().unwrap_or(0)
    }

    /// The seconds that figures show.
    pub fn shown(&self) -> Range<usize> {
        self.view.shown(self.seconds())
    }

    /// Where the figures end, in seconds. That is within the last one if a failure cut it short.
    pub fn end(&self) -> f64 {
        let longest = self.runs().map(Run::length).fold(0.0, f64::max);
        if longest > 0.0 { longest.min(self.shown().end as f64) } else { 1.0 }
    }

    pub fn is_narrow(&self) -> bool {
        is_narrow(self.view.width_mm)
    }

    pub fn time_axis(&self) -> Axis {
        let Range { start, end } = self.shown();
        // No step is shorter than a second.
        let steps = end.saturating_sub(start).clamp(1, if self.is_narrow() { 7 } else { 14 });
        Axis::between("Time (s)", start as f64..self.end(), steps as u8, Unit::Count)
    }

    /// The faults of every run, each once and in order, and the moments at which runs failed.
    pub fn faults(&self) -> Vec<Span> {
        let (first, last) = (self.shown().start as f64, self.end());
        let is_shown = |fault: &&FaultSpan| fault.start_s < last && fault.end_s.is_none_or(|end| end > first);
        let mut spans = distinct(self.runs().flat_map(|run| &run.summary.faults).filter(is_shown).map(|fault| {
            let label = if fault.label.is_empty() { &fault.kind } else { &fault.label };
            Span { start: fault.start_s.max(first), end: fault.end_s.unwrap_or(last).min(last), label: label.clone() }
        }));
        let failures = self.runs().filter_map(|run| Some((run.summary.failed_at_ms? / 1e3, run.summary.verdict)));
        for (time, verdict) in failures.filter(|(time, _)| (first..=last).contains(time)) {
            spans.push(Span { start: time, end: time, label: verdict.to_string() });
        }
        spans.sort_by(|a, b| a.start.total_cmp(&b.start));
        // Runs may word the same fault differently; shading it once for each would darken it.
        spans.dedup_by(|a, b| (a.start, a.end) == (b.start, b.end));
        spans
    }

    /// An empty chart with the heading that every figure of these results carries.
    pub fn chart(&self, title: &str) -> Chart {
        let of_result = |(index, result): (usize, &Loaded)| {
            result.summary.warnings().into_iter().map(move |warning| self.qualified(index, &warning))
        };
        let warnings = self.results.iter().enumerate().flat_map(of_result).collect();
        Chart { width_mm: self.view.width_mm, ..heading(title, &self.results, warnings) }
    }
}

fn kinds(results: &[Loaded]) -> Vec<Option<&'static str>> {
    distinct(results.iter().map(|result| result.summary.nature.word()))
}

/// An empty chart whose subtitle says what all `results` share, and which warns first of all of virtual time.
pub(crate) fn heading(title: &str, results: &[Loaded], warnings: Vec<String>) -> Chart {
    let facts: [fn(&Loaded) -> Option<String>; 7] = [
        |result| Some(result.summary.meta.name.clone()),
        |result| Some(words::protocol(&result.summary.meta.protocol)),
        |result| (result.scenario.text(words::PAYLOAD)? == "leader").then(|| "payload via leader".into()),
        |result| result.scenario.number("replicas").map(|n| format!("{n} replica{}", if n == 1.0 { "" } else { "s" })),
        |result| {
            if result.load_changes() {
                return Some("changing load".into());
            }
            let recorded = result.scenario.text("workload.pace") == Some("recorded");
            result
                .scenario
                .number("workload.rate")
                .filter(|_| !recorded && result.trials.is_none())
                .map(|rate| format!("{} tx/s", number(rate)))
        },
        |result| Some(format!("{} mode", result.summary.meta.mode)),
        |result| (result.summary.runs > 1).then(|| format!("{} runs{WITH_RANGE}", result.summary.runs)),
    ];
    let shared = facts.into_iter().filter_map(|fact| match distinct(results.iter().map(fact)).as_slice() {
        [only] => only.clone().filter(|fact| !fact.is_empty()),
        _ => None,
    });
    let hardware = match &distinct(results.iter().filter_map(|result| result.summary.nature.hardware()))[..] {
        [] => String::new(),
        [only] => format!(": {only}"),
        _ => ", each on the hardware in its scenario".into(),
    };
    let kind = match kinds(results)[..] {
        [] | [None] => None,
        [Some(word)] if hardware.is_empty() => Some(format!("{word}: models the network, not the CPU")),
        [Some(word)] => Some(format!("{word}{hardware}")),
        ref mixed => {
            let mut words: Vec<_> = mixed.iter().flatten().copied().collect();
            words.sort_unstable_by(|a, b| b.cmp(a));
            Some(format!("partly {}{hardware}", words.join(", partly ")))
        }
    };
    Chart {
        title: title.into(),
        subtitle: shared.collect::<Vec<_>>().join(" · "),
        warning: kind.into_iter().chain(warnings).collect::<Vec<_>>().join(" · "),
        ..Chart::default()
    }
}
