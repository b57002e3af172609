//! Answers with values, and loads that change.

use std::collections::HashMap;

use crate::command::expect;
use crate::folder::{Outcome, pass};

/// The share of the partition's soft answers that were kept, from the history's values alone.
fn recount(outcome: &Outcome) -> f64 {
    let [sent, soft, first, last] =
        ["submitted_ms", "soft_ms", "soft_value", "final_value"].map(|name| outcome.column("history.csv", name));
    let in_fault = |&row: &usize| (10_000.0..20_000.0).contains(&sent[row].parse::<f64>().unwrap());
    let answered: Vec<_> = (0..sent.len()).filter(in_fault).filter(|&row| !soft[row].is_empty()).collect();
    answered.iter().filter(|&&row| first[row] == last[row]).count() as f64 / answered.len() as f64
}

/// In the final order, a record reads as it last did exactly if nothing has written it since.
fn assert_reads_follow_writes(outcome: &Outcome) {
    let [position, kind, key, value] =
        ["position", "kind", "key", "final_value"].map(|name| outcome.column("history.csv", name));
    let mut rows: Vec<_> = (0..key.len()).collect();
    rows.sort_by_key(|&row| position[row].parse::<u64>().unwrap());
    let mut last = HashMap::new();
    for row in rows {
        assert_eq!(value[row].is_empty(), kind[row] == "update");
        if kind[row] != "update"
            && let Some((earlier, written)) = last.insert(&key[row], (&value[row], false))
        {
            assert_eq!(*earlier != value[row], written, "position {}", position[row]);
        }
        last.entry(&key[row]).and_modify(|(_, written)| *written |= kind[row] != "read");
    }
}

#[test]
fn reads_alone_keep_every_soft_answer_and_with_updates_fewer_as_the_skew_rises() {
    let kept = |protocol, preset, skew| {
        let keys = [("protocol", protocol), ("workload.preset", preset), ("workload.skew", skew), ("replicas", "4")];
        let outcome = pass("ycsb", &keys);
        assert_reads_follow_writes(&outcome);
        assert!((recount(&outcome) - outcome.figure("soft_kept_share")).abs() < 1e-9, "{keys:?}");
        let [soft, last] = ["soft_outcome", "final_outcome"].map(|name| outcome.column("history.csv", name));
        let changed = soft.iter().zip(&last).filter(|(soft, last)| !soft.is_empty() && soft != last).count();
        assert_eq!(changed as u64, outcome.sum("changed", ..));
        outcome.figure("soft_kept_share")
    };
    assert_eq!([kept("cassandra", "c", "0.99"), kept("raft-optimistic", "c", "0.99")], [1.0, 1.0]);
    let by_skew = ["0", "0.8", "1.2"].map(|skew| kept("cassandra", "a", skew));
    assert!(by_skew.is_sorted_by(|a, b| a > b) && by_skew[0] < 1.0, "{by_skew:?}");
    // One side's order stands, and updates read nothing.
    assert!(by_skew[2] > 0.74, "{by_skew:?}");
    assert!(kept("raft-optimistic", "a", "1.2") < by_skew[2]);
    assert!(kept("cassandra", "f", "1.2") < by_skew[2]);
}

#[test]
fn the_presets_and_the_shares_give_the_mix() {
    for (keys, shares) in [
        (("workload.preset", "b"), [0.95, 0.05, 0.0]),
        (("workload.preset", "f"), [0.5, 0.0, 0.5]),
        (("workload.read_share", "20%"), [0.2, 0.8, 0.0]),
        (("workload.rmw_share", "0.3"), [0.5, 0.2, 0.3]),
    ] {
        let outcome = pass("steady", &[("workload.kind", "ycsb"), ("replicas", "1"), keys]);
        let kinds = outcome.column("history.csv", "kind");
        for (name, share) in ["read", "update", "read-modify-write"].into_iter().zip(shares) {
            let found = kinds.iter().filter(|kind| *kind == name).count() as f64 / kinds.len() as f64;
            assert!((found - share).abs() < 0.015, "{keys:?}: {found} are a {name}");
        }
    }
}

