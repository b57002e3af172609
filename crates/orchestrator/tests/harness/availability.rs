//! What clients feel: answers in time, waits by when they began, and the first answer that a heal brings.

use riftbench::report::{Thresholds, compare};

use crate::folder::{Outcome, pass, pass_text, read, run_with};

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
    // What is asked in the last 2 s of the 6 is answered in time, after the heal.
    assert_eq!(waiting.figure("outage_s"), 4.0);
    assert!(read(waiting.dir.path().join("availability.svg")).contains("within 2s; outage 4 s"));
    // Both make a request of the partition's second second wait for the heal.
    for outcome in [&speculating, &waiting] {
        assert!((4000.0..6000.0).contains(&numbers(outcome, "requests.csv", "final_p50_ms")[7].unwrap()));
    }
    let thresholds = Thresholds { spread: 0.0, ..Thresholds::default() };
    let table = compare(speculating.dir.path(), waiting.dir.path(), &thresholds).unwrap().to_string();
    assert!(table.contains("| Outage | 0 s | 4 s | +4 s | +2 s | **regressed** |"), "{table}");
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

#[test]
fn the_shares_of_a_fault_agree_with_the_history_however_long_the_run() {
    let churn = [("workload.mix", "churn"), ("workload.conflict_rate", "0"), ("deadline", "300ms")];
    let mut kept = Vec::new();
    for (scenario, fault, duration) in
        [("smoke", 6.0..12.0, "18s"), ("smoke", 6.0..12.0, "30s"), ("crash-restart", 5.0..13.0, "18s")]
    {
        let outcome = pass(scenario, &[&churn[..], &[("duration", duration)]].concat());
        let [made, soft_at, final_at] =
            ["submitted_ms", "soft_ms", "final_ms"].map(|name| numbers(&outcome, "history.csv", name));
        let [soft, last] = ["soft_outcome", "final_outcome"].map(|name| outcome.column("history.csv", name));
        let rows = || (0..made.len()).filter(|&row| fault.contains(&(made[row].unwrap() / 1e3)));
        let count = |counts: &dyn Fn(usize) -> bool| rows().filter(|&row| counts(row)).count() as f64;
        let first = |row: usize| soft_at[row].or(final_at[row].filter(|_| last[row] != "failed"));
        let timely = count(&|row| first(row).is_some_and(|first| first - made[row].unwrap() <= 300.0005));
        assert_eq!(outcome.figure("timely_share"), timely / count(&|_| true), "{scenario}");
        let share = count(&|row| soft[row] == last[row]) / count(&|row| !soft[row].is_empty());
        assert_eq!(outcome.figure("soft_kept_share"), share, "{scenario}");
        kept.push(share);
    }
    assert!(kept[0] < 1.0 && kept[0] == kept[1], "{kept:?}");
}

#[test]
fn a_minority_that_is_cut_off_shows_in_the_share_and_in_the_times_from_the_heal() {
    let outcome = pass("regions", &[("protocol", "raft"), ("workload.rate", "200")]);
    assert_eq!((outcome.figure("outage_s"), outcome.summary.figures["soft_kept_share"]), (0.0, None));
    assert!((0.69..0.75).contains(&outcome.figure("timely_share")), "{}", outcome.summary);
    assert!(outcome.summary.to_string().contains("% of requests answered in time"));

    let (origins, done) = (numbers(&outcome, "history.csv", "origin"), numbers(&outcome, "history.csv", "final_ms"));
    let in_asia = origins.iter().zip(&done).filter(|(origin, _)| **origin >= Some(7.0)).filter_map(|(_, done)| *done);
    let first = in_asia.map(|done| done - 14_000.0).filter(|&after| after >= 0.0).fold(f64::MAX, f64::min);
    assert!(first > 100.0 && (outcome.figure("first_final_after_heal_ms") - first).abs() < 0.01, "{first}");
    assert!(outcome.figure("merge_final_after_heal_ms") >= outcome.figure("first_final_after_heal_ms"));
}

#[test]
fn a_heal_has_only_the_times_that_concern_someone() {
    let times = |scenario| {
        let outcome = pass(scenario, &[("workload.rate", "200")]);
        let keys = ["first_final_after_heal_ms", "merge_final_after_heal_ms", "backlog_drained_ms"];
        keys.map(|key| outcome.summary.figures[key].is_some())
    };
    // Slow links cut nobody off, and what crashed replicas were asked has failed.
    assert_eq!((times("degrade"), times("crash-restart")), ([false, false, true], [true, true, false]));
}

const FIVE: &str = "replicas = 5\nduration = 20\nwarmup = 2\nworkload.rate = 200\n";

#[test]
fn a_later_fault_that_cuts_nobody_off_does_not_hide_a_heal() {
    let times = |later: &str| {
        let outcome = pass_text(&format!("{FIVE}fault = [{{ kind = 'partition', start = 4, end = 8 }}{later}]"), &[]);
        ["first_final_after_heal_ms", "merge_final_after_heal_ms", "backlog_drained_ms"].map(|key| outcome.figure(key))
    };
    assert_eq!(times(", { kind = 'degrade', start = 14, end = 16, latency = '10ms' }"), times(""));
}

#[test]
fn the_clients_of_a_crash_for_good_show_beside_the_outage() {
    let outcome = pass_text(&format!("{FIVE}fault = [{{ kind = 'crash', start = 2, replicas = [0, 1] }}]"), &[]);
    assert!((0.58..0.62).contains(&outcome.figure("overall_timely_share")), "{}", outcome.summary);
    assert!(outcome.summary.to_string().contains("% of all requests in time"), "{}", outcome.summary);
}

#[test]
fn a_share_that_interim_answers_lift_stands_beside_the_protocols_own() {
    let outcome = pass("flapping", &[("network.latency", "150ms"), ("workload.rate", "200")]);
    assert!(outcome.figure("timely_share") > outcome.figure("ordered_timely_share") + 0.2, "{}", outcome.summary);
    assert!(outcome.summary.to_string().contains("% without interim answers"), "{}", outcome.summary);
}

#[test]
fn no_wait_is_the_longest_while_some_have_not_ended() {
    let overrides = [("network.bandwidth", "100kbit"), ("drain_timeout", "1s"), ("duration", "6s"), ("mode", "sim")];
    let summary =
        run_with(Default::default(), "steady", &[&overrides[..], &[("workload.rate", "100")]].concat()).summary;
    assert!(summary.figures["final"].unwrap().value > 0.0 && summary.figures["max_final_ms"].is_none(), "{summary}");
}
