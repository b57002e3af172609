//! Files to read, and what was read from them.

use std::io::Write;
use std::path::Path;

use riftbench_traces::{Error, Inspection, Kind, MAX_MENTIONS, MAX_TEXT_BYTES, Options, Parent, Trace};

pub const FIXTURES: [&str; 13] = [
    "twarc.csv",
    "old-archive.csv",
    "sfm.csv",
    "handles.csv",
    "api-v1.jsonl",
    "api-v2.jsonl",
    "tweets.js",
    "like.js",
    "higgs.txt",
    "snscrape.jsonl",
    "twint.csv",
    "headerless.csv",
    "got3.csv",
];

pub fn fixture(name: &str) -> String {
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/traces/fixtures").join(name)).unwrap()
}

/// Reads from a file with no extension, so that only the content can tell the format.
pub fn read_with(content: impl AsRef<[u8]>, options: &Options) -> Result<Trace, Error> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    Trace::read(file.path(), options)
}

pub fn read(content: impl AsRef<[u8]>) -> Trace {
    read_with(content, &Options::default()).unwrap()
}

pub fn inspect(content: impl AsRef<[u8]>) -> Inspection {
    read(content).inspection().clone()
}

pub fn refusal(content: impl AsRef<[u8]>) -> String {
    read_with(content, &Options::default()).unwrap_err().to_string()
}

/// Tweets, retweets, quotes, replies and likes.
pub fn kinds(inspection: &Inspection) -> [u64; 5] {
    [Kind::Tweet, Kind::Retweet, Kind::Quote, Kind::Reply, Kind::Like].map(|kind| inspection.kinds[&kind])
}

#[track_caller]
pub fn assert_says(message: &str, expected: &str) {
    assert!(message.contains(expected), "{message:?} does not say {expected:?}");
}

#[track_caller]
pub fn assert_warns(inspection: &Inspection, expected: &str) {
    assert_says(&inspection.warnings.join("\n"), expected);
}

pub fn mapping(pairs: &[(&str, &str)]) -> Options {
    Options { columns: pairs.iter().map(|&(field, name)| (field.into(), name.into())).collect(), ..Options::default() }
}

pub fn inspect_with(content: impl AsRef<[u8]>, pairs: &[(&str, &str)]) -> Inspection {
    read_with(content, &mapping(pairs)).unwrap().inspection().clone()
}

pub fn recorded() -> Options {
    Options { needs_times: true, ..Options::default() }
}

pub fn texts(trace: &Trace) -> Vec<&str> {
    trace.events().iter().map(|event| str::from_utf8(trace.content(event).unwrap().1).unwrap()).collect()
}

/// What a replay relies on: order, parents that exist, and contents within the limits.
#[track_caller]
pub fn assert_sound(trace: &Trace) {
    let events = trace.events();
    assert!(events[0].micros == 0 && events.is_sorted_by_key(|event| event.micros));
    for event in events {
        match event.parent() {
            Parent::None => assert_eq!(event.kind, Kind::Tweet),
            Parent::Event(at) => assert!(events[at as usize].kind.posts()),
            Parent::Absent(number) => assert!(u64::from(number) < trace.inspection().created_parents),
        }
        assert!(usize::from(event.text_bytes) <= MAX_TEXT_BYTES && usize::from(event.mentions) <= MAX_MENTIONS);
        assert!(trace.content(event).is_none_or(|(_, text)| str::from_utf8(text).is_ok()));
    }
}
