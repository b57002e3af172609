//! `latency.hlog`: an HdrHistogram interval log, with a `final` and a `soft` histogram for each second that has any.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use base64::Engine;
use hdrhistogram::serialization::interval_log::{IntervalLogIterator, IntervalLogWriterBuilder, LogEntry, Tag};
use hdrhistogram::serialization::{Deserializer, V2DeflateSerializer};

use crate::files::{self, FORMAT};

use crate::text::one_line;
use crate::{Error, Latencies, Nature, Second};

const SIGNATURE: &str = "#riftbench latency log, format ";
const LEGEND: &str = r#""StartTimestamp","Interval_Length","Interval_Max","Interval_Compressed_Histogram""#;
/// Without these, HdrHistogram's tools count time from the first second that has answers.
const ZERO: &str = "#[StartTime: 0.000 (seconds of load)]\n#[BaseTime: 0.000 (seconds of load)]";
const FINAL: &str = "final";
const SOFT: &str = "soft";

#[derive(Debug)]
pub(crate) struct LogWriter {
    path: PathBuf,
    file: File,
}

impl LogWriter {
    pub fn create(path: PathBuf, nature: &Nature) -> Result<Self, Error> {
        let simulated = nature.is_virtual();
        let emulated =
            nature.hardware().map(|hardware| format!("#emulated: {}\n", one_line(hardware))).unwrap_or_default();
        let header = format!(
            "{SIGNATURE}{FORMAT}\n#simulated: {simulated}\n{emulated}\
             #Values are microseconds; Interval_Max is milliseconds.\n\
             #[Histogram log format version 1.3]\n{ZERO}\n{LEGEND}\n"
        );
        let file = File::create(&path).and_then(|mut file| file.write_all(header.as_bytes()).map(|()| file));
        Ok(Self { file: file.map_err(|cause| Error::write(&path, cause))?, path })
    }

    pub fn append(&mut self, second: &Second) -> Result<(), Error> {
        encode(second).and_then(|lines| self.file.write_all(&lines)).map_err(|cause| Error::write(&self.path, cause))
    }
}

fn encode(second: &Second) -> io::Result<Vec<u8>> {
    let (mut bytes, mut serializer) = (Vec::new(), V2DeflateSerializer::new());
    let mut log =
        IntervalLogWriterBuilder::new().with_max_value_divisor(1e3).begin_log_with(&mut bytes, &mut serializer)?;
    for (tag, latencies) in [(FINAL, &second.final_latency), (SOFT, &second.soft_latency)] {
        if !latencies.0.is_empty() {
            let start = Duration::from_secs(second.second);
            log.write_histogram(&latencies.0, start, Duration::from_secs(1), Tag::new(tag))
                .map_err(|error| io::Error::other(error.to_string()))?;
        }
    }
    // The library starts every log with header comments; the file already has its own.
    Ok(bytes.split_inclusive(|&byte| byte == b'\n').filter(|line| line[0] != b'#').flatten().copied().collect())
}

/// One run's log. Histograms stay compressed until asked for, so memory does not grow with the run's length.
#[derive(Debug, Default)]
pub(crate) struct Log {
    path: PathBuf,
    /// By second and tag.
    encoded: BTreeMap<(u64, String), String>,
}

impl Log {
    pub fn read(path: &Path) -> Result<Self, Error> {
        let text = files::read_text(path)?;
        let format = text.lines().find_map(|line| line.strip_prefix(SIGNATURE)?.trim().parse().ok());
        files::check_format(path, format.ok_or_else(|| Error::damaged(path, "its header is missing"))?)?;
        let mut encoded = BTreeMap::new();
        for (index, line) in text.lines().enumerate().filter(|(_, line)| !line.trim().is_empty()) {
            match IntervalLogIterator::new(format!("{}\n", line.trim()).as_bytes()).next() {
                Some(Ok(LogEntry::Interval(interval))) => {
                    let tag = interval.tag().map_or("", |tag| tag.as_str());
                    encoded.insert(
                        (interval.start_timestamp().as_secs(), tag.into()),
                        interval.encoded_histogram().into(),
                    );
                }
                Some(Err(_)) => return Err(Error::damaged(path, format!("line {} is no histogram", index + 1))),
                _ => {}
            }
        }
        Ok(Self { path: path.into(), encoded })
    }

    /// The final or the soft latencies of a second that is known to have some.
    pub fn latencies(&self, second: u64, is_final: bool) -> Result<Latencies, Error> {
        let damaged = |what| Error::damaged(&self.path, format!("a histogram of second {second} is {what}"));
        let key = (second, if is_final { FINAL } else { SOFT }.into());
        let encoded = self.encoded.get(&key).ok_or_else(|| damaged("missing"))?;
        let bytes = base64::engine::general_purpose::STANDARD.decode(encoded).map_err(|_| damaged("incomplete"))?;
        let histogram = Deserializer::new().deserialize(&mut bytes.as_slice()).ok();
        histogram.and_then(Latencies::from_histogram).ok_or_else(|| damaged("incomplete"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_counts_from_the_start_of_the_load_however_late_the_first_answer() {
        let dir = tempfile::tempdir().unwrap();
        let (path, mut second) = (dir.path().join("latency.hlog"), Second { second: 7, ..Second::default() });
        second.final_latency.record(Duration::from_millis(2));
        LogWriter::create(path.clone(), &Nature::Real).unwrap().append(&second).unwrap();
        let text = std::fs::read(&path).unwrap();
        let entries: Vec<_> = IntervalLogIterator::new(&text).map(Result::unwrap).collect();
        assert_eq!(entries[..2], [LogEntry::StartTime(Duration::ZERO), LogEntry::BaseTime(Duration::ZERO)]);
        assert_eq!(Log::read(&path).unwrap().latencies(7, true).unwrap().max_ms(), Some(2.0));
    }
}
