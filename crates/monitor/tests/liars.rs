//! What becomes of a liar's reports and of its clients' requests.

#![allow(clippy::unwrap_used)]

use riftbench_core::observe::{News, Report};
use riftbench_core::{Behaviour, ReplicaId, Time};
use riftbench_monitor::{Brief, Monitor};
use riftbench_scenario::Source;
use riftbench_world::World;

#[test]
fn a_liar_is_not_believed_and_its_requests_fail_outside_the_shares() {
    let scenario = Source::parse("two", "replicas = 2\nduration = 1\nworkload.rate = 100").unwrap().resolve().unwrap();
    let (world, load) =
        (World::new(&scenario, 1).unwrap().into(), scenario.demand(1).even(&["any"], |_, _, _| Default::default()));
    let (mut monitor, liar) = (Monitor::new(&world, &load, Brief { requests: true, ..Brief::default() }), ReplicaId(1));
    monitor.on_liar(Time::ZERO, liar, Behaviour::Twins).unwrap();
    for news in [News::Up, News::Broken("a like has no tweet".into()), News::Died("panicked".into())] {
        monitor.report(Report { replica: liar, time: Time::ZERO, news }).unwrap();
    }
    let second = monitor.close(Time::from_secs(1)).unwrap().unwrap().second;
    assert!(0 < second.failed && second.failed < second.submitted);
    assert_eq!(monitor.take_requests(true).unwrap().submitted, second.submitted - second.failed);
    let (replicas, conclusion) = monitor.conclude(Ok(()));
    assert_eq!([replicas[0].lied, replicas[1].lied], [false, true]);
    assert!(conclusion.notes[0].starts_with("1 of 2 replicas lied") && conclusion.notes[1].contains("bears no twins"));
}
