use std::time::Duration;

use riftbench_core::observe::Reaction;
use riftbench_report::Fate::{self, *};
use riftbench_scenario::Source;

use super::*;

const ONE: Option<ReplicaId> = Some(ReplicaId(1));

fn listener(keys: &str) -> Listener {
    let scenario = Source::parse("test", &format!("replicas = 3\nduration = 60\nnetwork.latency = '30ms'\n{keys}"));
    let world = Arc::new(World::new(&scenario.unwrap().resolve().unwrap(), 1).unwrap());
    world.begin(Time::ZERO);
    Listener::new(&world).with_window(Some(Time::ZERO..Time::from_secs(10)))
}

fn hear(listener: &mut Listener, ms: u64, replica: u16, note: Note) {
    listener.hear(&Report {
        replica: ReplicaId(replica),
        time: Time::from_micros(ms * 1000),
        news: News::Note(note.into()),
    });
}

fn sent(id: u64, to: Option<ReplicaId>) -> Note {
    Note::Sent { id, to, kind: "ping".into(), bytes: 1, words: String::new() }
}

fn got(id: u64, held_ms: u64, is_copy: bool, stops: bool) -> Note {
    let reaction = Reaction { stops, commits: None };
    Note::Got { id, from: ReplicaId(0), held: Duration::from_millis(held_ms), is_copy, reaction }
}

fn rows(mut listener: Listener, end_ms: u64) -> Vec<(f64, u16, Option<f64>, Fate)> {
    listener.wants(Time::from_micros(end_ms * 1000));
    listener.window().unwrap().0.messages.iter().map(|it| (it.sent_ms, it.to, it.ended_ms, it.fate)).collect()
}

#[test]
fn of_equal_messages_the_one_arrives_that_fits_the_delay() {
    let mut listener = listener("");
    [0, 100, 200, 220].into_iter().for_each(|ms| hear(&mut listener, ms, 0, sent(7, ONE)));
    hear(&mut listener, 230, 1, got(7, 0, false, false));
    hear(&mut listener, 250, 1, Note::Dropped { id: 7, from: ReplicaId(0) });
    let expected = [
        (0.0, 1, None, Lost),
        (100.0, 1, None, Lost),
        (200.0, 1, Some(230.0), Delivered),
        (220.0, 1, Some(250.0), Dropped),
    ];
    assert_eq!(rows(listener, 5000), expected);
}

#[test]
fn a_copy_is_a_row_of_its_own_and_merged_messages_arrive_together() {
    let mut listener = listener("");
    [0, 1, 500].into_iter().for_each(|ms| hear(&mut listener, ms, 0, sent(7, ONE)));
    hear(&mut listener, 30, 1, got(7, 0, false, false));
    hear(&mut listener, 530, 1, got(7, 500, true, false));
    let at = |sent, ended| (sent, 1, Some(ended), Delivered);
    assert_eq!(rows(listener, 5000), [at(0.0, 30.0), at(0.0, 530.0), at(1.0, 30.0), (500.0, 1, None, Lost)]);
}

#[test]
fn a_broadcast_is_lost_behind_a_cut_but_not_where_a_replica_stopped_it_or_the_run_ended() {
    let mut listener = listener("fault = [{ kind = 'partition', start = 1, end = 2, groups = [2, 1] }]");
    for (id, ms, stops) in [(1, 0, true), (2, 1000, true), (3, 3000, false), (4, 4950, false)] {
        hear(&mut listener, ms, 0, sent(id, None));
        hear(&mut listener, ms + 30, 1, got(id, 0, false, stops));
    }
    let to_two = rows(listener, 5000).into_iter().filter(|row| row.1 == 2).map(|row| (row.0, row.3));
    assert_eq!(Vec::from_iter(to_two), [(1000.0, Lost), (3000.0, Lost), (4950.0, Open)]);
}

#[test]
fn a_stretch_with_too_many_messages_is_cut_and_says_so() {
    let mut listener = listener("");
    (0..window::MOST_MESSAGES as u64).for_each(|id| hear(&mut listener, id / 100, 0, sent(id, None)));
    listener.wants(Time::from_secs(20));
    let (diagram, note) = listener.window().unwrap();
    assert_eq!(diagram.messages.len(), window::MOST_MESSAGES);
    assert_eq!(note.unwrap(), "messages.csv ends at 1 s, as it holds at most 200000 messages");
}
