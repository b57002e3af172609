//! A result's short form for a terminal.

use std::fmt;

use crate::Summary;
use crate::metrics::{INTERIM_OUTAGE, OWN_OUTAGE, OWN_SHARE};
use crate::text::{number, one_line};

fn line(head: &str, text: Option<String>) -> String {
    text.map(|text| format!("\n  {head:<11}{text}")).unwrap_or_default()
}

impl Summary {
    /// The result in a list of several: its verdict and `name`, and below them all that qualifies its figures.
    pub fn brief(&self, name: impl fmt::Display) -> String {
        let marks: Vec<_> = self.nature.word().into_iter().chain(self.doubts()).collect();
        let marks = if marks.is_empty() { String::new() } else { format!(" ({})", marks.join(", ")) };
        let reason = line("reason", self.reason.as_deref().map(one_line));
        format!("{:<11} {name}{marks}{reason}{}{}", self.verdict, self.limits(), self.note_lines())
    }

    fn limits(&self) -> String {
        line("behind", self.kept_up_reason.as_deref().map(one_line)) + &line("overloaded", self.overload())
    }

    fn note_lines(&self) -> String {
        self.other_notes().map(|note| line("note", Some(one_line(note)))).collect()
    }

    /// Fills each `(key, pattern)` whose figure applies, and joins them.
    fn phrase(&self, parts: &[(&'static str, &str)]) -> Option<String> {
        let filled = parts.iter().filter_map(|(key, pattern)| Some(pattern.replace("{}", &self.show(key)?)));
        Some(filled.collect::<Vec<_>>().join(", ")).filter(|phrase| !phrase.is_empty())
    }

    fn peaks(&self) -> Option<String> {
        let steady = self.figure("steady_tps").map(|figure| figure.value).filter(|&rate| rate > 0.0);
        // Under a load that changes, a peak may be just more load.
        let steady = steady.filter(|_| self.levels.is_empty());
        let peaks = [1, 5, 10].into_iter().filter_map(|window| {
            let peak = self.figure(&format!("peak_tps_{window}s"))?.value;
            let times = steady.map(|steady| format!(" ({:.1}x)", peak / steady)).unwrap_or_default();
            Some(format!("{} tx/s{times} over {window} s", number(peak)))
        });
        Some(peaks.collect::<Vec<_>>().join(", ")).filter(|phrase| !phrase.is_empty())
    }

    /// The lines of a result in which something became final.
    fn figure_lines(&self) -> String {
        let totals = [("submitted", "{} submitted"), ("final", "{} final"), ("aborted", "{} aborted")];
        let failed = [("failed", "{} failed"), ("unknown", "{} of them with an unknown outcome")];
        let totals: Vec<_> = totals.into_iter().chain(failed.into_iter().filter(|(key, _)| self.has(key))).collect();
        let steady = [("steady_tps", "{}"), ("steady_p50_ms", "finality p50 {}"), ("steady_p99_ms", "p99 {}")];
        let mut outage = vec![
            (OWN_OUTAGE, "{} in which under half were answered in time"),
            (INTERIM_OUTAGE, "{} with interim answers"),
        ];
        outage.extend(self.missed_without_fault().map(|_| ("overall_timely_share", "{} of all requests in time")));
        let mut in_faults = vec![("timely_share", "{} of requests answered in time")];
        if self.show(OWN_SHARE) != self.show("timely_share") {
            in_faults.push((OWN_SHARE, "{} without interim answers"));
        }
        in_faults.push(("soft_kept_share", "{} of soft answers kept"));
        if self.show("natural_kept_share") != self.show("soft_kept_share") {
            in_faults.push(("natural_kept_share", "{} but for the injected conflicts"));
        }
        let healed = [
            ("first_final_after_heal_ms", "first final in {}"),
            ("merge_final_after_heal_ms", "from a new commit in {}"),
            ("backlog_drained_ms", "drained in {}"),
        ];
        let longest = [("max_final_ms", "longest finality {}"), ("longest_stall_ms", "longest stall {}")];
        let writes =
            [("lost_writes", "{} lost"), ("visible_p50_ms", "seen by all in p50 {}"), ("visible_p99_ms", "p99 {}")];
        let traffic = [
            ("messages_per_op", "{} messages for each request"),
            ("frames_dropped", "faults dropped {} frames"),
            ("frames_delayed", "delayed {}"),
        ];
        let levels = self.levels.iter().filter(|level| level.from_s < level.to_s);
        let levels = levels.map(|level| ("steady", Some(format!("at {}: {}", level.name(), level.outcome()))));
        let first = [(if self.runs > 1 { "per run" } else { "total" }, self.phrase(&totals))];
        let lines = [
            ("steady", self.phrase(&steady).filter(|_| self.levels.is_empty())),
            ("outage", self.phrase(&outage)),
            ("in faults", self.phrase(&in_faults)),
            ("after heal", self.phrase(&healed)),
            ("peak", self.peaks()),
            ("answers", self.phrase(&longest)),
            ("writes", self.phrase(&writes)),
            ("network", self.phrase(&traffic)),
        ];
        first.into_iter().chain(levels).chain(lines).map(|(head, text)| line(head, text)).collect()
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_linearizable = self.linearizability.as_ref().is_some_and(|check| check.linearizable == Some(true));
        let usage = self.phrase(&[("steady_cpu_cores", "{} when steady"), ("peak_rss_bytes", "peak memory {}")]);
        let lines = [
            line("hardware", self.nature.hardware().map(one_line)),
            line("verdict", Some(self.outcome())),
            line("history", is_linearizable.then(|| "linearizable".into())),
            self.limits(),
            if self.has("final") { self.figure_lines() } else { line("total", Some("nothing became final".into())) },
            line(if self.nature.hardware().is_some() { "processors" } else { "machine" }, usage),
            self.note_lines(),
        ];
        write!(f, "{}: {}{}", one_line(&self.meta.name), self.setting(), lines.concat())
    }
}
