//! Tables that do not name their columns.

use rand::seq::SliceRandom;
use riftbench_core::random;

use crate::support::*;

const ROWS: [[&str; 7]; 3] = [
    ["1300000000000000001", "ada", "2020-09-01 10:00:00", "the bridge, closed again", "en", "positive", "3"],
    ["1300000000000000002", "bob", "2020-09-01 10:00:30", "RT @ada: the bridge", "de", "negative", "0"],
    ["1300000000000000003", "ada", "2020-09-01 10:01:00", "open", "fr", "neutral", "7"],
];

fn table(order: &[usize], delimiter: &str) -> String {
    let line = |row: &[&str; 7]| order.iter().map(|&at| format!("\"{}\"", row[at])).collect::<Vec<_>>().join(delimiter);
    ROWS.iter().map(|row| line(row) + "\n").collect()
}

#[track_caller]
fn assert_whole(file: &str, pairs: &[(&str, &str)]) {
    let found = inspect_with(file, pairs);
    let counts = (kinds(&found), found.users, found.span_seconds, found.skipped);
    assert_eq!(counts, ([2, 1, 0, 0, 0], 2, Some(60.0), 0), "{file}");
}

#[test]
fn columns_are_told_by_their_cells_in_any_order() {
    for seed in 0..60 {
        let mut order: Vec<_> = (0..7).collect();
        order.shuffle(&mut random(seed, "columns", 0));
        let file = table(&order, [",", "\t", ";", "|"][seed as usize % 4]);
        assert_whole(&file, &[]);
        let found = inspect(&file);
        let chosen =
            ["id", "user", "time", "text"].map(|field| order[found.columns[field].parse::<usize>().unwrap() - 1]);
        assert_eq!(chosen, [0, 1, 2, 3], "{file}");
        assert_warns(&found, "guessed from their cells");
    }
}

#[test]
fn unix_times_numbered_users_kinds_and_clocks_are_told_too() {
    assert_whole("901,1600000000,17,a b\n902,1600000030,28,RT @ada: a\n903,1600000060,17,c d\n", &[]);
    assert_whole("ada,tweet,1600000000\nbob,retweet,1600000030\nada,tweet,1600000060\n", &[]);
    let split =
        "2020-09-01,12:00:00,+0200,ada,a b\n2020-09-01,11:00:30,+0100,bob,RT @ada\n2020-09-01,10:01,UTC,ada,c\n";
    assert_whole(split, &[]);
    assert_whole("ada,44075.5,a b\nbob,44075.5003472,RT @ada: a\nada,44075.5006944,c d\n", &[]);
    for separator in [",", ".", " "] {
        let grouped =
            table(&[0, 1, 2, 3], ";").replace("1300000000000000", &"1_300_000_000_000_000_".replace('_', separator));
        assert_whole(&grouped, &[]);
    }
    assert_eq!(inspect("7,ada,2020-09-01,all alone\n").records, 1);
}

#[test]
fn a_title_or_a_header_that_only_counts_is_no_record() {
    let body = table(&[0, 1, 2, 3], ",");
    for top in ["0,1,2,3\n", "V1,V2,V3,V4\n", "My tweets\n\n", "Saved,,2020-09-02,\n"] {
        assert_whole(&format!("{top}{body}"), &[]);
    }
    assert_warns(&inspect(format!("My tweets\n{body}")), "taken for a title: 1");
}

#[test]
fn a_damaged_first_record_is_reported() {
    let found = inspect(format!("1300000000000000000,eve,soon,hello there\n{}", table(&[0, 1, 2, 3], ",")));
    assert_eq!((found.records, found.skipped), (3, 1));
    assert_warns(&found, "line 1: \"soon\" is not a time");
}

#[test]
fn a_guessed_id_drops_only_true_repeats() {
    let rows: String = (0..300).map(|n| format!("{},ada,2020-09-01,tweet {n}\n", 1000 + n % 250)).collect();
    let found = inspect(format!("{rows}1000,ada,2020-09-01,tweet 0\n"));
    assert_eq!((found.records, found.duplicates, found.repaired["shared_ids"]), (300, 1, 50));
}

#[test]
fn columns_are_named_by_position_or_by_their_first_cell() {
    let body = table(&[0, 1, 2, 3], ",");
    let positions = [("id", "1"), ("user", "2"), ("time", "#3"), ("text", "4")];
    for top in ["", "Nr,Wer,Wann,Was\n", "id,name,date,tweet\n"] {
        assert_whole(&format!("{top}{body}"), &positions);
        assert_eq!(inspect_with(format!("{top}{body}"), &positions).warnings, [""; 0]);
    }
    assert_whole(&body, &[("user", "ada"), ("time", ROWS[0][2]), ("text", ROWS[0][3])]);
    assert_eq!(inspect_with(table(&[1, 2, 3, 4], ","), &[("user", "4")]).users, 3);
    assert_eq!(inspect_with("ada,hello\nbob,hi\n", &[("user", "1"), ("text", "2")]).records, 2);

    for wrong in ["0", "5", "author"] {
        let error = read_with(&body, &mapping(&[("user", wrong)])).unwrap_err();
        assert_says(&error.to_string(), "a position from 1 to 4");
    }
}

#[test]
fn cells_that_show_no_tweets_are_refused() {
    for file in [
        "1,2,3\n4,5,6\n",
        "2020-01-01,3.5,17\n2020-01-02,4.5,18\n",
        "Well, I never\nNo, nor I\n",
        "Wer,Was\nada,hi @bob\nbob,hi @ada\n",
    ] {
        assert_says(&refusal(file), "not recognised");
    }
}
