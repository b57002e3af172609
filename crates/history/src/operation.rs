//! One request to a register, with its answer.

use std::fmt;
use std::sync::Arc;

/// The most of a value's text that a message shows.
const SHOWN_CHARS: usize = 60;

/// What a register holds, or a key.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    /// The key does not exist.
    #[default]
    Nothing,
    /// A whole number.
    Integer(i64),
    /// Anything else, as JSON or EDN spells it.
    Other(Arc<str>),
}

impl Value {
    /// `3.0` is 3, since some languages have no other numbers.
    pub fn from_json(json: &serde_json::Value) -> Self {
        let whole = |number: f64| (number.fract() == 0.0 && number.abs() < 2f64.powi(53)).then_some(number as i64);
        match json.as_i64().or_else(|| whole(json.as_f64()?)) {
            Some(number) => Self::Integer(number),
            None if json.is_null() => Self::Nothing,
            None => Self::Other(json.to_string().into()),
        }
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        match self {
            Self::Nothing => serde_json::Value::Null,
            Self::Integer(number) => (*number).into(),
            Self::Other(text) => serde_json::from_str(text).unwrap_or_else(|_| (**text).into()),
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        if let Self::Other(text) = self { text.len() + 32 } else { 0 }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Nothing => f.write_str("nothing"),
            Self::Integer(number) => write!(f, "{number}"),
            Self::Other(text) => f.write_str(&excerpt(text)),
        }
    }
}

/// The start of someone else's text, with nothing in it that would drive a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    let shown: String = text.chars().take(SHOWN_CHARS).map(|c| if c.is_control() { ' ' } else { c }).collect();
    if text.chars().nth(SHOWN_CHARS).is_some() { shown + "…" } else { shown }
}

/// What is wrong with one entry, without a position that would count from the entry's start.
pub(crate) fn json_problem(error: &serde_json::Error) -> String {
    excerpt(error.to_string().split(" at line ").next().unwrap_or_default())
}

/// What a client asks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Call {
    /// For the value.
    Read,
    /// To set it.
    Write(Value),
    /// To set it to `to` if it is `from`.
    Cas {
        /// What it must be.
        from: Value,
        /// What it becomes.
        to: Value,
    },
}

/// What a client learns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Outcome {
    /// The register held this, and was left alone: the answer to a read, or to a `cas` on a key that does not exist.
    Found(Value),
    /// The write or the `cas` took effect.
    Applied,
    /// The register held something else than the `cas` asked for.
    Refused,
    /// It never takes effect, and says nothing of the register.
    Failed,
    /// It may take effect at any time from its start on, or never.
    Unknown,
}

/// One request to a register, with its answer. Times are on the history's [`Clock`](crate::Clock).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Operation {
    /// Who asked.
    pub client: u64,
    /// The node that was asked, if the history says.
    pub node: Option<u16>,
    /// What was asked.
    pub call: Call,
    /// What came of it.
    pub outcome: Outcome,
    /// No later than the request left.
    pub start: u64,
    /// No earlier than the answer came, or the client gave up.
    pub end: u64,
}

impl Operation {
    /// A request that has had no answer yet.
    pub fn new(client: u64, call: Call, start: u64) -> Self {
        Self { client, node: None, call, outcome: Outcome::Unknown, start, end: start }
    }

    /// Whether it was answered, and so took place between its start and its end.
    pub fn is_answered(&self) -> bool {
        !matches!(self.outcome, Outcome::Failed | Outcome::Unknown)
    }

    /// Whether it is a read that found nothing.
    pub fn reads_nil(&self) -> bool {
        self.call == Call::Read && self.outcome == Outcome::Found(Value::Nothing)
    }

    /// The value that it may have left in the register.
    pub fn written(&self) -> Option<&Value> {
        match (&self.call, &self.outcome) {
            (Call::Write(to) | Call::Cas { to, .. }, Outcome::Applied | Outcome::Unknown) => Some(to),
            _ => None,
        }
    }

    /// The value that its answer says the register held.
    pub(crate) fn seen(&self) -> Option<&Value> {
        match (&self.call, &self.outcome) {
            (_, Outcome::Found(value)) | (Call::Cas { from: value, .. }, Outcome::Applied) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        let asked = match &self.call {
            Call::Read => 0,
            Call::Write(value) => value.heap_bytes(),
            Call::Cas { from, to } => from.heap_bytes() + to.heap_bytes(),
        };
        asked + if let Outcome::Found(value) = &self.outcome { value.heap_bytes() } else { 0 }
    }
}

impl fmt::Display for Operation {
    /// Such as `cas 1 to 2 → refused`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.call {
            Call::Read => f.write_str("read"),
            Call::Write(value) => write!(f, "write {value}"),
            Call::Cas { from, to } => write!(f, "cas {from} to {to}"),
        }?;
        match &self.outcome {
            Outcome::Found(value) if self.call == Call::Read => write!(f, " → {value}"),
            Outcome::Found(value) => write!(f, " → found {value}"),
            Outcome::Applied => f.write_str(" → ok"),
            Outcome::Refused => f.write_str(" → refused"),
            Outcome::Failed => f.write_str(" → failed"),
            Outcome::Unknown => f.write_str(" → unknown"),
        }
    }
}
