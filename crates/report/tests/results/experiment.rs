//! A made-up experiment whose figures can be worked out by hand, written through the public API.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use riftbench_report::{
    Answer, Conclusion, FaultSpan, HistoryRow, Meta, Phase, ReplicaRow, RunSummary, RunWriter, Second, SideSecond,
    Summary, Verdict, finish_result,
};
use tempfile::TempDir;

/// Evenly spaced transactions. Those caught by the partition get a soft answer, and are final just after the heal.
#[derive(Clone)]
pub struct Experiment {
    pub name: &'static str,
    pub protocol: &'static str,
    pub simulated: bool,
    pub rate: u64,
    pub partition: Range<u64>,
    /// One run for each.
    pub latencies_ms: Vec<u64>,
    pub verdict: Verdict,
}

const DURATION_S: u64 = 20;
const US: u64 = 1_000_000;

impl Default for Experiment {
    fn default() -> Self {
        Self {
            name: "smoke",
            protocol: "cassandra",
            simulated: false,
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
            let mut meta = Meta::default();
            (meta.name, meta.protocol) = (self.name.into(), self.protocol.into());
            meta.mode = if self.simulated { "sim" } else { "local" }.into();
            Ok(Written { summary: finish_result(&dir, &meta)?, runs, dir, _folder: folder })
        };
        written().expect("the result is written")
    }

    fn empty_second(&self, index: u64) -> Second {
        let mut second = Second::default();
        second.second = index;
        second.phase = match index {
            ..2 => Phase::Warmup,
            DURATION_S.. => Phase::Drain,
            _ if self.partition.contains(&index) => Phase::Fault,
            _ if index == self.partition.end => Phase::Recovery,
            _ => Phase::Steady,
        };
        (second.net_bytes, second.payload_bytes) = (1200, 1000);
        second.cpu_cores = (!self.simulated).then_some(0.5);
        second
    }

    fn run(&self, dir: &Path, latency_us: u64) -> Fallible<RunSummary> {
        let mut writer = RunWriter::create(dir, self.simulated, true)?;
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

            let mut row = HistoryRow::default();
            (row.id, row.kind, row.submitted_us, row.final_us, row.position) = (id, "like", sent, Some(done), Some(id));
            (row.soft_us, row.soft_outcome) = caught.then_some((sent + 1000, Answer::Applied)).unzip();
            row.final_outcome = Some(if changed { Answer::Aborted } else { Answer::Applied });
            writer.history(&row)?;
        }
        for second in &mut seconds {
            let mut side = SideSecond::default();
            (side.side, side.replicas) = (self.name.into(), 2);
            (side.submitted, side.soft, side.finalized) = (second.submitted, second.soft, second.finalized);
            second.sides.push(side);
            writer.second(second)?;
        }
        writer.event(self.partition.start as f64 * 1e3, "partition", self.name)?;

        let mut fault = FaultSpan::default();
        (fault.kind, fault.label) = ("partition".into(), self.name.into());
        (fault.start_s, fault.end_s) = (self.partition.start as f64, Some(self.partition.end as f64));
        let mut conclusion = Conclusion::default();
        (conclusion.verdict, conclusion.faults) = (self.verdict, vec![fault]);
        conclusion.backlog_drained_ms = Some(latency_us as f64 / 1e3);
        let replicas = [0, 1].map(|replica| {
            let mut row = ReplicaRow::default();
            (row.replica, row.up, row.final_txs) = (replica, true, self.rate * DURATION_S);
            row
        });
        Ok(writer.finish(&replicas, conclusion)?)
    }
}
