//! Files that are not in Unicode.

use encoding_rs::{BIG5, EUC_KR, GBK, ISO_8859_2, KOI8_R, MACINTOSH, SHIFT_JIS, WINDOWS_1251};
use riftbench_traces::{CodePage, Options, Trace};

use crate::support::*;

fn table(text: &str) -> String {
    format!("user|time|text\nada|1600000000|{text}\n")
}

fn read_as(content: impl AsRef<[u8]>, name: &str) -> Trace {
    read_with(content, &encoded(name)).unwrap()
}

fn encoded(name: &str) -> Options {
    Options { encoding: Some(name.into()), ..Options::default() }
}

#[test]
fn a_named_code_page_gives_the_true_text() {
    // In Shift JIS, the second bytes of these two are `\` and `|`.
    let cases = [
        ("cp932", SHIFT_JIS, "表ポ"),
        ("Shift-JIS", SHIFT_JIS, "表ポ"),
        ("1251", WINDOWS_1251, "мост закрыт"),
        ("koi8_r", KOI8_R, "мост закрыт"),
        ("latin-2", ISO_8859_2, "żółw"),
        ("GB2312", GBK, "桥关了"),
        ("big5", BIG5, "功夫"),
        ("cp949", EUC_KR, "다리"),
        ("mac_roman", MACINTOSH, "café"),
    ];
    for (name, encoding, text) in cases {
        for file in [table(text), format!(r#"{{"user":"ada","time":1600000000,"text":"{text}"}}"#)] {
            let trace = read_as(encoding.encode(&file).0, name);
            assert_eq!((trace.inspection().encoding, trace.warnings()), (encoding.name(), &[][..]), "{name}");
            assert_eq!(texts(&trace)[0], text, "{name}");
        }
    }
    assert_eq!(texts(&read_as(b"user,text\nada,caf\x82\n", "cp850"))[0], "café");
}

#[test]
fn every_numbered_code_page_that_is_accepted_can_be_read() {
    let known: Vec<_> = (400..1000).filter_map(|number| CodePage::named(&number.to_string())).collect();
    assert!(known.len() > 20);
    for page in known {
        assert_eq!(read_as(table("hello"), page.name()).inspection().encoding, page.name());
    }
}

#[test]
fn a_character_of_two_bytes_survives_the_edges_of_buffers() {
    let text = "表".repeat(100);
    for shift in ["", " "] {
        let file = format!("{shift}user,text\n{}", format!("ada,{text}\n").repeat(1500));
        assert_eq!(texts(&read_as(SHIFT_JIS.encode(&file).0, "sjis")), [&text; 1500]);
    }
}

#[test]
fn a_code_page_that_is_missing_wrong_or_unknown_is_named() {
    let file = table("мост");
    assert_warns(&inspect(WINDOWS_1251.encode(&file).0), "`workload.encoding` names another code page");
    assert_warns(read_as(WINDOWS_1251.encode(&file).0, "utf-8").inspection(), "do not fit the encoding");
    assert_warns(read_as(&file, "cp1251").inspection(), "looks like UTF-8");

    let marked = read_as(format!("\u{feff}{file}"), "cp1251");
    assert_warns(marked.inspection(), "was ignored, because the file is in UTF-8");
    assert_eq!(texts(&marked)[0], "мост");

    let error = read_with(file, &encoded("klingon")).unwrap_err();
    assert_says(&error.to_string(), "`workload.encoding`: \"klingon\" is not a known code page");
}
