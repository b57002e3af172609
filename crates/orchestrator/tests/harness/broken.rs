//! A broken protocol or application never gets a tidy result.

use riftbench::core::{
    Application, Batch, BatchBuilder, Entry, Host, Outcome, Protocol, Relay, ReplicaId, Time, codec,
};
use riftbench::report::{Summary, Verdict};
use riftbench::{Flaw, Harness, Protocols, Registration};
use riftbench_cassandra::{Cassandra, Config};

use crate::folder::run_with;

type Behaviour = fn(ReplicaId, &mut dyn Host);

struct Broken(ReplicaId, Behaviour);

impl Protocol for Broken {
    fn on_message(&mut self, _: &mut dyn Host, _: ReplicaId, _: &[u8]) -> Result<Relay, codec::Error> {
        Ok(Relay::Stop)
    }

    fn poll(&mut self, host: &mut dyn Host) {
        self.1(self.0, host);
    }

    fn deadline(&self) -> Option<Time> {
        None
    }

    fn on_snapshot(&mut self, _: &mut dyn Host) {}

    fn proposer(&self) -> Option<ReplicaId> {
        None
    }
}

fn run(protocol: Registration, scenario: &str, overrides: &[(&str, &str)]) -> Summary {
    let mut harness = Harness::default();
    harness.protocols = Protocols::default().with(protocol.speculative());
    let small = [("protocol", "broken"), ("replicas", "3"), ("workload.rate", "100"), ("drain_timeout", "2s")];
    run_with(harness, scenario, &[&small[..], overrides].concat()).summary
}

fn behaving(behaviour: Behaviour) -> Registration {
    Registration::new("broken", move |launch, _| Ok(Broken(launch.setup.id, behaviour)))
}

#[track_caller]
fn assert_says(summary: &Summary, verdict: Verdict, reason: &str) {
    assert_eq!(summary.verdict, verdict, "{:?}", summary.reason);
    assert!(summary.reason.as_ref().unwrap().contains(reason), "{:?}", summary.reason);
}

#[track_caller]
fn assert_ends(behaviour: Behaviour, overrides: &[(&str, &str)], verdict: Verdict, reason: &str) {
    assert_says(&run(behaving(behaviour), "steady", overrides), verdict, reason);
}

/// A sound protocol over a flawed application, through a partition.
fn with_flaw(flaw: fn() -> Box<dyn Flaw>, overrides: &[(&str, &str)]) -> Summary {
    let sound = Registration::new("broken", |launch, host| Cassandra::new(launch.setup, Config::default(), host));
    run(sound.flawed(flaw), "smoke", overrides)
}

fn append_alone(host: &mut dyn Host) {
    if let (cut, 1..) = host.next_cut(&host.entry(host.tip()).unwrap().cut) {
        host.append(Entry { height: host.tip() + 1, cut, tag: Vec::new() });
    }
}

fn commit_alone(_: ReplicaId, host: &mut dyn Host) {
    append_alone(host);
    host.commit(host.tip());
}

#[test]
fn a_run_that_finalises_nothing_names_the_stage() {
    assert_ends(|_, _| {}, &[], Verdict::Stalled, "consensus stopped: nothing was ever committed");
}

#[test]
fn a_panic_names_the_replica_and_the_stage() {
    let panics: Behaviour = |id, host| assert!(id.0 != 2 || host.now() < Time::from_secs(1), "on purpose");
    for mode in ["sim", "local"] {
        assert_ends(panics, &[("mode", mode)], Verdict::Stalled, "replica 2 panicked in consensus: on purpose");
    }
}

#[test]
fn replicas_that_commit_alone_diverge() {
    assert_ends(commit_alone, &[("network.latency", "200ms")], Verdict::Diverged, "different entries at height 1");
}

#[test]
fn a_commit_that_is_taken_back_is_named() {
    let regrets: Behaviour = |id, host| {
        commit_alone(id, host);
        host.truncate(host.tip().min(4));
    };
    assert_ends(regrets, &[("replicas", "1")], Verdict::Diverged, "replica 0 undid its commit at height 5");
}

#[test]
fn a_commit_without_a_quorum_is_a_violation_although_nobody_contradicts_it() {
    let half = [("protocol", "cassandra-half-quorum"), ("fault.1.replicas", "[5, 6, 7, 8, 9]")];
    let summary = run_with(Harness::default(), "crash-restart", &half).summary;
    assert_says(&summary, Verdict::Diverged, "it has reached only replicas 0-4, and a quorum is 6");
}

