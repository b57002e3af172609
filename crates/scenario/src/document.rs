//! A TOML document as a table with folded keys, and the line of each.

use riftbench_core::keys::{Table, Value, excerpt, fold};
use toml::de::{DeTable, DeValue};

use crate::overrides::LISTS;
use crate::{Error, Places, limits};

/// Parses a whole document. `file` names it in messages.
///
/// TOML allows a table only once, but a calibration may be appended to a file that has `[hardware]`. Later keys win.
pub(crate) fn parse(file: &str, text: &str) -> Result<(Table, Places), Error> {
    let breaks = text.match_indices('\n').map(|(at, _)| at).collect();
    let mut builder =
        Builder { places: Places { file: file.into(), ..Places::default() }, breaks: Some(breaks), offset: 0 };
    let headers = text.match_indices("\n[hardware]").map(|(at, _)| at + 1).take(limits::CALIBRATIONS);
    let is_whole = DeTable::parse(text).is_ok();
    let mut root = Table::new();
    for end in headers.filter(|_| !is_whole).chain([text.len()]) {
        let part = DeTable::parse(&text[builder.offset..end]).map_err(|error| {
            let line = builder.line(error.span().unwrap_or_default().start).unwrap_or(1);
            let shown = text.lines().nth(line - 1).unwrap_or_default();
            builder
                .refuse(Some(line), format!("{} in `{}`{}", error.message(), excerpt(shown.trim()), syntax_hint(shown)))
        })?;
        for (name, value) in builder.table(part.get_ref(), "", &root, 1)? {
            match (root.get_mut(&name), value) {
                (Some(Value::Table(earlier)), Value::Table(later)) if name == "hardware" => earlier.extend(later),
                (Some(Value::Array(earlier)), Value::Array(later)) => earlier.extend(later),
                (Some(_), _) => {
                    return Err(builder.refuse(builder.places.lines[&name], format!("`{name}` is set twice")));
                }
                (None, value) => drop(root.insert(name, value)),
            }
        }
        builder.offset = end;
    }
    Ok((root, builder.places))
}

/// Parses the value of an override of `key`: TOML where it is TOML, and otherwise text that needs no quotes.
pub(crate) fn parse_value(key: &str, text: &str, places: &mut Places) -> Result<Value, Error> {
    let mut builder = Builder { places: Places { file: key.into(), ..Places::default() }, breaks: None, offset: 0 };
    let value = match DeValue::parse(text) {
        Ok(value) => builder.value(value.get_ref(), key, 0, 1)?,
        Err(error) if text.starts_with(['[', '{']) => {
            return Err(Error::new(
                format!("`{}`", excerpt(key)),
                format!("{} in `{}`", error.message(), excerpt(text)),
            ));
        }
        Err(_) => text.into(),
    };
    places.lines.extend(builder.places.lines);
    Ok(value)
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

struct Builder {
    places: Places,
    /// The offsets of the line breaks. An override has no lines.
    breaks: Option<Vec<usize>>,
    /// Where the part that is being read starts.
    offset: usize,
}

impl Builder {
    fn line(&self, at: usize) -> Option<usize> {
        Some(self.breaks.as_ref()?.partition_point(|&end| end < self.offset + at) + 1)
    }

    fn refuse(&self, line: Option<usize>, problem: impl ToString) -> Error {
        Error::new(self.places.file.clone() + &line.map(|line| format!(":{line}")).unwrap_or_default(), problem)
    }

    /// `earlier` is the same table in the parts before this one, whose lists it goes on with.
    fn table(&mut self, entries: &DeTable<'_>, prefix: &str, earlier: &Table, depth: usize) -> Result<Table, Error> {
        let mut table = Table::new();
        for (spelt, value) in entries {
            let (name, line) = (fold(spelt.get_ref()), self.line(spelt.span().start));
            if table.contains_key(&name) {
                return Err(self.refuse(
                    line,
                    format!("`{}` is set twice, in two spellings; remove one", excerpt(spelt.get_ref())),
                ));
            }
            let (key, before) =
                (format!("{prefix}{name}"), earlier.get(&name).and_then(Value::as_array).map_or(0, Vec::len));
            self.places.lines.insert(key.clone(), line);
            let value = match value.get_ref() {
                // `[fault]` for `[[fault]]` is an easy slip, and can mean only one thing.
                lone @ DeValue::Table(_) if LISTS.contains(&key.as_str()) => {
                    vec![self.value(lone, &format!("{key}.{}", before + 1), 0, depth)?].into()
                }
                other => self.value(other, &key, before, depth)?,
            };
            table.insert(name, value);
        }
        Ok(table)
    }

    /// A list has so many items `before` it.
    fn value(&mut self, value: &DeValue<'_>, key: &str, before: usize, depth: usize) -> Result<Value, Error> {
        let line = self.places.lines.get(key).copied().flatten();
        Ok(match value {
            _ if depth > limits::NESTING => {
                return Err(self.refuse(line, format!("nested deeper than the limit of {} levels", limits::NESTING)));
            }
            // Harmless in a comment, but a guess at a value could name the wrong file.
            DeValue::String(text) if text.contains(char::REPLACEMENT_CHARACTER) => {
                return Err(self.refuse(line, "this value is not valid UTF-8; save the file as UTF-8"));
            }
            DeValue::String(text) => text.to_string().into(),
            DeValue::Integer(number) => i64::from_str_radix(number.as_str(), number.radix())
                .map_or_else(|_| number.to_string().into(), Value::from),
            // Its key decides what `10.000` or `1.10` means, so a number stays as it was written.
            DeValue::Float(number) => {
                let exact = number.as_str().parse::<f64>().map(Value::from).ok();
                exact.filter(|exact| exact.to_string() == number.as_str()).unwrap_or_else(|| number.as_str().into())
            }
            DeValue::Boolean(flag) => (*flag).into(),
            DeValue::Datetime(moment) => moment.to_string().into(),
            DeValue::Table(entries) => self.table(entries, &format!("{key}."), &Table::new(), depth + 1)?.into(),
            DeValue::Array(items) => {
                let values = items.iter().zip(before + 1..).map(|(item, number)| {
                    let key = format!("{key}.{number}");
                    self.places.lines.insert(key.clone(), self.line(item.span().start));
                    self.value(item.get_ref(), &key, 0, depth + 1)
                });
                values.collect::<Result<Vec<_>, _>>()?.into()
            }
        })
    }
}
