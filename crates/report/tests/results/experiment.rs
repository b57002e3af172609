//! A made-up experiment whose figures can be worked out by hand, written through the public API.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use riftbench_report::{
    Answer, Conclusion, Drawing, Error, FaultSpan, HistoryRow, Meta, Nature, Phase, ReplicaRow, RunSummary, RunWriter,
    Second, Shows, SideSecond, Summary, SweepDrawing, Verdict, View, finish_result,
};
use tempfile::TempDir;

/// Evenly spaced transactions. Those caught by the partition get a soft answer, and are final just after the heal.
#[derive(Clone)]
pub struct Experiment {
    pub name: &'static str,
    pub protocol: &'static str,
    pub simulated: bool,
    pub shows: Shows,
    pub rate: u64,
    pub partition: Range<u64>,
    /// One run for each.
    pub latencies_ms: Vec<u64>,
    pub verdict: Verdict,
}

pub const LOG: Shows = Shows { log: true, history: false, messages: true };
pub const HISTORY: Shows = Shows { log: false, history: true, messages: true };
const DURATION_S: u64 = 20;
const US: u64 = 1_000_000;

impl Default for Experiment {
    fn default() -> Self {
        Self {
            name: "smoke",
            protocol: "cassandra",
            simulated: false,
            shows: LOG,
            rate: 100,
            partition: 6..12,
            latencies_ms: vec![200],
            verdict: Verdict::Pass,
        }
    }
}

pub struct Written {
    _folder: TempDir,
    pub dir: PathBuf,
    pub runs: Vec<RunSummary>,
    pub summary: Summary,
}

impl Written {
    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.dir.join(file)).expect("the file is text")
    }

    pub fn draw(&self) {
        let drawing = Drawing::read(std::slice::from_ref(&self.dir), &View::default()).expect("the result is whole");
        drawing.write(&self.dir).expect("the folder is writable");
    }

    pub fn edit(&self, file: &str, change: impl FnOnce(&str) -> String) {
        let before = self.read(file);
        let after = change(&before);
        assert_ne!(before, after, "the edit changes {file}");
        fs::write(self.dir.join(file), after).expect("the folder is writable");
    }
}

type Fallible<T> = Result<T, Box<dyn std::error::Error>>;

impl Experiment {
    pub fn write(&self) -> Written {
        let written = || -> Fallible<Written> {
            let folder = tempfile::tempdir()?;
            let dir = folder.path().to_owned();
            let Self { rate, protocol, partition: Range { start, end }, .. } = self;
            let scenario = format!(
                "name = {:?}\nreplicas = 2\nduration = \"{DURATION_S}s\"\nruns = {}\nprotocol = {protocol:?}\n\
                 [workload]\nrate = {rate}\n[network]\nlatency = \"0ms\"\n\
                 [[fault]]\nkind = \"partition\"\nstart = \"{start}s\"\nend = \"{end}s\"\nshape = \"no-majority\"\n",
                self.name,
                self.latencies_ms.len(),
            );
            fs::write(dir.join("scenario.toml"), scenario)?;
            let runs = (1..).zip(&self.latencies_ms).map(|(n, &ms)| self.run(&dir.join(format!("run-{n}")), ms * 1000));
            let runs = runs.collect::<Fallible<_>>()?;
            let mode = if self.simulated { "sim" } else { "local" }.into();
            let meta = Meta { name: self.name.into(), protocol: self.protocol.into(), mode, ..Meta::default() };
            Ok(Written { summary: finish_result(&dir, &meta)?, runs, dir, _folder: folder })
        };
        written().expect("the result is written")
    }

    fn empty_second(&self, index: u64) -> Second {
        let phase = match index {
            ..2 => Phase::Warmup,
            DURATION_S.. => Phase::Drain,
            _ if self.partition.contains(&index) => Phase::Fault,
            _ if index == self.partition.end => Phase::Recovery,
            _ => Phase::Steady,
        };
        let cpu_cores = (!self.simulated).then_some(0.5);
        Second { second: index, phase, net_bytes: 1200, payload_bytes: 1000, cpu_cores, ..Second::default() }
    }

    fn run(&self, dir: &Path, latency_us: u64) -> Fallible<RunSummary> {
        let nature = if self.simulated { Nature::Simulated } else { Nature::Real };
        let mut writer = RunWriter::create(dir, nature, self.shows, true)?;
        let mut seconds: Vec<_> = (0..=DURATION_S).map(|index| self.empty_second(index)).collect();
        for id in 0..self.rate * DURATION_S {
            let sent = id * US / self.rate;
            let caught = self.partition.contains(&(sent / US));
            let done = latency_us + if caught { self.partition.end * US } else { sent };
            let changed = caught && id % 100 == 0;

            let at_sending = &mut seconds[(sent / US) as usize];
            at_sending.submitted += 1;
            if caught {
                at_sending.soft += 1;
                at_sending.soft_latency.record(Duration::from_millis(1));
            }
            let at_commit = &mut seconds[(done / US) as usize];
            at_commit.finalized += 1;
            at_commit.aborted += u64::from(changed);
            at_commit.changed += u64::from(changed);
            at_commit.final_latency.record(Duration::from_micros(done - sent));

            writer.history(&HistoryRow {
                id,
                origin: 0,
                kind: "like",
                submitted_us: sent,
                soft_us: caught.then_some(sent + 1000),
                final_us: Some(done),
                position: Some(id),
                soft_outcome: caught.then_some(Answer::Applied),
                final_outcome: Some(if changed { Answer::Aborted } else { Answer::Applied }),
                ..HistoryRow::default()
            })?;
        }
        for second in &mut seconds {
            let Second { submitted, soft, finalized, .. } = *second;
            second.sides.push(SideSecond { side: self.name.into(), replicas: 2, submitted, soft, finalized });
            writer.second(second)?;
        }
        writer.event(self.partition.start as f64 * 1e3, "partition", self.name)?;

        let fault = FaultSpan {
            kind: "partition".into(),
            label: self.name.into(),
            start_s: self.partition.start as f64,
            end_s: Some(self.partition.end as f64),
            ..FaultSpan::default()
        };
        let conclusion = Conclusion {
            verdict: self.verdict,
            faults: vec![fault],
            backlog_drained_ms: Some(latency_us as f64 / 1e3),
            ..Conclusion::default()
        };
        let final_txs = self.rate * DURATION_S;
        let replicas = [0, 1].map(|replica| ReplicaRow { replica, up: true, final_txs, ..ReplicaRow::default() });
        Ok(writer.finish(&replicas, conclusion)?)
    }
}

/// Writes a sweep's tables and figures in the default view.
pub fn draw_sweep(keys: &[String], points: &[(Vec<String>, PathBuf)], out: &Path) -> Result<(), Error> {
    SweepDrawing::read(keys, points, &View::default())?.write(out)
}