#[test]
fn a_side_that_drops_its_order_before_any_merge_is_named() {
    let fickle: Behaviour =
        |_, host| if host.now() < Time::from_secs(8) { append_alone(host) } else { host.truncate(1) };
    assert_ends(fickle, &[("replicas", "1")], Verdict::Diverged, "which all of its side (0) held, before any merge");
}

#[test]
fn a_merge_that_keeps_neither_order_is_named() {
    // Each orders alone during the partition. After it, both commit a chain of empty entries.
    let forgetful: Behaviour = |_, host| match host.now().second() {
        7..=11 => append_alone(host),
        13.. if host.committed() == 0 => {
            host.truncate(0);
            (1..=1000).for_each(|height| host.append(Entry { height, ..Entry::genesis(2) }));
            host.commit(1000);
        }
        _ => {}
    };
    let summary = run(behaving(forgetful), "smoke", &[("replicas", "2")]);
    assert_says(&summary, Verdict::Diverged, "the merge kept no side's speculative order");
}

#[test]
fn a_long_stall_is_noted_and_an_endless_one_fails() {
    let naps: Behaviour = |id, host| {
        if !(3..11).contains(&host.now().second()) {
            commit_alone(id, host);
        }
    };
    let summary = run(behaving(naps), "steady", &[("replicas", "1"), ("duration", "15s")]);
    assert_eq!(summary.verdict, Verdict::Pass);
    assert!((7900.0..8200.0).contains(&summary.figures["longest_stall_ms"].unwrap().value), "{summary}");
    assert!(summary.to_string().contains("a connected majority made nothing final for 8."), "{summary}");

    let stalled = "replicas 0-2 are a connected majority, but made nothing final for 49 s";
    assert_ends(|_, _| {}, &[("duration", "100s")], Verdict::Stalled, stalled);
    let one_clock = [("duration", "100s"), ("fault", "[{ kind = 'clock', replicas = [0], rate = 2 }]")];
    assert_ends(|_, _| {}, &one_clock, Verdict::Stalled, "replicas 1-2 are a connected majority");
}

#[test]
fn an_application_that_applies_both_edits_of_a_pair_is_named() {
    struct Lenient;
    impl Flaw for Lenient {
        fn execute(&mut self, application: &mut dyn Application, batch: &Batch, outcomes: &mut Vec<Outcome>) {
            application.execute(batch, outcomes);
            outcomes.fill(Outcome::Applied);
        }
    }
    assert_says(
        &with_flaw(|| Box::new(Lenient), &[("workload.conflict_rate", "0.05")]),
        Verdict::Diverged,
        "both applied their edit of conflicting pair",
    );
}

#[test]
fn an_application_that_undoes_the_wrong_transactions_breaks_an_invariant() {
    /// Always undoes the first post of the run.
    struct Sloppy(Option<Vec<u8>>);
    impl Flaw for Sloppy {
        fn execute(&mut self, application: &mut dyn Application, batch: &Batch, outcomes: &mut Vec<Outcome>) {
            self.0.get_or_insert_with(|| batch.transactions().next().unwrap().into());
            application.execute(batch, outcomes);
        }

        fn undo(&mut self, application: &mut dyn Application, batch: &Batch) {
            let mut copies = BatchBuilder::default();
            (0..batch.count()).for_each(|_| copies.push(self.0.as_ref().unwrap()));
            application.undo(&copies.seal(*batch.header()));
        }
    }
    let posts = [("workload.conflict_rate", "0"), ("workload.mix", "{ tweet = 1, reply = 1 }")];
    assert_says(&with_flaw(|| Box::new(Sloppy(None)), &posts), Verdict::Diverged, "were applied, but");
}

#[test]
fn an_application_that_is_not_deterministic_ends_in_different_states() {
    /// Executes nothing of one batch, the first that follows a rollback.
    struct Skips(u32);
    impl Flaw for Skips {
        fn undo(&mut self, application: &mut dyn Application, batch: &Batch) {
            self.0 = self.0.max(1);
            application.undo(batch);
        }

        fn execute(&mut self, application: &mut dyn Application, batch: &Batch, outcomes: &mut Vec<Outcome>) {
            if self.0 != 1 {
                return application.execute(batch, outcomes);
            }
            self.0 = 2;
            let mut blanks = BatchBuilder::default();
            (0..batch.count()).for_each(|_| blanks.push(&[]));
            application.execute(&blanks.seal(*batch.header()), outcomes);
        }
    }
    assert_says(
        &with_flaw(|| Box::new(Skips(0)), &[("workload.conflict_rate", "0")]),
        Verdict::Diverged,
        "end with different states",
    );
}
