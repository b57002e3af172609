//! From a trace to transactions.

use std::collections::BTreeSet;

use rand::RngExt;
use riftbench_core::random;
use riftbench_traces::Kind;
use riftbench_workload::twitter::{Mix, Twitter};

use crate::support::*;

#[test]
fn every_format_loops_at_the_rate_without_aborts() {
    for path in fixtures() {
        let sent = play(&calm(), demand(500, 4, 2, Some(&path))).unwrap();
        assert_eq!((sent.len(), aborted(&sent)), (1000, 0), "{path:?}");
    }
}

#[test]
fn whatever_is_read_from_a_mangled_file_replays_without_aborts() {
    let (mut random, mut read) = (random(1, "mangling", 0), 0);
    for path in fixtures().iter().cycle().take(300) {
        let mut bytes = std::fs::read(path).unwrap();
        for _ in 0..3 {
            let [to, from] = [(); 2].map(|()| random.random_range(0..bytes.len()));
            bytes[to] = bytes[from];
        }
        if let Ok(sent) = play(&calm(), demand(30, 3, 1, Some(file(bytes).path()))) {
            assert_eq!(aborted(&sent), 0, "{path:?}");
            read += 1;
        }
    }
    assert!(read > 150, "{read}");
}

#[test]
fn the_longest_tweet_with_the_most_mentions_stays_under_a_kibibyte() {
    let text: String = (0..300).map(|n| format!("@user{n} ")).collect();
    let sent = play(&calm(), demand(1, 1, 1, Some(file(format!("user,text\nme,{text}\n")).path()))).unwrap();
    assert!((900..1024).contains(&sent[0].bytes.len()), "{}", sent[0].bytes.len());
}

#[test]
fn the_recorded_pace_keeps_the_gaps_in_time_order() {
    let sent = play(&Twitter { speedup: 10.0, ..recorded() }, demand(1, 3, 60, Some(&fixture("twarc.csv")))).unwrap();
    let sent: Vec<_> = sent.iter().map(|sent| (sent.request.scheduled.second(), sent.kind())).collect();
    assert_eq!(sent, [(0, Kind::Tweet), (1, Kind::Reply), (2, Kind::Reply), (3, Kind::Quote), (4, Kind::Retweet)]);
}

#[test]
fn records_of_one_second_follow_the_direction_of_the_file() {
    for rows in ["u,1,a\nu,2,b\nu,2,c\nu,3,d\n", "u,3,d\nu,2,c\nu,2,b\nu,1,a\n"] {
        let sent = play(&calm(), demand(4, 3, 1, Some(file(format!("user,time,text\n{rows}")).path()))).unwrap();
        assert_eq!(sent.iter().map(|sent| *sent.bytes.last().unwrap()).collect::<Vec<_>>(), b"abcd");
    }
}

#[test]
fn likes_have_no_recorded_pace() {
    let refusal = play(&recorded(), demand(1, 3, 1, Some(&fixture("like.js")))).unwrap_err();
    assert!(refusal.problem.contains("holds no times"), "{refusal}");
}

#[test]
fn each_user_stays_with_one_replica() {
    let rows: String = (0..400).map(|n| format!("user{0},by {0:02}\n", n % 40)).collect();
    let sent = play(&calm(), demand(1000, 5, 1, Some(file(format!("user,text\n{rows}")).path()))).unwrap();
    for user in 0..40 {
        let own = sent.iter().filter(|sent| sent.bytes.ends_with(format!("by {user:02}").as_bytes()));
        assert_eq!(own.map(|sent| sent.origin).collect::<BTreeSet<_>>().len(), 1);
    }
    assert_eq!(sent.iter().map(|sent| sent.origin).collect::<BTreeSet<_>>().len(), 5);
}

#[test]
fn an_export_replays_as_the_load_that_it_came_from() {
    let (twitter, export) = (Twitter { mix: Mix([0.4, 0.2, 0.05, 0.15, 0.2, 0.1, 0.05, 0.0]), ..calm() }, file(""));
    twitter.export(&demand(1000, 4, 3, None), export.as_file()).unwrap();
    let trace = calm().trace(export.path()).unwrap();
    let found = trace.inspection();
    assert_eq!((found.format, found.records, trace.warnings()), ("riftbench", 3000, &[][..]));
    assert!(found.kinds[&Kind::Edit] > 0 && found.kinds[&Kind::Delete] > 0);

    let generated = play(&twitter, demand(1000, 4, 3, None)).unwrap();
    let replayed = play(&recorded(), demand(1, 7, 3, Some(export.path()))).unwrap();
    assert_eq!((replayed.len(), aborted(&replayed)), (3000, 0));
    for (generated, replayed) in generated.iter().zip(&replayed) {
        assert_eq!(generated.request, replayed.request);
        if !matches!(generated.kind(), Kind::Like | Kind::Delete) {
            assert!(replayed.bytes.ends_with(&generated.bytes[generated.bytes.len() - 100..]));
        }
    }
}
