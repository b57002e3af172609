//! Files to read, and a cluster in which every replica sees each transaction at once.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use riftbench_core::{Application, BatchBuilder, BatchHeader, Outcome, ReplicaId};
use riftbench_workload::trace::{Error, Inspection, Trace};
use riftbench_workload::{Kind, Load, Pace, Request, Settings};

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
    std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/workload/fixtures").join(name)).unwrap()
}

/// Reads from a file with no extension, so that only the content can tell the format.
pub fn read_with(content: impl AsRef<[u8]>, settings: &Settings) -> Result<Trace, Error> {
    read_encoded(content, settings, None)
}

pub fn read_encoded(content: impl AsRef<[u8]>, settings: &Settings, encoding: Option<&str>) -> Result<Trace, Error> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    Trace::read_encoded(file.path(), settings, encoding)
}

pub fn read(content: impl AsRef<[u8]>) -> Trace {
    read_with(content, &Settings::default()).unwrap()
}

pub fn inspect(content: impl AsRef<[u8]>) -> Inspection {
    read(content).inspection().clone()
}

pub fn refusal(content: impl AsRef<[u8]>) -> String {
    read_with(content, &Settings::default()).unwrap_err().to_string()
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

pub fn mapping(pairs: &[(&str, &str)]) -> Settings {
    Settings {
        columns: pairs.iter().map(|&(field, name)| (field.into(), name.into())).collect(),
        ..Settings::default()
    }
}

pub fn inspect_with(content: impl AsRef<[u8]>, pairs: &[(&str, &str)]) -> Inspection {
    read_with(content, &mapping(pairs)).unwrap().inspection().clone()
}

pub fn calm(rate: u64) -> Settings {
    Settings { rate, conflict_rate: 0.0, users: 1000, ..Settings::default() }
}

pub fn recorded() -> Settings {
    Settings { pace: Pace::Recorded, ..calm(1) }
}

pub fn plan(settings: &Settings, trace: Option<Trace>, replicas: usize, seconds: u64) -> Load {
    Load::new(settings, trace.map(Into::into), replicas, Duration::from_secs(seconds), 1, &|_, _| 0).unwrap()
}

#[derive(Debug, PartialEq)]
pub struct Sent {
    pub origin: ReplicaId,
    pub request: Request,
    pub bytes: Vec<u8>,
    pub outcome: Outcome,
}

impl Sent {
    pub fn has_text(&self, text: &str) -> bool {
        self.bytes.ends_with(text.as_bytes())
    }
}

/// Sends and executes a whole load, in the order of its schedule.
pub fn play(load: &Load, replicas: usize) -> Vec<Sent> {
    let mut state = load.application();
    let mut clients: Vec<_> = ReplicaId::all(replicas).map(|origin| load.client(origin)).collect();
    let mut sent = Vec::new();
    while let Some((_, at)) = clients.iter().enumerate().filter_map(|(at, client)| Some((client.due()?, at))).min() {
        let (origin, mut bytes, mut outcomes) = (ReplicaId::at(at), Vec::new(), Vec::new());
        let request = clients[at].next(Some(&state), &mut bytes);
        let mut builder = BatchBuilder::default();
        builder.push(&bytes);
        let batch = builder.seal(BatchHeader { origin, sequence: 1, clock: 1, settled: 0 });
        state.execute(&batch, &mut outcomes);
        state.finalize(&batch);
        sent.push(Sent { origin, request, bytes, outcome: outcomes[0] });
    }
    assert_eq!(state.check(), Ok(()));
    sent
}

/// The first pass over a small trace, which shows its order, users, parents and texts.
pub fn first_pass(trace: Trace) -> Vec<Sent> {
    play(&plan(&calm(trace.inspection().records), Some(trace), 3, 1), 3)
}

pub fn aborted(sent: &[Sent]) -> usize {
    sent.iter().filter(|sent| sent.outcome == Outcome::Aborted).count()
}
