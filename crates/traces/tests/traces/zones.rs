//! Time zones, in a time and beside it.

use riftbench_traces::Inspection;

use crate::support::*;

fn zoned(time: &str, zone: &str) -> Inspection {
    inspect(format!("user|time|timezone|text\nada|{time}|{zone}|hello\n"))
}

#[track_caller]
fn assert_utc(time: &str, zone: &str, expected: &str) {
    let found = zoned(time, zone);
    assert_eq!((&found.first_time.unwrap()[11..16], found.warnings), (expected, vec![]), "{time} in {zone}");
}

#[test]
fn a_zone_is_honoured_after_the_time_and_in_its_own_column() {
    // Noon on 15 July.
    let zones = [
        ("+0200", "10:00"),
        ("-03", "15:00"),
        ("UTC+5:30", "06:30"),
        ("GMT+0200 (Central European Summer Time)", "10:00"),
        ("AEST", "02:00"),
        ("America/Lima", "17:00"),
        ("europe/berlin", "10:00"),
        ("W. Europe Daylight Time", "10:00"),
        ("W. Europe Standard Time", "10:00"),
        ("GMT Summer Time", "11:00"),
        ("Eastern Daylight Time", "16:00"),
        ("AUS Eastern Standard Time", "02:00"),
        ("India Standard Time", "06:30"),
        ("Pacific Daylight Time (Mexico)", "19:00"),
        ("Coordinated Universal Time", "12:00"),
        ("(UTC-05:00) Eastern Time (US & Canada)", "16:00"),
    ];
    for (zone, expected) in zones {
        assert_utc(&format!("2021-07-15 12:00:00 {zone}"), "", expected);
        assert_utc("2021-07-15 12:00:00", zone, expected);
    }
    for (zone, expected) in [("200", "10:00"), ("-700", "19:00"), ("5.5", "06:30"), ("-18000", "17:00"), ("0", "12:00")]
    {
        assert_utc("2021-07-15 12:00:00", zone, expected);
    }
}

#[test]
fn every_local_spelling_takes_the_column_and_no_absolute_one_does() {
    for time in ["15/07/2021 12:00", "Jul 15, 2021 · 12:00 p.m.", "20210715120000", "44392.5"] {
        assert_eq!(zoned(time, "+02:00").first_time.unwrap(), "2021-07-15T10:00:00Z", "{time}");
    }
    for time in ["2021-07-15T12:00:00Z", "Thu Jul 15 12:00:00 +0000 2021", "1626350400"] {
        assert_utc(time, "+02:00", "12:00");
        assert_utc(time, "Quito", "12:00");
    }
}

#[test]
fn the_date_decides_between_summer_and_winter() {
    assert_utc("2021-01-15 12:00", "Europe/Berlin", "11:00");
    assert_utc("2021-10-31 02:30 W. Europe Daylight Time", "", "00:30");
    assert_utc("2021-10-31 02:30 W. Europe Standard Time", "", "01:30");
    assert_utc("2021-03-28 02:30", "Europe/Berlin", "01:30");

    let found =
        inspect("user,time,tz,text\nada,01/07/2021 12:00,Europe/Berlin,a\nada,13/07/2021 12:00,Europe/Berlin,b\n");
    assert_eq!(found.first_time.unwrap(), "2021-07-01T10:00:00Z");
}

#[test]
fn the_column_settles_a_name_that_is_translated_or_ambiguous() {
    assert_utc("2021-07-15 12:00:00 Mitteleuropäische Sommerzeit", "+0200", "10:00");
    assert_utc("2021-07-15 12:00:00 IST", "+0530", "06:30");
    assert_utc("2021-07-15 12:00:00 CST", "+0800", "04:00");
    assert_utc("2021-01-15 12:00:00 CST", "-0500", "18:00");
}

#[test]
fn a_zone_that_is_not_honoured_is_named() {
    for (after, beside) in [("Hora de verano romance", ""), ("IST", ""), ("", "Middle Earth"), ("", "300")] {
        let found = zoned(&format!("2021-07-15 12:00:00 {after}"), beside);
        assert_eq!(found.first_time.as_deref(), Some("2021-07-15T12:00:00Z"));
        assert_warns(&found, &format!("read as UTC: 1 (\"{after}{beside}\")"));
    }
}

#[test]
fn a_date_a_clock_and_a_zone_can_be_mapped_in_tables_and_in_json() {
    let pairs = [("time", "Tag"), ("clock", "Uhr"), ("zone", "Ort")];
    let json = r#"{"user":"ada","text":"a","Tag":"2021-07-15","Uhr":"12:00","Ort":"Asia/Tokyo"}"#;
    for file in ["user,text,Tag,Uhr,Ort\nada,a,2021-07-15,12:00,Asia/Tokyo\n", json] {
        assert_eq!(inspect_with(file, &pairs).first_time.unwrap(), "2021-07-15T03:00:00Z");
    }
    let by_date = inspect_with(fixture("twint.csv"), &[("time", "date")]);
    assert_eq!(by_date.first_time.unwrap(), "2020-11-09T11:00:00Z");
}

#[test]
fn a_zone_in_the_name_of_the_column_is_honoured() {
    let found = inspect("Date (UTC+2),User,Text\n2021-07-15 12:00,ada,a\n");
    assert_eq!(found.first_time.unwrap(), "2021-07-15T10:00:00Z");
}

#[test]
fn zones_under_an_unknown_name_are_pointed_out_unless_the_times_have_their_own() {
    let json = r#"{"user":"ada","text":"a","time":"2021-07-15 12:00","Ort":"+09:00"}"#;
    for file in ["user,text,time,Ort\nada,a,2021-07-15 12:00,Tokyo Standard Time\n", json] {
        assert_warns(&inspect(file), "though \"Ort\" holds zones; `workload.columns.zone`");
        assert_eq!(inspect(file.replace("12:00", "12:00 UTC")).warnings, [""; 0]);
    }
}
