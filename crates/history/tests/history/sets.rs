//! Histories of a set.

use riftbench_history::set::{Flaw, Tally, Waits};
use riftbench_history::{Limits, Recorded};

/// Each operation is its start in milliseconds, its node, `f`, `value` and `outcome`. It takes a millisecond.
fn read(operations: &[(u64, u16, &str, &str, &str)]) -> Result<Tally, String> {
    let line = |(ms, node, f, value, outcome): &(u64, u16, &str, &str, &str)| {
        let times = format!(r#""start_us":{},"end_us":{}"#, ms * 1000, ms * 1000 + 1000);
        format!(r#"{{{times},"client":0,"node":{node},"f":"{f}","value":{value},"outcome":"{outcome}"}}"#) + "\n"
    };
    let (lines, count) = (String::from_iter(operations.iter().map(line)), operations.len());
    let text = format!("{{\"format\":1,\"history\":\"g-set\"}}\n{lines}{{\"operations\":{count}}}\n");
    match Recorded::parse(text.as_bytes(), &Limits::default()).map_err(|error| error.to_string())? {
        Recorded::Set(tally) => Ok(tally),
        Recorded::Registers(_) => panic!("it is a set's"),
    }
}

/// Node 0 acknowledges 1 and 2, fails 3, and never answers 4. Then nodes 0 and 1 end so.
fn ending(first: &str, second: &str) -> Tally {
    let adds = [
        (0, 0, "add", "1", "ok"),
        (1, 0, "add", "2", "ok"),
        (2, 0, "add", "3", "failed"),
        (3, 0, "add", "4", "unknown"),
    ];
    read(&[&adds[..], &[(9, 0, "final-read", first, "ok"), (9, 1, "final-read", second, "ok")]].concat()).unwrap()
}

#[test]
fn all_must_end_with_what_was_acknowledged_or_seen_and_with_nothing_else() {
    for both in ["[[1,2]]", "[[4,4],[2,2],[1,1]]"] {
        assert_eq!((ending(both, both).flaw(), ending(both, both).lost()), (None, Some(0)));
    }
    assert_eq!([ending("[[1,2]]", "[[2,2]]").lost(), ending("[[1,1]]", "[[2,2]]").lost()], [Some(1), Some(2)]);
    let half_seen = ending("[[1,2],[4,4]]", "[[1,2]]");
    assert!(
        matches!(half_seen.flaw(), Some(Flaw::Lost(why)) if why.starts_with("4 was never"))
            && half_seen.lost() == Some(0)
    );
    for invented in ["[[1,3]]", "[[0,2]]", "[[1,2],[5,4294967295]]"] {
        assert!(matches!(ending(invented, invented).flaw(), Some(Flaw::Invented(_))), "{invented}");
    }
}

#[test]
fn a_write_is_seen_by_all_once_the_last_read_without_it_has_begun() {
    let tally = read(&[
        (0, 0, "add", "1", "ok"),
        (10, 0, "add", "2", "ok"),
        (21, 1, "read", "[[1,1]]", "ok"),
        (31, 1, "read", "[[2,2]]", "ok"),
        (50, 1, "read", "[]", "unknown"),
        (60, 1, "final-read", "[[1,2]]", "ok"),
        (70, 1, "final-read", "[]", "unknown"),
    ]);
    assert_eq!(tally.unwrap().waits(), Some(Waits { p50_ms: 10.0, p99_ms: 30.0, max_ms: 30.0 }));
}

#[test]
fn a_history_that_could_not_show_a_loss_does_not_pass() {
    let (add, end) = ((0, 0, "add", "1", "ok"), (5, 0, "final-read", "[[1,1]]", "ok"));
    for operations in
        [&[add][..], &[(5, 0, "final-read", "[]", "ok")], &[add, end, (5, 1, "final-read", "[]", "failed")]]
    {
        assert!(matches!(read(operations).unwrap().flaw(), Some(Flaw::Empty(_))), "{operations:?}");
    }
    assert!(read(&[add, add]).err().unwrap().contains("adds the same number"));
    assert!(read(&[(0, 0, "read", "[[2,1]]", "ok")]).err().unwrap().contains("a range ends before it starts"));
}

#[test]
fn a_read_may_overlap_the_write_of_what_it_has_but_not_end_before_it() {
    let flaw = |sent| {
        let (first, early) = ((0, 0, "add", "1", "ok"), (10, 1, "read", "[[1,2]]", "ok"));
        read(&[first, early, (sent, 0, "add", "2", "ok"), (20, 1, "final-read", "[[1,2]]", "ok")]).unwrap().flaw()
    };
    assert_eq!([flaw(11), flaw(12)], [None, Some(Flaw::Invented("a read had 2 before any client added it".into()))]);
}
