//! When a run may end.

#![allow(clippy::unwrap_used)]

use riftbench_core::observe::{Answer, LogEvent, News, Outcomes, Progress, Receipt, Report, Status};
use riftbench_core::{ReplicaId, Shows, Time};
use riftbench_monitor::{Brief, Monitor};
use riftbench_scenario::Source;
use riftbench_world::World;

#[test]
fn a_run_waits_for_the_end_of_the_entry_that_holds_the_last_answer() {
    let scenario = Source::parse("one", "replicas = 1\nduration = 1\nworkload.rate = 1").unwrap().resolve().unwrap();
    let (world, load) =
        (World::new(&scenario, 1).unwrap().into(), scenario.demand(1).even(&["any"], |_, _, _| Default::default()));
    let brief = Brief { shows: Shows { log: true, ..Shows::default() }, ..Brief::default() };
    let mut monitor = Monitor::new(&world, &load, brief);
    let mut is_drained_by = |news| {
        monitor.report(Report { replica: ReplicaId(0), time: Time::ZERO, news }).unwrap();
        monitor.is_drained()
    };
    let level = |final_transactions| {
        News::Status(Status {
            progress: Progress { quiet: true, final_transactions, ..Progress::default() },
            ..Status::default()
        })
    };
    let steps = [
        News::Up,
        // So light a load that the last status dates from before the last batch.
        level(0),
        News::Sealed {
            sequence: 1,
            requests: vec![load.clone().client(ReplicaId(0)).next(None, &mut Vec::new())],
            bytes: 1,
        },
        News::Log(LogEvent::Appended { chain: 1 }),
        News::Log(LogEvent::Committed { height: 1 }),
        News::Answer(Answer::Final(Receipt { sequence: 1, position: 0, outcomes: Outcomes::default() })),
        News::Log(LogEvent::Finalized { height: 1, transactions: 1, digest: 1 }),
    ];
    assert_eq!(steps.map(&mut is_drained_by), [false; 7]);
    assert!(is_drained_by(level(1)));
}
