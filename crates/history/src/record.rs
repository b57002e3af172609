//! riftbench's own history file: a header, a JSON object for each operation, and a last line that counts them.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value as Json, json};

use crate::{Call, Operation, Outcome, Value, set};

/// The version that this build writes, and the newest that it reads.
pub(crate) const FORMAT: u64 = 1;
/// What the header of a history of registers says.
pub const KIND: &str = "lin-kv";

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Function {
    Read,
    Write,
    Cas,
}

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "read" => Some(Self::Read),
            "write" => Some(Self::Write),
            "cas" => Some(Self::Cas),
            _ => None,
        }
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Word {
    Ok,
    Missing,
    Refused,
    Failed,
    Unknown,
}

/// One operation's line.
#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    start_us: u64,
    end_us: u64,
    client: u64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    node: Option<u16>,
    key: Json,
    f: Function,
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    from: Option<Json>,
    /// What was read, or what was to be written.
    #[serde(default, deserialize_with = "present", skip_serializing_if = "Option::is_none")]
    value: Option<Json>,
    outcome: Word,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    code: Option<i64>,
}

/// Whether it is a whole number that the parser has rounded.
fn is_inexact(json: &Json) -> bool {
    json.is_f64() && json.as_f64().is_some_and(|number| number.abs() >= 2f64.powi(53))
}

/// Tells a `null` from a field that is not there.
pub(crate) fn present<'de, D: Deserializer<'de>>(field: D) -> Result<Option<Json>, D::Error> {
    Json::deserialize(field).map(Some)
}

impl Record {
    fn new(key: &Value, operation: &Operation, code: Option<i64>) -> Self {
        let (f, from, value) = match (&operation.call, &operation.outcome) {
            (Call::Read, Outcome::Found(value)) if *value != Value::Nothing => {
                (Function::Read, None, Some(value.to_json()))
            }
            (Call::Read, _) => (Function::Read, None, None),
            (Call::Write(value), _) => (Function::Write, None, Some(value.to_json())),
            (Call::Cas { from, to }, _) => (Function::Cas, Some(from.to_json()), Some(to.to_json())),
        };
        let outcome = match operation.outcome {
            Outcome::Found(Value::Nothing) => Word::Missing,
            Outcome::Found(_) | Outcome::Applied => Word::Ok,
            Outcome::Refused => Word::Refused,
            Outcome::Failed => Word::Failed,
            Outcome::Unknown => Word::Unknown,
        };
        let Operation { client, node, start: start_us, end: end_us, .. } = *operation;
        Self { start_us, end_us, client, node, key: key.to_json(), f, from, value, outcome, code }
    }

    /// The key and the operation, or what makes no sense in the line.
    pub fn into_operation(self) -> Result<(Value, Operation), &'static str> {
        if [&self.from, &self.value].into_iter().flatten().chain([&self.key]).any(is_inexact) {
            return Err("a number is too large to be compared exactly; write it as a string");
        }
        let [from, value] = [&self.from, &self.value].map(|field| field.as_ref().map(Value::from_json));
        let outcome = match (&self.f, self.outcome) {
            (Function::Read, Word::Ok) => Outcome::Found(value.clone().ok_or("a read that is `ok` needs a `value`")?),
            (Function::Read, Word::Missing) if value.as_ref().is_some_and(|value| *value != Value::Nothing) => {
                return Err("a read that is `missing` has no `value`");
            }
            (_, Word::Ok) => Outcome::Applied,
            (Function::Read | Function::Cas, Word::Missing) => Outcome::Found(Value::Nothing),
            (Function::Cas, Word::Refused) => Outcome::Refused,
            (_, Word::Failed) => Outcome::Failed,
            (_, Word::Unknown) => Outcome::Unknown,
            _ => return Err("its `outcome` cannot come of its `f`"),
        };
        let call = match (self.f, from, value) {
            (Function::Read, None | Some(Value::Nothing), _) => Call::Read,
            (Function::Write, None | Some(Value::Nothing), Some(value)) => Call::Write(value),
            (Function::Cas, Some(from), Some(to)) => Call::Cas { from, to },
            _ => return Err("a write needs a `value` and a `cas` also a `from`, which no other has"),
        };
        if self.end_us < self.start_us {
            return Err("it ends before it starts");
        }
        let Self { client, node, start_us: start, end_us: end, .. } = self;
        Ok((Value::from_json(&self.key), Operation { client, node, call, outcome, start, end }))
    }
}

/// Writes a history as its operations end.
#[derive(Debug)]
pub struct Writer {
    file: BufWriter<File>,
    operations: u64,
}

impl Writer {
    /// Creates the file for a workload of this `kind`, or replaces it.
    pub fn create(path: &Path, kind: &str) -> io::Result<Self> {
        let mut file = BufWriter::new(File::create(path)?);
        writeln!(file, "{}", json!({ "format": FORMAT, "history": kind }))?;
        Ok(Self { file, operations: 0 })
    }

    /// Adds an operation, with the `code` of the error that answered it.
    pub fn push(&mut self, key: &Value, operation: &Operation, code: Option<i64>) -> io::Result<()> {
        self.line(&Record::new(key, operation, code))
    }

    /// Adds an operation on a set.
    pub fn push_on_set(&mut self, record: &set::Record) -> io::Result<()> {
        self.line(record)
    }

    fn line(&mut self, record: &impl Serialize) -> io::Result<()> {
        self.operations += 1;
        serde_json::to_writer(&mut self.file, record)?;
        self.file.write_all(b"\n")
    }

    /// Marks the history as whole. One that lacks a write could seem to have a violation, so no other is read.
    pub fn finish(mut self) -> io::Result<()> {
        writeln!(self.file, "{}", json!({ "operations": self.operations }))?;
        self.file.flush()
    }
}