#[test]
fn records_survive_a_snapshot_and_a_restart() {
    let outcome = pass("snapshot", &[("workload.kind", "ycsb"), ("workload.records", "500")]);
    assert!(outcome.file("events.csv").contains(",snapshot,replica"));
    assert!(outcome.summary.to_string().contains("the workload `ycsb` does not read `workload.mix`"));
}

#[test]
fn a_read_of_a_tweet_changes_with_what_the_other_side_did_to_it() {
    let outcome = pass("smoke", &[("workload.mix.read", "1"), ("workload.conflict_rate", "0")]);
    let [kind, soft] = ["kind", "soft_outcome"].map(|name| outcome.column("history.csv", name));
    let changed: Vec<_> = kind.iter().zip(&soft).filter(|(_, soft)| *soft == "changed").collect();
    assert!(changed.len() > 100 && changed.iter().all(|(kind, _)| *kind == "read"), "{}", changed.len());
    assert_eq!(changed.len() as u64, outcome.sum("changed", ..));
}

#[test]
fn each_level_has_its_own_steady_figures_and_the_run_has_none() {
    let outcome = pass("steps", &[("replicas", "3"), ("runs", "2")]);
    assert_eq!(outcome.sum("submitted", ..), 10_000 + 50_000 + 17_500 + 20_000);
    assert!(outcome.summary.figures.iter().all(|(key, figure)| !key.starts_with("steady_") || figure.is_none()));
    assert_eq!(outcome.column("timeseries.csv", "phase")[20..25], ["ramp"; 5]);
    assert_eq!(outcome.summary.levels.len(), 3);
    for (level, rate) in outcome.summary.levels.iter().zip([1000.0, 5000.0, 2000.0]) {
        assert!(level.kept_up == Some(true) && (level.steady_tps.unwrap() / rate - 1.0).abs() < 0.025, "{level:?}");
    }
}

#[test]
fn the_level_that_is_too_much_is_named_and_a_ramp_is_never_steady() {
    let narrow = pass("steps", &[("replicas", "3"), ("network.bandwidth", "3Mbit"), ("load.2.rate", "200")]);
    assert_eq!(
        narrow.summary.levels[..2].iter().map(|level| level.kept_up).collect::<Vec<_>>(),
        [Some(true), Some(false)]
    );
    assert!(narrow.summary.kept_up_reason.as_ref().unwrap().starts_with("at 5,000 tx/s from 10 s"));
    assert!(narrow.summary.kept_up_reason.as_ref().unwrap().ends_with("of those 10 s"), "{}", narrow.summary);
    assert_eq!(narrow.summary.limit.as_deref(), Some("link"));

    let ramp = pass("steady", &[("replicas", "3"), ("load", "[{ start = 0, rate = 3000, ramp = 12 }]")]);
    assert!(ramp.summary.figures["steady_tps"].is_none());
}

#[test]
fn a_comparison_judges_each_level() {
    let dir = tempfile::tempdir().unwrap();
    let run = "run steps --mode sim --replicas 3 --quiet --set load.1.rate=300 --set load.2.rate=200 --rate 100";
    expect(dir.path(), &format!("{run} --out base"), 0, "at 300 tx/s from 10 s");
    expect(dir.path(), &format!("{run} --out slow --set network.latency=40ms"), 0, "pass");
    expect(dir.path(), &format!("{run} --out other --set load.2.ramp=1s"), 0, "pass");
    expect(dir.path(), "compare base slow", 1, "| Steady finality, p50, at 300 tx/s from 10 s |");
    expect(dir.path(), "compare base other", 2, "`load.2.ramp`");
}

#[test]
fn a_partition_can_name_regions() {
    let regions = "[{ name = 'West', replicas = 2, latency = { east = '5ms' } }, { name = 'east' }]";
    let outcome = pass("smoke", &[("region", regions), ("fault.1.groups", "[['west', 2], ['East']]")]);
    assert!(outcome.file("events.csv").contains(",partition,3 | 8,"));
    assert!(crate::folder::read(outcome.dir.path().join("scenario.toml")).contains(r#"[["West", 2], ["east"]]"#));
}
