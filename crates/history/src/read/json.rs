//! Reading Jepsen's entries as JSON: objects one after another, or in one array.

use std::io::BufRead;

use clojure_reader::edn::Edn;
use serde::Deserialize;
use serde_json::Value as Json;

use super::datum::Datum;
use super::entries;
use super::form::NUMBER;
use super::jepsen::{Entry, Pairing, Process};
use crate::operation::json_problem;
use crate::record::present;
use crate::{Clock, Error, History, Limits, Value};

#[derive(Deserialize)]
struct Fields {
    process: Json,
    #[serde(default, rename = "type")]
    kind: Json,
    #[serde(default)]
    f: Json,
    #[serde(default, deserialize_with = "present")]
    key: Option<Json>,
    #[serde(default, deserialize_with = "present")]
    value: Option<Json>,
}

pub(super) fn read(text: impl BufRead, limits: &Limits) -> Result<History, Error> {
    let mut pairing = Pairing::new(Clock::Entries, limits);
    entries::for_each(text, limits, false, |line, text| {
        if !text.starts_with('{') {
            return Err(Error::at(line, "the entry is not an object"));
        }
        let fields: Fields = serde_json::from_str(text).map_err(|error| Error::at(line, json_problem(&error)))?;
        let process = match Value::from_json(&fields.process) {
            Value::Integer(number @ 0..) => Process::Client(number.unsigned_abs()),
            _ if word(&fields.process) == Some("nemesis") => Process::Nemesis,
            _ => Process::Other,
        };
        let [key, value] = [&fields.key, &fields.value].map(|json| json.as_ref().map(|json| Datum::new(&edn(json)?)));

        pairing.push(Entry { line, process, kind: word(&fields.kind), f: word(&fields.f), key, value })
    })?;
    pairing.finish()
}

/// Some converters keep a keyword's colon.
fn word(json: &Json) -> Option<&str> {
    json.as_str().map(|text| text.strip_prefix(':').unwrap_or(text))
}

/// JSON has one kind of number, so `3.0` is 3.
fn edn(json: &Json) -> Result<Edn<'_>, &'static str> {
    Ok(match json {
        Json::Null => Edn::Nil,
        Json::Bool(truth) => Edn::Bool(*truth),
        Json::String(text) => Edn::Str(text.into()),
        Json::Array(items) => Edn::Vector(items.iter().map(edn).collect::<Result<_, _>>()?),
        Json::Object(members) => {
            let members = members.iter().map(|(name, value)| Ok((Edn::Str(name.into()), edn(value)?)));
            Edn::Map(members.collect::<Result<_, &'static str>>()?)
        }
        Json::Number(number) => match (Value::from_json(json), number.as_u64(), number.as_f64()) {
            (Value::Integer(whole), ..) => Edn::Int(whole),
            (_, Some(large), _) => Edn::Symbol(format!("{NUMBER}{large}").into()),
            (_, _, Some(float)) if float.fract() != 0.0 => Edn::Double(float.into()),
            _ => return Err("a number is too large to be compared exactly; write it as a string"),
        },
    })
}
