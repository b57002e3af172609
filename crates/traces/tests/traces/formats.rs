//! Each format, undamaged.

use riftbench_traces::{Error, Options, Trace};

use crate::support::*;

#[test]
fn each_format_gives_its_counts() {
    // Kinds, users, created parents, first time and span.
    let expected = [
        ("csv", [1, 1, 1, 2, 0], 3, 1, Some(("2022-03-14T09:00:00Z", 40.0))),
        ("csv", [2, 1, 0, 1, 0], 1, 1, Some(("2013-05-20T18:00:00Z", 180.0))),
        ("csv", [1, 1, 1, 1, 0], 3, 0, Some(("2018-01-09T12:00:00Z", 9.0))),
        ("csv", [1, 1, 1, 1, 0], 3, 2, Some(("2016-10-20T01:00:00Z", 3.0))),
        ("api-v1", [1, 1, 1, 1, 0], 3, 1, Some(("2016-11-16T14:00:00Z", 30.0))),
        ("api-v2", [1, 1, 1, 1, 0], 3, 1, Some(("2021-09-22T16:00:00Z", 30.0))),
        ("archive", [1, 1, 0, 1, 0], 1, 1, Some(("2020-02-01T10:00:00Z", 20.0))),
        ("archive", [0, 0, 0, 0, 3], 1, 3, None),
        ("higgs", [1, 2, 0, 1, 0], 4, 1, Some(("2012-07-01T00:02:52Z", 100.0))),
        ("json", [1, 1, 1, 1, 0], 4, 1, Some(("2021-06-07T08:00:00Z", 45.0))),
        ("csv", [1, 0, 1, 2, 0], 3, 0, Some(("2020-11-09T12:00:00Z", 50.0))),
        ("csv", [3, 1, 0, 0, 0], 3, 0, Some(("2009-05-30T14:00:00Z", 25.0))),
        ("csv", [2, 0, 0, 3, 0], 3, 1, Some(("2019-08-14T17:30:00Z", 240.0))),
    ];
    for (name, expected) in FIXTURES.into_iter().zip(expected) {
        let found = inspect(fixture(name));
        let times = found.first_time.as_deref().zip(found.span_seconds);
        assert_eq!((found.format, kinds(&found), found.users, found.created_parents, times), expected, "{name}");
        assert_eq!((found.records, found.skipped), (expected.1.iter().sum(), 0), "{name}");
    }
}

#[test]
fn the_chosen_columns_are_reported() {
    let found = inspect(fixture("twarc.csv"));
    let chosen = ["id", "user", "time", "retweet_of"].map(|field| found.columns[field].as_str());
    assert_eq!(chosen, ["id", "author_id", "created_at", "referenced_tweets.retweeted.id"]);
    assert_says(&found.to_string(), "user = \"author_id\"");
    assert_eq!(found.warnings, [""; 0]);

    let json = serde_json::to_value(&found).unwrap();
    assert_eq!((&json["records"], &json["kinds"]["reply"], &json["kinds"]["like"]), (&5.into(), &2.into(), &0.into()));
}

#[test]
fn a_user_a_date_and_a_text_are_enough() {
    let found =
        inspect("username,date,time,tweet\nada,2020-05-01,10:00:00,hello\nbob,2020-05-01,10:00:07,RT @ada: hello\n");
    assert_eq!((kinds(&found), found.created_parents, found.span_seconds), ([1, 1, 0, 0, 0], 0, Some(7.0)));
}

#[test]
fn a_mapping_names_the_columns_that_cannot_be_guessed() {
    let file = "Wer;Wann;Was\nada;2020-05-01 10:00;hallo\nbob;2020-05-01 10:01;RT @ada: hallo\n";
    assert_says(&refusal(file), "`workload.columns` must say which of \"Wer\", \"Wann\", \"Was\"");

    let trace = read_with(file, &mapping(&[("user", "wer"), ("time", "Wann"), ("text", "WAS")])).unwrap();
    let found = trace.inspection();
    assert_eq!((kinds(found), found.users, found.span_seconds), ([1, 1, 0, 0, 0], 2, Some(60.0)));

    let error = read_with(file, &mapping(&[("user", "Who"), ("time", "Wann")])).unwrap_err();
    assert_says(&error.to_string(), "`workload.columns.user` is \"Who\"");

    let overridden = read_with(fixture("twarc.csv"), &mapping(&[("user", "conversation_id")])).unwrap();
    assert_eq!(overridden.inspection().users, 4);
    assert_warns(read_with(fixture("like.js"), &mapping(&[("user", "a")])).unwrap().inspection(), "was ignored");
}

#[test]
fn json_may_be_an_array_or_spread_over_lines() {
    let lines = fixture("api-v1.jsonl");
    let values: Vec<serde_json::Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let spread: String = values.iter().map(|value| format!("{value:#}\n")).collect();
    for file in [serde_json::to_string(&values).unwrap(), serde_json::to_string_pretty(&values).unwrap(), spread] {
        assert_eq!(inspect(file), inspect(&lines));
    }
}

#[test]
fn a_higgs_list_may_have_a_header_and_commas() {
    let list = fixture("higgs.txt");
    assert_eq!(inspect(format!("userA,userB,timestamp,interaction\n{}", list.replace(' ', ","))), inspect(list));
}

#[test]
fn what_is_no_trace_is_refused_with_the_reason() {
    assert_says(&refusal(" \n"), "it is empty");
    assert_says(&refusal("id,user,text\n"), "no records");
    assert_says(&refusal("window.YTD.like.part0 = [ ]"), "no records");
    assert_says(&refusal(b"PK\x03\x04rest"), "ZIP archive");
    assert_says(&refusal("Dear diary\nnothing happened\n"), "not recognised");
    assert_says(&refusal("{\"id\":1,\"name\":\"ada\"}\n"), "not a tweet");
    assert_says(&refusal("{\"format\":\"riftbench-trace\",\"version\":2}\n"), "format version 2");
    assert!(matches!(Trace::read("no/such/file".as_ref(), &Options::default()), Err(Error::Read { .. })));
}
