//! What clients feel: answers in time, waits by when they began, and the first answer that a heal brings.

use riftbench::report::{Thresholds, compare};

use crate::folder::{Outcome, pass, read};

fn numbers(outcome: &Outcome, file: &str, name: &str) -> Vec<Option<f64>> {
    outcome.column(file, name).iter().map(|cell| cell.parse().ok()).collect()
}

#[test]
fn timely_answers_and_waits_agree_with_the_history() {
    for (scenario, protocol) in [("smoke", "cassandra"), ("smoke", "raft"), ("crash-restart", "cassandra")] {
        let outcome = pass(scenario, &[("protocol", protocol), ("deadline", "400ms"), ("workload.rate", "200")]);
        let [made, soft, done] =
            ["submitted_ms", "soft_ms", "final_ms"].map(|name| numbers(&outcome, "history.csv", name));
        let failed = outcome.column("history.csv", "final_outcome").into_iter().map(|answer| answer == "failed");
        let first = |(row, failed): (usize, bool)| Some((made[row]?, soft[row].or(done[row].filter(|_| !failed))?));
        let answers: Vec<_> = failed.enumerate().filter_map(first).collect();
        let timely = answers.iter().filter(|(made, answered)| answered - made <= 400.0).count();
        assert_eq!(outcome.sum("timely", ..), timely as u64, "{scenario}, {protocol}");
        assert_eq!(numbers(&outcome, "requests.csv", "timely").into_iter().flatten().sum::<f64>(), timely as f64);

        let of_second_7 = answers.iter().filter(|(made, _)| (7000.0..8000.0).contains(made));
        let mut waits: Vec<_> = of_second_7.map(|(made, answered)| answered - made).collect();
        waits.sort_by(f64::total_cmp);
        let median = numbers(&outcome, "requests.csv", "first_p50_ms")[7].unwrap();
        assert!((median / waits[(waits.len() - 1) / 2] - 1.0).abs() < 0.01, "{scenario}, {protocol}: {median}");
    }
}

#[test]
fn a_partition_is_an_outage_only_without_speculation() {
    let (speculating, waiting) = (pass("smoke", &[]), pass("smoke", &[("protocol", "cassandra-nospec")]));
    assert_eq!(speculating.figure("outage_s"), 0.0);
    assert_eq!(waiting.figure("outage_s"), 6.0);
    assert!(read(waiting.dir.path().join("availability.svg")).contains("within 2s; outage 6 s"));
    // Both make a request of the partition's second second wait for the heal.
    for outcome in [&speculating, &waiting] {
        assert!((4000.0..6000.0).contains(&numbers(outcome, "requests.csv", "final_p50_ms")[7].unwrap()));
    }
    let mut thresholds = Thresholds::default();
    thresholds.spread = 0.0;
    let table = compare(speculating.dir.path(), waiting.dir.path(), &thresholds).unwrap().to_string();
    assert!(table.contains("| Outage | 0 s | 6 s | +6 s | +2 s | **regressed** |"), "{table}");
}

#[test]
fn a_stragglers_answer_to_an_old_commit_is_not_the_merge() {
    // One replica is frozen from before the last commits, and answers them as soon as it wakes at the heal.
    let faults =
        "{ kind = 'pause', start = '4.9s', end = 12, replicas = [0] }, { kind = 'partition', start = 6, end = 12 }";
    let text =
        format!("replicas = 10\nduration = 18\nworkload.rate = 1000\nnetwork.latency = '50ms'\nfault = [{faults}]");
    let outcome = crate::folder::pass_text(&text, &[]);
    let (any, new) = (outcome.figure("first_final_after_heal_ms"), outcome.figure("merge_final_after_heal_ms"));
    assert!(any < 100.0 && (400.0..4000.0).contains(&new), "{any} and {new} ms");
}
