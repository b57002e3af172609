//! A TOML document as a tree that remembers where each value was set.

use std::collections::BTreeMap;
use std::fmt;

use toml::de::{DeTable, DeValue};

use super::suggest::{excerpt, fold};
use super::{Error, limits};

/// Where a value was set.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Origin {
    Line(usize),
    Override,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Node {
    pub origin: Origin,
    pub value: Value,
}

/// Keys are folded, so that letter case does not matter.
pub(super) type Table = BTreeMap<String, Node>;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Value {
    /// A string, number or boolean, as text. The key decides how to read it, so `90` and `"90"` mean the same, in a
    /// file as in a flag.
    Scalar(String),
    List(Vec<Node>),
    Table(Table),
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Scalar(text) => write!(f, "`{}`", excerpt(text)),
            Self::List(_) => f.write_str("a list"),
            Self::Table(_) => f.write_str("a table"),
        }
    }
}

/// Parses a whole document. `file` names it in messages.
pub(super) fn parse(file: &str, text: &str) -> Result<Table, Error> {
    let builder = Builder { file, breaks: Some(text.match_indices('\n').map(|(at, _)| at).collect()) };
    let table = DeTable::parse(text).map_err(|error| {
        let Some(span) = error.span() else { return builder.malformed(Origin::Override, error.message()) };
        let origin = builder.origin(span.start);
        let line = match origin {
            Origin::Line(number) => text.lines().nth(number - 1).unwrap_or_default(),
            Origin::Override => "",
        };
        builder.malformed(origin, &format!("{} in `{}`{}", error.message(), excerpt(line.trim()), syntax_hint(line)))
    })?;
    builder.table(table.get_ref(), 1)
}

/// Parses the value of an override: TOML where it is TOML, and otherwise text that needs no quotes.
pub(super) fn parse_value(key: &str, text: &str) -> Result<Value, Error> {
    let text = text.trim();
    match DeValue::parse(text) {
        Ok(value) => Builder { file: key, breaks: None }.value(value.get_ref(), Origin::Override, 1),
        Err(error) if text.starts_with(['[', '{']) => {
            Err(Error::invalid(key, format!("{} in `{}`", error.message(), excerpt(text))))
        }
        Err(_) => Ok(Value::Scalar(text.into())),
    }
}

/// Where the dotted `key` was set, or else the nearest table around it.
pub(super) fn origin_of(root: &Table, key: &str) -> Option<Origin> {
    let mut parts = key.split('.');
    let mut node = root.get(parts.next()?)?;
    for part in parts {
        let inner = match &node.value {
            Value::Table(table) => table.get(part),
            Value::List(items) => part.parse::<usize>().ok().and_then(|number| items.get(number.checked_sub(1)?)),
            Value::Scalar(_) => None,
        };
        let Some(inner) = inner else { break };
        node = inner;
    }
    Some(node.origin)
}

fn syntax_hint(line: &str) -> &'static str {
    let value = line.split_once('=').map_or("", |(_, value)| value.trim());
    if line.contains(['“', '”', '‘', '’']) {
        "; use straight quotes"
    } else if line.contains('\u{a0}') {
        "; replace the no-break space with a plain one"
    } else if line.contains('\\') {
        "; put a path with backslashes in single quotes"
    } else if value.starts_with(|c: char| c.is_ascii_digit()) && value.contains(',') {
        "; write numbers as 10000 or 0.5, with no comma"
    } else if value.starts_with(char::is_alphanumeric) && value.parse::<f64>().is_err() {
        "; text and values with a unit go in quotes, as in \"90s\""
    } else {
        "; a scenario is a TOML file of `key = value` lines"
    }
}

struct Builder<'a> {
    file: &'a str,
    /// The offsets of the line breaks. An override has no lines.
    breaks: Option<Vec<usize>>,
}

impl Builder<'_> {
    fn origin(&self, offset: usize) -> Origin {
        let line = |breaks: &Vec<usize>| Origin::Line(breaks.partition_point(|&at| at < offset) + 1);
        self.breaks.as_ref().map_or(Origin::Override, line)
    }

    fn malformed(&self, origin: Origin, problem: &str) -> Error {
        let place = match origin {
            Origin::Line(line) => format!("{}:{line}", self.file),
            Origin::Override => self.file.into(),
        };
        Error::Malformed { place, problem: problem.into() }
    }

    fn table(&self, entries: &DeTable<'_>, depth: usize) -> Result<Table, Error> {
        let mut table = Table::new();
        for (key, value) in entries {
            let origin = self.origin(key.span().start);
            let node = Node { origin, value: self.value(value.get_ref(), origin, depth)? };
            if let Some(other) = table.insert(fold(key.get_ref()), node) {
                let problem = format!("`{}` is set twice, in two spellings; remove one", excerpt(key.get_ref()));
                return Err(self.malformed(origin.max(other.origin), &problem));
            }
        }
        Ok(table)
    }

    fn value(&self, value: &DeValue<'_>, origin: Origin, depth: usize) -> Result<Value, Error> {
        if depth > limits::NESTING {
            return Err(self.malformed(origin, &format!("nested deeper than the limit of {} levels", limits::NESTING)));
        }
        Ok(match value {
            DeValue::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                return Err(self.malformed(origin, "this value is not valid UTF-8; save the file as UTF-8"));
            }
            DeValue::String(text) => Value::Scalar(text.to_string()),
            DeValue::Integer(number) => Value::Scalar(
                i128::from_str_radix(number.as_str(), number.radix())
                    .map_or_else(|_| number.to_string(), |number| number.to_string()),
            ),
            DeValue::Float(number) => Value::Scalar(number.to_string()),
            DeValue::Boolean(flag) => Value::Scalar(flag.to_string()),
            DeValue::Datetime(moment) => Value::Scalar(moment.to_string()),
            DeValue::Table(entries) => Value::Table(self.table(entries, depth + 1)?),
            DeValue::Array(items) => {
                let nodes = items.iter().map(|item| {
                    let origin = self.origin(item.span().start);
                    Ok(Node { origin, value: self.value(item.get_ref(), origin, depth + 1)? })
                });
                Value::List(nodes.collect::<Result<_, Error>>()?)
            }
        })
    }
}
