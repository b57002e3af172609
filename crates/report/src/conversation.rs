//! What replicas said to each other, and what a failure rests on. Times are load time.

use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::files::{self, CsvFile, FORMAT};
use crate::text::inert_cell;
use crate::{Error, Nature};

/// What became of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Fate {
    /// Its receiver was given it.
    Delivered,
    /// A `messages` fault took it as it arrived.
    Dropped,
    /// It never arrived.
    Lost,
    /// It may still have been on its way when the run ended.
    Open,
}

/// One message to one replica.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Message {
    /// When it left.
    pub sent_ms: f64,
    /// When it was delivered or dropped.
    pub ended_ms: Option<f64>,
    /// Its sender.
    pub from: u16,
    /// Its receiver.
    pub to: u16,
    /// Its kind.
    pub kind: String,
    /// Its size.
    pub bytes: u64,
    /// What became of it.
    pub fate: Fate,
    /// What it says. It may be empty.
    pub words: String,
}

impl Message {
    /// Whether the two were sent as one, to several replicas. They then share a row of a diagram.
    pub fn is_with(&self, other: &Self) -> bool {
        (self.sent_ms, self.from, &self.kind, &self.words) == (other.sent_ms, other.from, &other.kind, &other.words)
    }
}

/// Something that happened at one replica.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Moment {
    /// When.
    pub time_ms: f64,
    /// Where.
    pub replica: u16,
    /// What, such as `commits height 7`.
    pub text: String,
    /// Whether the failure rests on it.
    pub is_evidence: bool,
}

/// One spell of a fault.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Spell {
    /// When it began.
    pub from_ms: f64,
    /// When it ended.
    pub to_ms: f64,
    /// The replicas that it hit. Empty if it was on the network.
    pub replicas: Vec<u16>,
    /// The fault's kind.
    pub kind: String,
    /// Its particulars.
    pub label: String,
}

/// A stretch of a run, to draw with a line for each replica and an arrow for each message.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Diagram {
    /// What it shows.
    pub title: String,
    /// Those that have a line, in order.
    pub replicas: Vec<u16>,
    /// In the order of sending.
    pub messages: Vec<Message>,
    /// In order.
    pub moments: Vec<Moment>,
    /// Those in force within it.
    pub spells: Vec<Spell>,
}

impl Diagram {
    /// The files that [`save`](Self::save) writes.
    pub const FILES: [&str; 2] = ["messages.csv", "messages.svg"];

    /// Writes all its messages as a table, and draws as many as can be read, in a run's folder.
    pub fn save(&self, dir: &Path, nature: &Nature) -> Result<(), Error> {
        let columns = "sent_ms,delivered_ms,from,to,kind,bytes,fate,words".split(',');
        CsvFile::create(dir.join(Self::FILES[0]), columns, nature)?.append(self.messages.iter().map(|it| {
            let delivered_ms = it.ended_ms.filter(|_| it.fate == Fate::Delivered);
            (it.sent_ms, delivered_ms, it.from, it.to, inert_cell(&it.kind), it.bytes, it.fate, inert_cell(&it.words))
        }))?;
        files::write(&dir.join(Self::FILES[1]), self.svg(nature))
    }
}

/// A commit that a failure is about.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Commit {
    /// Who made it.
    pub replica: u16,
    /// At which height.
    pub height: u64,
    /// When.
    pub time_ms: f64,
    /// The entry in words, if they are known.
    pub entry: Option<String>,
    /// The messages that it was made on.
    pub on: Vec<Message>,
}

/// What a run's failure rests on: its `failure.json`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Evidence {
    format: u32,
    /// The commits that conflict, or the one that was broken.
    pub commits: Vec<Commit>,
    /// The moments before the failure, and those before what it goes against if that is much earlier.
    pub diagrams: Vec<Diagram>,
}

impl Evidence {
    /// Its file, within the run's folder.
    pub const FILE: &str = "failure.json";

    /// There are no `diagrams` if no messages were kept.
    pub fn new(commits: Vec<Commit>, diagrams: Vec<Diagram>) -> Self {
        Self { format: FORMAT, commits, diagrams }
    }

    /// Writes it into a run's folder.
    pub fn save(&self, dir: &Path) -> Result<(), Error> {
        files::write_json(&dir.join(Self::FILE), self)
    }

    pub(crate) fn read(dir: &Path) -> Result<Option<Self>, Error> {
        Some(dir.join(Self::FILE)).filter(|path| path.exists()).map(|path| files::read_json(&path)).transpose()
    }
}
