use std::fs;

use riftbench_report::{render, sweep_report};

use crate::experiment::Experiment;

#[test]
fn one_result_is_drawn_with_its_peak_and_its_warning() {
    let written = Experiment { simulated: true, ..Experiment::default() }.write();
    render(std::slice::from_ref(&written.dir), &written.dir).unwrap();
    assert!(written.read("throughput.svg").contains("peak 680 tx/s (6.8× steady)"));
    assert!(written.read("latency.svg").contains("longest 6.2 s"));
    for file in ["throughput.svg", "latency.svg", "report.html"] {
        assert!(written.read(file).contains("simulated: models the network"), "{file}");
    }
    for file in ["throughput.png", "latency.png"] {
        assert!(fs::read(written.dir.join(file)).unwrap().starts_with(b"\x89PNG"));
    }
    let page = written.read("report.html");
    assert!(!page.contains("src=") && !page.contains("href="), "the page is self-contained");
}

#[test]
fn overlaid_results_are_named_by_what_differs() {
    let cassandra = Experiment::default().write();
    let raft = Experiment { protocol: "raft", simulated: true, ..Experiment::default() }.write();
    render(&[cassandra.dir.clone(), raft.dir.clone()], &raft.dir).unwrap();
    let figure = raft.read("throughput.svg");
    assert!(figure.contains("cassandra: peak") && figure.contains("raft (simulated): peak"));
}

#[test]
fn text_from_the_user_stays_text() {
    let written = Experiment { name: "=<b>\"a\" & b</b>", ..Experiment::default() }.write();
    render(std::slice::from_ref(&written.dir), &written.dir).unwrap();
    for file in ["throughput.svg", "report.html"] {
        let text = written.read(file);
        assert!(!text.contains("<b>") && text.contains("&lt;b&gt;&quot;a&quot; &amp; b"), "{file}");
    }
    for file in ["run-1/events.csv", "run-1/sides.csv"] {
        assert!(written.read(file).contains(",\"'=<b>\"\"a\"\" & b</b>\","), "{file}");
    }
}

#[test]
fn a_sweep_has_a_row_for_each_run_and_a_figure_for_what_was_measured() {
    let results = [8, 12].map(|end| {
        Experiment { partition: 6..end, latencies_ms: vec![200, 300], simulated: true, ..Experiment::default() }.write()
    });
    let point = |length: &str, nth: usize| (vec![length.into(), "cassandra".into()], results[nth].dir.clone());
    let (points, out) = ([point("2s", 0), point("6s", 1)], &results[0]);
    sweep_report(&["length".into(), "protocol".into()], &points, &out.dir).unwrap();

    let table = out.read("sweep.csv");
    assert!(table.starts_with("length,protocol,result,mode,run,seed,verdict,overloaded,steady_offered_tps,"));
    let rows: Vec<_> = table.lines().skip(1).collect();
    assert_eq!(rows.len(), 4);
    assert!(rows[3].starts_with("6s,cassandra,") && rows[3].contains(",sim,2,0,pass,") && rows[3].ends_with(",true,1"));
    assert!(out.read("sweep-finality.svg").contains("length (s)") && out.read("sweep.svg").contains("simulated"));
    assert!(!out.dir.join("sweep-cpu.svg").exists());
    assert!(sweep_report(&["length".into()], &points, &out.dir).is_err());
}
