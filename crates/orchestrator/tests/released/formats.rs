//! A scenario, a result and a trace of format 1 open whole.

use std::fs;
use std::path::Path;

use riftbench::Harness;
use riftbench::core::Overlay;
use riftbench::core::keys::{Table, Value};
use riftbench::report::{self, Meta, Summary, Thresholds, Verdict};
use riftbench::scenario::{Scenario, Source};
use riftbench::workload::twitter::Twitter;

use crate::support::{copy, frozen};

fn scenario(name: &str) -> Scenario {
    Harness::default().complete(&Source::open(frozen(name).to_str().unwrap()).unwrap().resolve().unwrap()).unwrap()
}

fn draw(result: &Path, out: &Path) {
    report::Drawing::read(&[result.into()], &report::View::default()).unwrap().write(out).unwrap();
}

/// Keys may be added, but every value that a release wrote must come out again.
fn assert_kept(then: &Value, now: &Value) {
    match then {
        Value::Table(table) => table.iter().for_each(|(key, value)| assert_kept(value, &now[key])),
        Value::Array(items) => items.iter().enumerate().for_each(|(at, value)| assert_kept(value, &now[at])),
        Value::Integer(whole) if now.is_float() => assert_eq!(Some(*whole as f64), now.as_float()),
        _ => assert_eq!(then, now),
    }
}

#[test]
fn a_scenario_means_what_it_meant() {
    let mut written = scenario("scenario.toml");
    // A result repeats on the overlay that it was made with. A user's own file gets today's default.
    assert_eq!(std::mem::replace(&mut written.gossip.overlay, Overlay::Tree), Overlay::Mesh);
    assert_eq!(written.to_toml(None), scenario("result").to_toml(None));
    for name in ["result", "result-886f83e", "sweep-886f83e/1"] {
        let texts = [fs::read_to_string(frozen(name).join("scenario.toml")).unwrap(), scenario(name).to_toml(None)];
        let [then, now] = texts.map(|text| text.parse::<Table>().unwrap().into());
        assert_kept(&then, &now);
    }
}

#[test]
fn a_result_gives_its_figures_again_from_its_rows() {
    let dir = tempfile::tempdir().unwrap();
    copy(&frozen("result"), dir.path());
    let then: Summary = serde_json::from_slice(&fs::read(frozen("result/summary.json")).unwrap()).unwrap();
    let now = report::finish_result(dir.path(), &Meta::default()).unwrap();
    assert_eq!((now.verdict, now.figures["final"].unwrap().value), (Verdict::Pass, 116.0));
    let is_redefined = |name: &str| name.starts_with("steady_") || name.contains("heal") || name.contains("drained");
    for (name, figure) in then.figures.iter().filter(|(name, _)| !is_redefined(name)) {
        // The release lost the last bit of a figure when it read it back from its run's summary.
        let digits = |figure: Option<report::Figure>| figure.map(|figure| format!("{:.12e}", figure.value));
        assert_eq!(digits(now.figures[name]), digits(*figure), "{name}");
    }
}

#[test]
fn a_figure_with_a_new_definition_is_worked_out_again_or_not_judged() {
    let (dir, old) = (tempfile::tempdir().unwrap(), frozen("result-886f83e"));
    // It says 244 tx/s of 200, a p99 of 2.07 s, an outage of 2 s, and a first final answer in 45.8 ms.
    let again = Harness::default().run(&scenario("result-886f83e"), Some(&dir.path().join("again"))).unwrap();
    for (base, new) in [(&old, &again.dir), (&again.dir, &old)] {
        let comparison = report::compare(base, new, &Thresholds::default()).unwrap();
        let table = comparison.to_string();
        let row = |label: &str| table.lines().find(|row| row.starts_with(&format!("| {label} |"))).unwrap();
        assert!(!comparison.regressed() && table.contains("has format 1"), "{table}");
        assert!(row("Heal to first finality").contains("n/a") && !table.contains("45.8"), "{table}");
    }
    draw(&old, dir.path());
    let page = fs::read_to_string(dir.path().join("report.html")).unwrap();
    for cell in
        ["Steady throughput</th><td>199 tx/s", "p99</th><td>552 ms", "Outage</th><td>1 s", "faults</th><td>66.6%"]
    {
        assert!(page.contains(cell), "{cell}");
    }
}

#[test]
fn an_outage_with_interim_answers_does_not_pass_for_the_protocols_own() {
    let dir = tempfile::tempdir().unwrap();
    draw(&frozen("sweep-886f83e/1"), dir.path());
    let page = fs::read_to_string(dir.path().join("report.html")).unwrap();
    assert!(page.contains(">Outage with interim answers<") && !page.contains(">Outage<"));
}

#[test]
fn force_replaces_what_a_release_wrote_and_no_more() {
    for name in ["result", "sweep-886f83e"] {
        let dir = tempfile::tempdir().unwrap();
        copy(&frozen(name), dir.path());
        fs::write(dir.path().join("notes.txt"), "mine").unwrap();
        let mut harness = Harness::default();
        assert!(harness.run(&scenario("result"), Some(dir.path())).unwrap_err().to_string().contains("--force"));
        harness.force = true;
        harness.run(&scenario("result"), Some(dir.path())).unwrap();
        let is_there = |name: &str| dir.path().join(name).exists();
        assert!(is_there("notes.txt") && !["sweep.csv", "1", "run-1/history.csv"].into_iter().any(is_there), "{name}");
    }
}

#[test]
fn a_users_file_in_a_released_result_is_not_taken_for_ours() {
    for name in ["scenario.toml", "summary.json", "report.html", "latency.svg", "throughput.png", "latency.pdf"] {
        let dir = tempfile::tempdir().unwrap();
        copy(&frozen("result"), dir.path());
        fs::write(dir.path().join(name), "mine").unwrap();
        let mut harness = Harness::default();
        harness.force = true;
        let refusal = harness.run(&scenario("result"), Some(dir.path())).unwrap_err().to_string();
        assert!(refusal.contains(&format!("{name} is in the way")), "{refusal}");
    }
}

#[test]
fn a_result_is_drawn_repeated_and_compared() {
    let (dir, old) = (tempfile::tempdir().unwrap(), frozen("result"));
    draw(&old, dir.path());
    assert!(fs::read_to_string(dir.path().join("report.html")).unwrap().contains("4.33 s"), "its longest finality");
    let again = Harness::default().run(&scenario("result"), Some(&dir.path().join("again"))).unwrap();
    assert_eq!((again.summary.verdict, again.summary.figures["submitted"].unwrap().value), (Verdict::Pass, 120.0));
    assert!(
        report::compare(&old, &again.dir, &Thresholds::default()).unwrap().to_string().contains("Longest finality")
    );
}

#[test]
fn a_trace_keeps_every_record() {
    let trace = Twitter::default().trace(&frozen("trace.jsonl")).unwrap();
    let found = serde_json::to_value(trace.inspection()).unwrap();
    let kinds = ["tweet", "reply", "like", "edit"].map(|kind| found["kinds"][kind].as_u64().unwrap());
    assert_eq!(kinds, [80, 21, 11, 8]);
    assert_eq!(["records", "skipped", "users"].map(|key| found[key].as_u64().unwrap()), [120, 0, 20]);
    assert_eq!(found["span_seconds"], 5.95);
    assert_eq!(trace.warnings().len(), 0);
}
