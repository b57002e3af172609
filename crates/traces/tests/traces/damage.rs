//! Files as people really save them.

use std::io::Write;

use flate2::Compression;
use flate2::write::GzEncoder;
use rand::RngExt;
use riftbench_core::random;
use riftbench_traces::Options;

use crate::support::*;

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn utf16(text: &str, order: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(order).collect()
}

#[track_caller]
fn assert_same_events(damaged: impl AsRef<[u8]>, clean: &str, what: &str) {
    let damaged = read(damaged);
    assert_eq!(damaged.inspection().skipped, 0, "{what}");
    assert_eq!(damaged.inspection().last_time, inspect(clean).last_time, "{what}");
    let clean = read(clean);
    assert_eq!(damaged.events(), clean.events(), "{what}");
    for event in clean.events() {
        assert_eq!(damaged.content(event), clean.content(event), "{what}");
    }
}

fn rows(count: usize, text: &str) -> String {
    let rows = (0..count).map(|n| format!("{n},u{n},{},{text}\n", 1_600_000_000 + n));
    rows.fold("id,user,time,text\n".to_owned(), |file, row| file + &row)
}

#[test]
fn encodings_line_ends_and_gzip_change_nothing() {
    for name in FIXTURES {
        let clean = fixture(name);
        let marked = format!("\u{feff}{clean}");
        let (front, back) = clean.as_bytes().split_at(clean.len() / 2);
        let forms = [
            ("mark", marked.clone().into_bytes()),
            ("UTF-16LE", utf16(&marked, u16::to_le_bytes)),
            ("UTF-16BE", utf16(&marked, u16::to_be_bytes)),
            ("Windows-1252", encoding_rs::WINDOWS_1252.encode(&clean).0.into_owned()),
            ("CRLF", clean.replace('\n', "\r\n").into_bytes()),
            ("CR", clean.replace('\n', "\r").into_bytes()),
            ("no last line end", clean.trim_end().into()),
            ("empty lines", format!("\n{clean}\n  \n").into_bytes()),
            ("gzip of UTF-16", gzip(&utf16(&marked, u16::to_le_bytes))),
            ("two gzip members", [gzip(front), gzip(back)].concat()),
        ];
        for (form, bytes) in forms {
            assert_same_events(bytes, &clean, &format!("{name}, {form}"));
        }
    }
}

#[test]
fn utf16_without_a_mark_is_refused_with_advice() {
    assert_says(&refusal(utf16(&rows(1, "text"), u16::to_le_bytes)), "save it as UTF-8");
}

#[test]
fn a_stray_byte_is_read_as_windows_1252_and_counted() {
    let trace = read(b"user,text\nada,caf\xe9 d\xc3\xa9j\xc3\xa0\n");
    assert_eq!((trace.inspection().encoding, trace.inspection().repaired["non_utf8_bytes"]), ("UTF-8", 1));
    assert_eq!(texts(&trace)[0], "café déjà");
    assert_eq!(inspect(b"user,text\nada,caf\xe9\n").encoding, "windows-1252");
}

#[test]
fn characters_and_line_ends_survive_the_edges_of_buffers() {
    let clean = rows(6000, "\"🙂🙂🙂🙂🙂\n\n\n\n\n\n\n\n\n\n\n\né\"");
    for shift in 0..4 {
        let file = " ".repeat(shift * 5) + &clean.replace('\n', "\r\n");
        for trace in [read(&file), read(utf16(&format!("\u{feff}{file}"), u16::to_le_bytes))] {
            assert_eq!((trace.inspection().records, trace.warnings()), (6000, &[][..]));
            assert!(texts(&trace).iter().all(|&text| text == "🙂🙂🙂🙂🙂\n\n\n\n\n\n\n\n\n\n\n\né"));
        }
    }
}

#[test]
fn the_layout_of_a_table_changes_nothing() {
    let clean = "tweet_id,screen_name,created_at,text\n1,ada,1600000000,\"a, b\nc\"\n2,bob,1600000005,RT @ada: a\n";
    let delimited = |by: &str| clean.replace(',', by).replace(&format!("a{by} b"), "a, b");
    let (header, body) = clean.split_once('\n').unwrap();
    let forms = [
        delimited(";"),
        delimited("\t"),
        delimited(", "),
        format!("sep=;\n{}", delimited(";")),
        format!(" Tweet ID ,SCREEN_NAME,Created At,\"Text\"\n{body}"),
        format!("Tweets about \"bridges\nDate,2020-09-13\n,,,\n{clean}"),
        format!("{header},\n,,,\n\n{body},,,,\n"),
        format!("{clean}{clean}"),
        format!("```csv\n{clean}```"),
    ];
    for form in forms {
        assert_same_events(&form, clean, &form);
    }
    assert_eq!(inspect(delimited("\t")).format, "tsv");
}

