//! A scenario, a result and a trace of format 1 open whole.

use std::fs;

use riftbench::Harness;
use riftbench::report::{self, Meta, Summary, Thresholds, Verdict};
use riftbench::scenario::{Overlay, Scenario, Source};
use riftbench::workload::trace::Trace;

use crate::support::{copy, frozen};

fn scenario(name: &str) -> Scenario {
    Source::open(frozen(name).to_str().unwrap()).unwrap().resolve().unwrap()
}

#[test]
fn a_scenario_means_what_it_meant() {
    let mut written = scenario("scenario.toml");
    // A result repeats on the overlay that it was made with. A user's own file gets today's default.
    assert_eq!(std::mem::replace(&mut written.gossip.overlay, Overlay::Tree), Overlay::Mesh);
    assert_eq!(written, scenario("result"));
    // Keys may be added, but every line that the release wrote must come out again, in its order.
    let (then, now) = (fs::read_to_string(frozen("result/scenario.toml")).unwrap(), written.to_toml());
    let mut lines = now.lines();
    for line in then.lines() {
        assert!(lines.any(|kept| kept == line), "`{line}` is gone from:\n{now}");
    }
}

#[test]
fn a_result_gives_its_figures_again_from_its_rows() {
    let dir = tempfile::tempdir().unwrap();
    copy(&frozen("result"), dir.path());
    let then: Summary = serde_json::from_slice(&fs::read(frozen("result/summary.json")).unwrap()).unwrap();
    let now = report::finish_result(dir.path(), &Meta::default()).unwrap();
    assert_eq!((now.verdict, now.figures["final"].unwrap().value), (Verdict::Pass, 116.0));
    for (name, figure) in &then.figures {
        assert_eq!(now.figures[name], *figure, "{name}");
    }
}

#[test]
fn a_result_is_drawn_repeated_and_compared() {
    let (dir, old) = (tempfile::tempdir().unwrap(), frozen("result"));
    report::render(std::slice::from_ref(&old), dir.path()).unwrap();
    assert!(fs::read_to_string(dir.path().join("report.html")).unwrap().contains("4.33 s"), "its longest finality");
    let again = Harness::default().run(&scenario("result"), Some(&dir.path().join("again"))).unwrap();
    assert_eq!((again.summary.verdict, again.summary.figures["submitted"].unwrap().value), (Verdict::Pass, 120.0));
    assert!(
        report::compare(&old, &again.dir, &Thresholds::default()).unwrap().to_string().contains("Longest finality")
    );
}

#[test]
fn a_trace_keeps_every_record() {
    let trace = Trace::read(&frozen("trace.jsonl"), &Default::default()).unwrap();
    let found = serde_json::to_value(trace.inspection()).unwrap();
    let kinds = ["tweet", "reply", "like", "edit"].map(|kind| found["kinds"][kind].as_u64().unwrap());
    assert_eq!(kinds, [80, 21, 11, 8]);
    assert_eq!(["records", "skipped", "users"].map(|key| found[key].as_u64().unwrap()), [120, 0, 20]);
    assert_eq!(found["span_seconds"], 5.95);
    assert_eq!(trace.warnings().len(), 0);
}
