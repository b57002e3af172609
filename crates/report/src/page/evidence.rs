//! The commits that a failure is about, and the diagrams of the moments before it.

use serde_json::{Value as Json, json};

use crate::overlay::Overlay;
use crate::run::Run;
use crate::text::seconds;
use crate::{Commit, words};

pub(super) fn failures(overlay: &Overlay) -> Json {
    let failure = |index: usize, run: &Run| {
        let (evidence, summary) = (run.evidence.as_ref()?, &run.summary);
        let second = summary.failed_at_ms.map_or(0, |ms| (ms / 1e3) as u64);
        Some(json!({
            "title": overlay.qualified(index, "What went wrong"),
            "time": summary.failed_at_ms.map(seconds),
            "commits": evidence.commits.iter().map(commit).collect::<Json>(),
            "diagrams": evidence.diagrams.iter().map(|diagram| diagram.svg(&summary.nature)).collect::<Json>(),
            "repeat": format!("--seed {} --messages {}s..{}s", summary.seed, second.saturating_sub(1), second + 1),
        }))
    };
    let results = overlay.results.iter().enumerate();
    results.flat_map(|(index, result)| result.runs.iter().filter_map(move |run| failure(index, run))).collect()
}

fn commit(commit: &Commit) -> Json {
    let on = commit.on.iter().map(|it| words::joined([&format!("{} from {}", it.kind, it.from), &it.words], ": "));
    json!({
        "replica": commit.replica,
        "height": commit.height.to_string(),
        "time": seconds(commit.time_ms),
        "entry": commit.entry,
        "on": on.collect::<Json>(),
    })
}