#[test]
fn rounded_ids_do_not_merge_tweets() {
    for id in ["5.70E+17", "\"5,70E+17\"", "570306133677760000"] {
        let rows: String = (0..50).map(|n| format!("{id},u{n},1600000000,tweet {n}\n")).collect();
        let found = inspect(format!("tweet_id,user,time,text\n{rows}"));
        assert_eq!((found.records, found.duplicates), (50, 0), "{id}");
        assert_warns(&found, "fresh ids");
    }

    let header = "id,user_id,screen_name,in_reply_to_status_id,text";
    let found = inspect(format!("{header}\n5.7E+17,7.1E+17,ada,5.7E+17,a\n5.7E+17,7.1E+17,bob,5.7E+17,b\n"));
    assert_eq!((found.users, found.created_parents, kinds(&found)), (2, 2, [0, 0, 0, 2, 0]));
    assert_eq!(inspect("{\"id\":5.7e17,\"text\":\"a\"}\n{\"id\":5.7e17,\"text\":\"b\"}\n").records, 2);
}

#[test]
fn a_tweet_that_comes_twice_counts_once() {
    let found = inspect(fixture("api-v2.jsonl").repeat(2));
    assert_eq!((found.records, found.duplicates), (4, 4));
    let found = inspect("id,user,text\n570306133677760000,ada,a\n570306133677760000,ada,a\n");
    assert_eq!((found.records, found.duplicates), (1, 1));
}

#[test]
fn the_habits_of_data_frames_are_understood() {
    let found = inspect("id,user,in_reply_to_status_id,text\n1,ada,NaN,a\n2,bob,1.0,b\n'3,None,NA,c\n4,ada,3,d\n");
    assert_eq!((kinds(&found), found.created_parents, found.users), ([2, 0, 0, 2, 0], 0, 3));
}

#[test]
fn a_cut_off_last_record_is_skipped_with_a_warning() {
    let cuts = [("twarc.csv", 50), ("old-archive.csv", 25), ("api-v1.jsonl", 30), ("tweets.js", 30), ("higgs.txt", 6)];
    for (name, lost) in cuts {
        let clean = fixture(name);
        let found = inspect(&clean.as_bytes()[..clean.len() - lost]);
        assert_eq!((found.records, found.skipped), (inspect(&clean).records - 1, 1), "{name}");
        assert_warns(&found, "is cut off");
    }
    for ending in ["\"half a", "\"one line\nand half a"] {
        let found = inspect(format!("{}9,ada,1600000009,{ending}", rows(3, "text")));
        assert_eq!((found.records, found.skipped), (3, 1));
        assert_warns(&found, "on line 5, is cut off");
    }
}

#[test]
fn a_cut_off_gzip_stream_gives_what_it_has() {
    let packed = gzip(rows(5000, "some text").as_bytes());
    let trace = read(&packed[..packed.len() / 2]);
    assert!((1000..4000).contains(&trace.inspection().records));
    assert_warns(trace.inspection(), "gzip stream is cut off");
    assert!(texts(&trace).iter().all(|&text| text == "some text"));
}

#[test]
fn bad_records_are_counted_and_the_first_named_by_line() {
    let found =
        inspect(rows(10, "\"two\nlines\"") + "oops\n20,ada,yesterday,a\n21,ada,1600000000,a,b\n" + &"?\n".repeat(4));
    assert_eq!((found.records, found.skipped), (10, 7));
    assert_warns(&found, "line 22: the header has 4 cells, but this row has 1; line 23: \"yesterday\" is not a time");
    assert_warns(&found, "line 26: the header has 4 cells, but this row has 1; …");
}

