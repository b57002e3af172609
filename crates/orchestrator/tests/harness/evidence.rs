//! Messages on request, and the page of a run that fails.

use std::time::Duration;

use riftbench::Harness;
use riftbench::report::{Drawing, Evidence, Verdict, View};

use crate::command::expect;
use crate::folder::{Outcome, read, run_text};

const SPLIT: &str = "replicas = 4\nduration = 6\nworkload.rate = 50\nnetwork.latency = '20ms'\n\
                     fault = [{ kind = 'partition', start = 2.5, end = 5.5 }]";

fn listening(seconds: std::ops::Range<u64>) -> Harness {
    let mut harness = Harness::default();
    harness.messages = Some(Duration::from_secs(seconds.start)..Duration::from_secs(seconds.end));
    harness
}

/// When each was sent, how long it took if it arrived, and whether it had to cross between the halves.
fn messages(outcome: &Outcome) -> Vec<(f64, Option<f64>, bool)> {
    let [sent, delivered, from, to] =
        ["sent_ms", "delivered_ms", "from", "to"].map(|it| outcome.column("messages.csv", it));
    let row = |at: usize| {
        let sent: f64 = sent[at].parse().unwrap();
        (
            sent,
            delivered[at].parse().ok().map(|delivered: f64| delivered - sent),
            (&*from[at] < "2") != (&*to[at] < "2"),
        )
    };
    (0..sent.len()).map(row).collect()
}

#[test]
fn messages_take_the_links_latency_and_only_a_cut_loses_them_and_listening_changes_nothing() {
    for (protocol, mode) in [("cassandra", "sim"), ("raft", "emulate"), ("omnipaxos", "sim")] {
        let keys = [("protocol", protocol), ("mode", mode)];
        let (heard, unheard) = (run_text(listening(0..100), SPLIT, &keys), run_text(Harness::default(), SPLIT, &keys));
        assert_eq!(heard.file("timeseries.csv"), unheard.file("timeseries.csv"), "{protocol}");
        assert_eq!(heard.file("history.csv"), unheard.file("history.csv"), "{protocol}");
        let messages = messages(&heard);
        for &(sent, delay, crosses) in
            messages.iter().filter(|(sent, ..)| !(2450.0..2500.0).contains(sent) && *sent < 4500.0)
        {
            let is_cut = crosses && sent >= 2500.0;
            assert!(
                if is_cut {
                    delay.is_none_or(|it| sent + it > 5500.0)
                } else {
                    delay.is_some_and(|it| (20.0..46.0).contains(&it))
                },
                "{protocol}: {sent} {delay:?}"
            );
        }
        // The replicas count what they receive by themselves, up to their last status.
        let (counted, delivered) =
            (heard.sum("protocol_messages", ..), messages.iter().filter(|it| it.1.is_some()).count());
        assert!(counted.abs_diff(delivered as u64) * 20 < counted, "{protocol}: {counted} counted, {delivered} rows");
        assert!(heard.file("messages.svg").contains("Shaded: partition, 2 | 2: 0-1 from 2-3"));
    }
}

#[test]
fn a_stretch_that_cannot_be_is_refused() {
    let dir = tempfile::tempdir().unwrap();
    for (flags, text) in [
        ("10s", "FROM..TO"),
        ("3s..1s", "after its start"),
        ("1h..2h", "the load ends"),
        ("1s..2s --server etcd", "a server's frames"),
    ] {
        expect(dir.path(), &format!("run smoke --messages {flags}"), 2, text);
    }
}

#[test]
fn the_page_of_a_fork_names_both_commits_and_its_figures_run_to_it() {
    let text = format!("{SPLIT}\nname = '<b>'").replace("2.5", "0.5");
    let outcome = run_text(Harness::default(), &text, &[("protocol", "cassandra-half-quorum"), ("seed", "3")]);
    assert_eq!(outcome.summary.verdict, Verdict::Diverged);
    let evidence: Evidence = serde_json::from_str(&outcome.file("failure.json")).unwrap();
    let [first, second] = &evidence.commits[..] else { panic!("{:?}", outcome.summary.reason) };
    assert!(first.height == second.height && first.entry != second.entry && first.time_ms <= second.time_ms);
    for commit in [first, second] {
        // Each half has only itself to go by.
        assert!(!commit.on.is_empty() && commit.on.iter().all(|it| it.from / 2 == commit.replica / 2), "{commit:?}");
    }
    let summary: serde_json::Value = serde_json::from_str(&outcome.file("summary.json")).unwrap();
    assert_eq!(summary["failed_at_ms"], second.time_ms);
    let (seconds, submitted) = (outcome.column("timeseries.csv", "second").len(), outcome.sum("submitted", ..));
    assert_eq!(seconds as f64, (second.time_ms / 1e3).ceil());
    assert_eq!(submitted, (second.time_ms / 20.0) as u64 + 1);

    let dir = outcome.dir.path();
    let page = read(dir.join("report.html"));
    assert!(page.find("What went wrong").unwrap() < page.find("<h2>Figures").unwrap());
    assert!(
        page.contains(first.entry.as_ref().unwrap())
            && page.contains("The moments before the failure")
            && !page.contains("<b>")
    );
    Drawing::read(&[dir.into()], &View::default()).unwrap().write(dir).unwrap();
    assert_eq!(read(dir.join("report.html")), page);
}

#[test]
fn a_shortfall_is_blamed_only_on_replicas_that_were_down_in_the_steady_seconds() {
    let why = |faults: &str| {
        let text = format!(
            "replicas = 3\nduration = 9\nworkload.rate = 2000\n\
             network.bandwidth = '1Mbit'\nfault = [{faults}]"
        );
        let summary = run_text(Harness::default(), &text, &[]).file("summary.json");
        serde_json::from_str::<serde_json::Value>(&summary).unwrap()["kept_up_reason"].as_str().unwrap().to_owned()
    };
    let from_the_start = why("{ kind = 'crash', count = 2, start = 0 }");
    assert!(from_the_start.contains("only 1 of 3 replicas were up"), "{from_the_start}");
    let afterwards = why("{ kind = 'pause', count = 1, start = 7, end = 9 }, { kind = 'crash', count = 2, start = 8 }");
    assert!(afterwards.contains("the likely limit is the link"), "{afterwards}");
}
