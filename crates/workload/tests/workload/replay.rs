//! From a trace to transactions.

use std::collections::BTreeSet;
use std::time::Duration;

use riftbench_workload::trace::export;
use riftbench_workload::{Kind, Load, Mix, Settings};

use crate::support::*;

#[test]
fn every_format_loops_at_the_rate_without_aborts() {
    for name in FIXTURES {
        let sent = play(&plan(&calm(500), Some(read(fixture(name))), 4, 2), 4);
        assert_eq!((sent.len(), aborted(&sent)), (1000, 0), "{name}");
    }
}

#[test]
fn the_recorded_pace_keeps_the_gaps_in_time_order() {
    let load = plan(&Settings { speedup: 10.0, ..recorded() }, Some(read(fixture("twarc.csv"))), 3, 60);
    let sent: Vec<_> = play(&load, 3).iter().map(|sent| (sent.request.scheduled.second(), sent.request.kind)).collect();
    assert_eq!(sent, [(0, Kind::Tweet), (1, Kind::Reply), (2, Kind::Reply), (3, Kind::Quote), (4, Kind::Retweet)]);
}

#[test]
fn records_of_one_second_follow_the_direction_of_the_file() {
    for rows in ["u,1,a\nu,2,b\nu,2,c\nu,3,d\n", "u,3,d\nu,2,c\nu,2,b\nu,1,a\n"] {
        let sent = first_pass(read(format!("user,time,text\n{rows}")));
        assert_eq!(sent.iter().map(|sent| *sent.bytes.last().unwrap()).collect::<Vec<_>>(), b"abcd");
    }
}

#[test]
fn likes_have_no_recorded_pace() {
    let trace = Some(read(fixture("like.js")).into());
    let error = Load::new(&recorded(), trace, 3, Duration::from_secs(1), 1, &|_, _| 0).unwrap_err();
    assert_says(&error.to_string(), "holds no times");
}

#[test]
fn each_user_stays_with_one_replica() {
    let rows: String = (0..400).map(|n| format!("user{0},by {0:02}\n", n % 40)).collect();
    let sent = play(&plan(&calm(1000), Some(read(format!("user,text\n{rows}"))), 5, 1), 5);
    for user in 0..40 {
        let own = sent.iter().filter(|sent| sent.has_text(&format!("by {user:02}")));
        assert_eq!(own.map(|sent| sent.origin).collect::<BTreeSet<_>>().len(), 1);
    }
    assert_eq!(sent.iter().map(|sent| sent.origin).collect::<BTreeSet<_>>().len(), 5);
}

#[test]
fn an_export_replays_as_the_load_that_it_came_from() {
    let settings = Settings { mix: Mix { edit: 0.1, delete: 0.05, ..Mix::default() }, ..calm(1000) };
    let mut file = Vec::new();
    export(&settings, 4, Duration::from_secs(3), 1, &mut file).unwrap();
    let trace = read(file);
    let found = trace.inspection();
    assert_eq!((found.format, found.records, trace.warnings()), ("riftbench", 3000, &[][..]));
    assert!(found.kinds[&Kind::Edit] > 0 && found.kinds[&Kind::Delete] > 0);

    let (generated, replayed) = (play(&plan(&settings, None, 4, 3), 4), play(&plan(&recorded(), Some(trace), 7, 3), 7));
    assert_eq!((replayed.len(), aborted(&replayed)), (3000, 0));
    for (generated, replayed) in generated.iter().zip(&replayed) {
        assert_eq!(generated.request, replayed.request);
        if !matches!(generated.request.kind, Kind::Like | Kind::Delete) {
            assert!(replayed.bytes.ends_with(&generated.bytes[generated.bytes.len() - 100..]));
        }
    }
}