#[test]
fn a_broken_json_record_costs_only_itself() {
    let lines = fixture("api-v1.jsonl");
    let found = inspect(lines.replacen("\"user\":{\"id_str\":\"22\",\"screen_name\":\"bob\"}}", "\"user\":", 1));
    assert_eq!((found.records, found.skipped), (3, 1));
    assert_warns(&found, "line 2: it is not valid JSON");

    let array = format!("[{}]", lines.trim().replace('\n', ",")).replace("\"id\":603", "\"id\":?");
    let spread = [fixture("tweets.js").replace("\"802\"", "\"802"), fixture("like.js").replace("\"92\",", "\"92\"")];
    for (file, records) in [(&lines[40..], 3), (&array, 3), (&spread[0], 2), (&spread[1], 2)] {
        let found = inspect(file);
        assert_eq!((found.records, found.skipped), (records, 1), "{file}");
    }
}

#[test]
fn what_is_nearly_json_is_read() {
    let clean = fixture("api-v1.jsonl");
    for form in [clean.replace("}\n", ",}\n"), clean.replace("null", "NaN"), format!("// saved by hand\n{clean}")] {
        assert_same_events(&form, &clean, &form);
    }
    assert_eq!(texts(&read(r#"{"text":"NaN, ]", "x":[-Infinity,],}"#))[0], "NaN, ]");
}

#[test]
fn half_an_emoji_does_not_cost_the_tweet() {
    let trace = read(r#"{"id":1,"text":"\\ud83d \ud83d\ude42 \ud83d"}"#);
    assert_eq!(texts(&trace)[0], "\\ud83d 🙂 \u{fffd}");
}

#[test]
fn a_stray_quotation_mark_does_not_swallow_the_next_rows() {
    let trace =
        read("user\ttext\nada\t\"so it begins\nbob\tplain\ncleo\tshe said \"hi\" twice\ndan\t\"open again\neve\tend\n");
    assert_eq!((trace.inspection().records, trace.inspection().repaired["stray_quotes"]), (5, 2));
    assert_eq!(texts(&trace)[0], "\"so it begins");
}

#[test]
fn a_quoted_cell_may_hold_marks_delimiters_and_line_ends() {
    let file = "user,text\nada,\"a \"\"b\"\", c\"\nada, \"\"\"\n\"\"\"\nada,\"half\" open\nada,\"\"\n";
    assert_eq!(texts(&read(file)), ["a \"b\", c", "\"\n\"", "half open", ""]);
}

#[test]
fn a_mostly_unreadable_file_is_refused() {
    let message = refusal(rows(2, "text") + &"3,ada,soon,text\n".repeat(3));
    assert_says(&message, "mostly unreadable, with 3 bad records of 5 (line 4: \"soon\" is not a time");
}

#[test]
fn long_text_is_cut_between_characters() {
    let trace = read(rows(1, &format!("a{}", "€".repeat(400))));
    assert_eq!(trace.inspection().repaired["cut_texts"], 1);
    assert_eq!(texts(&trace)[0], format!("a{}", "€".repeat(279)));

    let trace = read(rows(1, &"@ab ".repeat(300)));
    assert_eq!(trace.inspection().repaired["cut_mentions"], 1);
    assert_eq!((trace.events()[0].mentions, trace.events()[0].text_bytes), (32, 840));
}

#[test]
fn a_record_past_a_limit_is_refused() {
    let huge = "x".repeat(17 << 20);
    assert_says(&refusal(rows(1, &huge)), "line 2 is larger than the limit of 16 MiB");
    assert_says(&refusal(format!("{{\"text\":\"{huge}\"}}")), "line 1 is larger than the limit of 16 MiB");

    let nested =
        |levels: usize| format!("{{\"text\":\"a\",\"x\":{}{}}}", "[".repeat(levels - 1), "]".repeat(levels - 1));
    assert_eq!(inspect(nested(127)).records, 1);
    assert_says(&refusal(nested(128)), "nested deeper than the limit of 127");
}

#[test]
fn whatever_is_read_from_a_mangled_file_is_sound() {
    const NOISE: &[u8] = b"\"\n,;{}[]:\\ 09E+-/\xff\xc3\0";
    let mut readable = 0;
    for seed in 0..900 {
        let mut random = random(seed, "mangle", 0);
        let mut bytes = fixture(FIXTURES[seed as usize % FIXTURES.len()]).into_bytes();
        for _ in 0..random.random_range(1..6) {
            let at = random.random_range(0..bytes.len());
            bytes[at] = NOISE[random.random_range(0..NOISE.len())];
        }
        bytes.truncate(random.random_range(1..3 * bytes.len()));
        if let Ok(trace) = read_with(bytes, &Options::default()) {
            println!("seed {seed}");
            assert_sound(&trace);
            readable += 1;
        }
    }
    assert!(readable > 450, "only {readable} files were readable");
}
