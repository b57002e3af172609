//! Steady figures are those of seconds in which the cluster is steady.

use crate::folder::{Outcome, pass, pass_text};

fn steady_seconds(outcome: &Outcome) -> Vec<usize> {
    let phases = outcome.column("timeseries.csv", "phase").into_iter().enumerate();
    phases.filter(|(_, phase)| phase == "steady").map(|(second, _)| second).collect()
}

#[test]
fn the_tail_of_a_slow_recovery_is_left_out() {
    // The processors have a fifth to spare, so the wait comes down by about 200 ms a second.
    let text = "protocol = 'raft'\nreplicas = 5\nduration = 36\nwarmup = 2\nworkload.rate = 200\n\
                hardware.tx_cost = '4ms'\nfault = [{ kind = 'partition', start = 10, end = 12 }]";
    let outcome = pass_text(text, &[("mode", "emulate")]);
    let ([_, before], steady) = (outcome.waits("", 2..9), outcome.figure("steady_p99_ms"));
    assert!((steady / before - 1.0).abs() < 0.1, "{steady} against {before} ms");
    let steady = steady_seconds(&outcome);
    assert!(steady.contains(&34));
    // At four fifths of full load, a steady second may be named as busy too. The tail must not be.
    for note in outcome.summary.notes.iter().filter(|note| note.contains("limit then")) {
        assert!(steady.iter().any(|second| note.contains(&format!("for 1 s from {second} s"))), "{note}");
    }
}

#[test]
fn the_backlog_of_a_slow_first_election_is_left_out() {
    let overrides = [("mode", "emulate"), ("protocol", "omnipaxos"), ("seed", "2"), ("workload.rate", "200")];
    let outcome = pass("regions", &overrides);
    assert!(outcome.sum("final", 2..3) > 400, "the backlog is no longer there to leave out");
    assert_eq!(steady_seconds(&outcome)[0], 3);
    assert!((outcome.figure("steady_tps") / 200.0 - 1.0).abs() < 0.03, "{}", outcome.summary);
    assert!(outcome.figure("steady_p99_ms") < 700.0, "{}", outcome.summary);
}

#[test]
fn the_election_after_a_crash_for_good_is_left_out() {
    let text = "protocol = 'raft'\nreplicas = 5\nduration = 16\nwarmup = 2\nworkload.rate = 200\n\
                fault = [{ kind = 'crash', start = 6, target = 'proposer' }]";
    let outcome = pass_text(text, &[]);
    assert!(outcome.figure("max_final_ms") > 1000.0 && outcome.figure("steady_p99_ms") < 300.0, "{}", outcome.summary);
}

#[test]
fn too_few_seconds_give_no_figure_and_a_reason() {
    let outcome = pass("steady", &[("duration", "4s"), ("warmup", "2s"), ("workload.rate", "100")]);
    for key in ["steady_offered_tps", "steady_tps", "steady_p50_ms", "steady_p99_ms", "steady_bytes_per_payload_byte"] {
        assert_eq!(outcome.summary.figures[key], None, "{key}");
    }
    assert!(outcome.summary.to_string().contains("only 2 seconds were steady"), "{}", outcome.summary);
}
