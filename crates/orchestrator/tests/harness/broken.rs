//! A broken protocol never gets a tidy result.

use riftbench::core::{Entry, Host, Protocol, Relay, ReplicaId, Time, codec};
use riftbench::report::Verdict;
use riftbench::{Harness, Protocols, Registration};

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

#[track_caller]
fn assert_ends(behaviour: Behaviour, overrides: &[(&str, &str)], verdict: Verdict, reason: &str) {
    let mut harness = Harness::default();
    harness.protocols =
        Protocols::default().with(Registration::new("broken", move |launch, _| Ok(Broken(launch.setup.id, behaviour))));
    let small = [("protocol", "broken"), ("replicas", "3"), ("workload.rate", "100"), ("drain_timeout", "2s")];
    let summary = run_with(harness, "steady", &[&small[..], overrides].concat()).summary;
    assert_eq!(summary.verdict, verdict, "{:?}", summary.reason);
    assert!(summary.reason.as_ref().unwrap().contains(reason), "{:?}", summary.reason);
}

fn commit_alone(_: ReplicaId, host: &mut dyn Host) {
    if let (cut, 1..) = host.next_cut(&host.entry(host.tip()).unwrap().cut) {
        host.append(Entry { height: host.tip() + 1, cut, tag: Vec::new() });
        host.commit(host.tip());
    }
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
