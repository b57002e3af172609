//! The checks that only a broken replica can trip: no protocol or application can lose a stored commit or an answer.

use riftbench_core::observe::{Answer, LogEvent, News};
use riftbench_scenario::Source;

use super::*;
use crate::Harness;

type Tamper = fn(&mut News);

/// A sound cluster, of which replica 1 says and does what `.1` makes of its news.
struct Tampered(Box<dyn Cluster>, Tamper);

impl Cluster for Tampered {
    fn now(&self) -> Time {
        self.0.now()
    }

    fn order(&mut self, to: ReplicaId, order: Order) {
        self.0.order(to, order);
    }

    fn advance(&mut self, time: Time, reports: &mut Vec<Report>) {
        self.0.advance(time, reports);
        reports.iter_mut().filter(|report| report.replica.0 == 1).for_each(|report| self.1(&mut report.news));
    }
}

#[track_caller]
fn assert_lost(tamper: Tamper, reason: &str) {
    let text = "mode = 'sim'\nreplicas = 3\nduration = 4\nworkload.rate = 100\n\
                fault = [{ kind = 'crash', start = 1, end = 2, replicas = [1] }]";
    let (scenario, harness) = (Source::parse("test", text).unwrap().resolve().unwrap(), Harness::default());
    let experiment = harness.experiment(&scenario).unwrap();
    let (world, sound) = experiment.start(1, &|| false).unwrap();
    let launched = Launched { cluster: Box::new(Tampered(sound.cluster, tamper)), ..sound };
    let conclusion = run(&experiment, (world, launched), None, &|it| it, &harness.interrupt).unwrap().conclusion;
    assert_eq!(conclusion.verdict, Verdict::Lost, "{:?}", conclusion.reason);
    assert!(conclusion.reason.as_ref().unwrap().contains(reason), "{:?}", conclusion.reason);
}

#[test]
fn a_store_that_forgets_its_commits_is_named() {
    let forgets: Tamper = |news| {
        if let News::Log(LogEvent::Started { committed }) = news {
            *committed = 0;
        }
    };
    assert_lost(forgets, "and restarted at 0");
}

#[test]
fn a_position_that_is_given_twice_is_named() {
    let repeats: Tamper = |news| {
        if let News::Answer(Answer::Final(receipt)) = news {
            receipt.position = 0;
        }
    };
    assert_lost(repeats, "of the final order to a second transaction");
}

#[test]
fn a_request_that_is_never_taken_is_named() {
    let drops: Tamper = |news| {
        if let News::Sealed { sequence: 3, requests, .. } = news {
            requests.clear();
        }
    };
    assert_lost(drops, "replica 1 never took transaction");
}
