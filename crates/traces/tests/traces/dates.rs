//! The spellings of time.

use riftbench_traces::{DateOrder, Options};

use crate::support::*;

fn table(times: &[&str]) -> String {
    times.iter().fold("user;time;text\n".to_owned(), |file, time| format!("{file}ada;{time};hello\n"))
}

fn range(times: &[&str], options: &Options) -> [String; 2] {
    let found = read_with(table(times), options).unwrap().inspection().clone();
    [found.first_time.unwrap(), found.last_time.unwrap()]
}

#[test]
fn every_spelling_gives_the_same_instant() {
    let spellings = [
        "2016-09-26T17:52:00Z",
        "2016-09-26T23:22:00.000+05:30",
        "2016-09-26 17:52",
        "2016-09-26 17:52:00 UTC",
        "2016-09-26 10:52:00 -0700",
        "2016-09-26 19:52:00+02",
        "2016/09/26 17:52:00",
        "Mon Sep 26 17:52:00 +0000 2016",
        "Mon Sep 26 10:52:00 PDT 2016",
        "Mon Sep\u{a0}26 17:52:00 +0000 2016",
        "Mon, 26 Sep 2016 17:52:00 GMT",
        "September 26, 2016 at 05:52PM",
        "26-Sep-16 17:52",
        "26/09/2016 17:52",
        "26.09.2016, 17:52:00",
        "9/26/16 5:52 PM",
        "1474912320",
        "1474912320.0",
        "1474912320000",
        "1474912320000000",
        "1474912320000000000",
        "1.47491232E+12",
        "20160926175200",
        "42639.7444444",
    ];
    for spelling in spellings {
        assert_eq!(range(&[spelling], &recorded())[0], "2016-09-26T17:52:00Z", "{spelling}");
    }
}

#[test]
fn one_telling_date_settles_the_whole_file() {
    assert_eq!(range(&["01/02/2024", "13/02/2024"], &recorded()), ["2024-02-01T00:00:00Z", "2024-02-13T00:00:00Z"]);
    assert_eq!(range(&["01/02/2024", "02/13/2024"], &recorded()), ["2024-01-02T00:00:00Z", "2024-02-13T00:00:00Z"]);
    assert_eq!(range(&["03/03/2024"], &recorded())[0], "2024-03-03T00:00:00Z");
}

#[test]
fn an_open_order_is_refused_where_gaps_are_replayed_and_otherwise_warned_of() {
    let file = table(&["01/02/2024 10:00", "02/02/2024 10:00"]);
    let message = read_with(&file, &recorded()).unwrap_err().to_string();
    assert_says(&message, "\"01/02/2024 10:00\" on line 2");
    assert_says(&message, "`workload.date_order`");
    assert_warns(&inspect(&file), "`workload.date_order`");

    for (order, days) in [(DateOrder::DayFirst, 1.0), (DateOrder::MonthFirst, 31.0)] {
        let trace = read_with(&file, &Options { date_order: Some(order), ..recorded() }).unwrap();
        assert_eq!((trace.inspection().span_seconds, trace.warnings()), (Some(days * 86_400.0), &[][..]));
    }
}

#[test]
fn both_orders_in_one_file_are_refused_until_the_setting_picks_one() {
    let file = table(&["13/02/2024", "02/14/2024", "15/02/2024"]);
    assert_says(&refusal(&file), "`workload.date_order`");
    let trace = read_with(&file, &Options { date_order: Some(DateOrder::DayFirst), ..recorded() }).unwrap();
    assert_eq!((trace.inspection().records, trace.inspection().skipped), (2, 1));
}

#[test]
fn a_record_with_no_time_takes_that_of_its_neighbour() {
    let trace = read(table(&["", "1600000000", "1600000009", "NA"]));
    assert_eq!(trace.inspection().repaired["missing_times"], 2);
    assert_eq!(trace.events().iter().map(|event| event.micros / 1_000_000).collect::<Vec<_>>(), [0, 0, 9, 9]);
}
