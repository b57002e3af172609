//! Files to read, and a cluster in which every replica sees each transaction at once.

use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use riftbench_core::keys::Refusal;
use riftbench_core::{BatchBuilder, BatchHeader, Demand, Outcome, Planned, ReplicaId, Request, Time, Workload};
use riftbench_traces::Kind;
use riftbench_workload::twitter::{Pace, Twitter};
use tempfile::NamedTempFile;

/// A sample of every format.
pub fn fixtures() -> Vec<PathBuf> {
    let mut files: Vec<_> = fixture("").read_dir().unwrap().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    assert!(files.len() >= 13, "{files:?}");
    files
}

pub fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../traces/tests/traces/fixtures").join(name)
}

pub fn file(content: impl AsRef<[u8]>) -> NamedTempFile {
    let mut file = NamedTempFile::new().unwrap();
    file.write_all(content.as_ref()).unwrap();
    file
}

pub fn calm() -> Twitter {
    Twitter { conflict_rate: 0.0, users: 1000, ..Twitter::default() }
}

pub fn recorded() -> Twitter {
    Twitter { pace: Pace::Recorded, ..calm() }
}

pub fn demand(rate: u64, replicas: usize, seconds: u64, trace: Option<&Path>) -> Demand<'_> {
    Demand { replicas, rate, steps: &[], duration: Duration::from_secs(seconds), seed: 1, trace }
}

#[derive(Debug, PartialEq)]
pub struct Sent {
    pub origin: ReplicaId,
    pub request: Request,
    pub bytes: Vec<u8>,
    pub outcome: Outcome,
}

impl Sent {
    pub fn kind(&self) -> Kind {
        Kind::ALL[usize::from(self.request.label.kind)]
    }
}

pub fn play(twitter: &Twitter, demand: Demand) -> Result<Vec<Sent>, Refusal> {
    play_apart(twitter, demand, &|_, _| 0)
}

/// Sends and executes a whole load, in the order of its schedule.
pub fn play_apart(
    twitter: &Twitter,
    demand: Demand,
    side: &dyn Fn(Time, ReplicaId) -> usize,
) -> Result<Vec<Sent>, Refusal> {
    twitter.check(&demand)?;
    let Planned { load, application, .. } = twitter.plan(&demand, side)?;
    let (mut state, mut sent) = (application(), Vec::new());
    let mut clients: Vec<_> = ReplicaId::all(demand.replicas).map(|origin| load.clone().client(origin)).collect();
    while let Some((_, at)) = clients.iter().enumerate().filter_map(|(at, client)| Some((client.due()?, at))).min() {
        let (origin, mut bytes, mut outcomes) = (ReplicaId::at(at), Vec::new(), Vec::new());
        let request = clients[at].next(Some(&*state), &mut bytes);
        let mut builder = BatchBuilder::default();
        builder.push(&bytes);
        let batch = builder.seal(BatchHeader { origin, sequence: 1, clock: 1, settled: 0 });
        state.execute(&batch, &mut outcomes);
        state.finalize(&batch);
        sent.push(Sent { origin, request, bytes, outcome: outcomes[0] });
    }
    assert_eq!((state.check(), load.scheduled_before(Time::MAX)), (Ok(()), sent.len() as u64));
    assert_eq!(load.kinds()[..7], Kind::ALL.map(Kind::name));
    Ok(sent)
}

pub fn aborted(sent: &[Sent]) -> usize {
    sent.iter().filter(|sent| sent.outcome == Outcome::Aborted).count()
}
