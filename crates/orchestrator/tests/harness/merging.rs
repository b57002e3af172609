//! Interim answers: when they are given, when they are not, and what they cost.

use crate::folder::{Outcome, pass, pass_text};

/// The backlog takes about four seconds to cross.
const NARROW: &str = "replicas = 6\nduration = 36\nwarmup = 2\nworkload.rate = 400\n\
    network = { latency = '30ms', bandwidth = '2Mbit' }\n";
const PARTITION: &str = "{ kind = 'partition', start = 4, end = 24 }";

fn narrow(faults: &str, settings: &[(&str, &str)]) -> Outcome {
    pass_text(&format!("{NARROW}fault = [{faults}]"), settings)
}

#[test]
fn clients_are_answered_through_a_merge_and_the_backlog_does_not_wait_for_that() {
    // A batch is overdue after two usual waits, which on the tree is later than the deadline.
    for (overlay, most) in [("mesh", 1.0), ("tree", 2.0)] {
        let with = narrow(PARTITION, &[("gossip.overlay", overlay)]);
        let without = narrow(PARTITION, &[("gossip.overlay", overlay), ("tuning.interim_answers", "false")]);
        let outages = (with.figure("outage_s"), without.figure("outage_s"));
        assert!(outages.0 <= most && outages.1 >= 3.0, "{overlay}: {outages:?}");
        let own = with.figure("ordered_outage_s");
        assert!(with.summary.to_string().contains(&format!("outage     {own} s in which")), "{}", with.summary);
        let figure = crate::folder::read(with.dir.path().join("availability.svg"));
        assert!(figure.contains(&format!("; outage {own} s, ")));
        assert!(figure.contains(&format!("with interim answers: outage {} s", outages.0)));
        assert!((with.figure("ordered_outage_s") - outages.1).abs() <= 1.0, "{overlay}");
        assert_eq!(without.column("timeseries.csv", "timely_ordered"), without.column("timeseries.csv", "timely"));
        assert!(with.figure("backlog_drained_ms") < 1.2 * without.figure("backlog_drained_ms"), "{overlay}");
        assert!(with.sum("interim", 24..) > 800, "{overlay}");
        assert_eq!((with.sum("interim", 8..24), without.sum("interim", ..)), (0, 0), "{overlay}");
    }
}

#[test]
fn the_old_state_holds_all_that_its_clients_saw() {
    // Nothing in this load conflicts, so an answer that changes was given on a state that lacked something.
    for scenario in ["flapping", "repartition", "overlapping", "minority"] {
        let load = [("workload.mix", "paper"), ("workload.conflict_rate", "0")];
        let outcome = pass(scenario, &[load, [("network.latency", "20ms"), ("network.loss", "0.02")]].concat());
        assert!(outcome.figure("interim") > 0.0, "{scenario}");
        assert_eq!(outcome.figure("changed"), 0.0, "{scenario}");
    }
}

#[test]
fn the_old_state_outlives_a_snapshot() {
    let minority = "{ kind = 'partition', start = 4, end = 24, groups = [4, 2] }";
    let outcome = narrow(minority, &[("tuning.retain_bytes", "16kB"), ("workload.conflict_rate", "0")]);
    assert!(outcome.column("events.csv", "event").iter().any(|event| event == "snapshot"));
    assert!(outcome.sum("interim", 24..) > 0);
    assert_eq!(outcome.figure("changed"), 0.0);
}

#[test]
fn only_a_merge_of_a_speculating_protocol_brings_interim_answers() {
    let overloaded = narrow("{ kind = 'degrade', start = 4, end = 24, bandwidth = '400kbit' }", &[]);
    assert!(overloaded.figure("outage_s") >= 10.0);
    assert_eq!(overloaded.figure("interim"), 0.0);
    for protocol in ["cassandra-nospec", "raft"] {
        assert_eq!(narrow(PARTITION, &[("protocol", protocol)]).figure("interim"), 0.0);
    }
}

#[test]
fn interim_answers_end_on_a_network_that_stays_slower() {
    let faults =
        "{ kind = 'partition', start = 4, end = 10 }, { kind = 'degrade', start = 10, end = 90, latency = '150ms' }";
    let outcome = pass_text(&format!("replicas = 4\nduration = 90\nworkload.rate = 100\nfault = [{faults}]"), &[]);
    assert!(outcome.sum("interim", 10..) > 0);
    assert_eq!(outcome.sum("interim", 50..), 0);
}

#[test]
fn an_overload_that_begins_at_a_heal_is_still_an_outage() {
    let overload = "{ kind = 'degrade', start = 7, end = 35, bandwidth = '400kbit' }";
    for fault in ["{ kind = 'partition', start = 4, end = 7 }", "{ kind = 'crash', start = 4, end = 7, count = 1 }"] {
        let outcome = narrow(&format!("{fault}, {overload}"), &[]);
        assert!(outcome.figure("outage_s") >= 12.0, "{fault}: {}", outcome.figure("outage_s"));
    }
}

#[test]
fn a_far_neighbour_does_not_hold_up_a_straggler() {
    let faults = "{ kind = 'degrade', start = 2, end = 50, latency = '1500ms', replicas = [0] }, \
        { kind = 'crash', start = 5, end = 35, replicas = [3] }";
    let text =
        format!("replicas = 7\nduration = 50\nworkload.rate = 3000\nnetwork.latency = '5ms'\nfault = [{faults}]");
    let longest = pass_text(&text, &[]).figure("max_final_ms");
    assert!(longest < 12_000.0, "{longest} ms");
}

#[test]
fn changed_answers_are_told_apart_by_their_cause() {
    let injected = narrow(PARTITION, &[("workload.conflict_rate", "0.01")]);
    assert!(
        injected.figure("changed_interim") > 0.0 && injected.figure("changed_interim") < injected.figure("changed")
    );
    assert_eq!(injected.figure("changed_injected"), injected.figure("changed"));
    assert_eq!(injected.figure("natural_changed_share"), 0.0);
    assert!(injected.figure("soft_kept_share") < 1.0 && injected.figure("natural_kept_share") == 1.0);

    let natural = narrow(PARTITION, &[("workload.conflict_rate", "0"), ("workload.mix", "churn")]);
    assert_eq!(natural.figure("changed_injected"), 0.0);
    assert!(natural.figure("changed") > 0.0);
    assert_eq!(natural.figure("natural_changed_share"), natural.figure("changed_share"));
}
