//! What an invocation of Jepsen's and its completion mean, by the shape of their values.

use super::datum::Datum;
use crate::record::Function;
use crate::{Call, Clock, Error, History, Limits, Operation, Outcome, Value};

const VERSIONED: &str = "this looks like a versioned register, with values of the form [version value], which \
                         riftbench cannot judge";

/// An invocation with its completion, before it is known whether values carry keys.
pub(super) struct Exchange {
    pub line: u64,
    pub process: u64,
    pub function: Function,
    pub key: Option<Datum>,
    pub asked: Datum,
    /// The value of an `:ok`, which replaces that of the invocation.
    pub answered: Option<Datum>,
    /// Any `:ok` counts as applied.
    pub outcome: Outcome,
    pub start: u64,
    pub end: u64,
}

/// Where a history has its keys.
#[derive(Clone, Copy)]
enum Keys {
    Nowhere,
    UnderKey,
    /// Tests of independent keys put `[key value]` where a single register has the value.
    InValues,
}

pub(super) fn into_history(exchanges: Vec<Exchange>, clock: Clock, limits: &Limits) -> Result<History, Error> {
    let carries_key = |exchange: &Exchange| {
        exchange.asked.pair().is_some_and(|[_, value]| {
            exchange.function != Function::Cas || value.pair().is_some() || *value == Datum::NIL
        })
    };
    let keys = if exchanges.iter().any(|exchange| exchange.key.as_ref().is_some_and(|key| *key != Datum::NIL)) {
        Keys::UnderKey
    } else if exchanges.iter().all(carries_key) {
        Keys::InValues
    } else {
        Keys::Nowhere
    };
    let mut history = History::default();
    history.clock = clock;
    for exchange in exchanges {
        let (key, operation) = exchange.operation(keys).map_err(|problem| Error::at(exchange.line, problem))?;
        history.push_within(key, operation, limits)?;
    }
    Ok(history)
}

impl Exchange {
    fn operation(&self, keys: Keys) -> Result<(Value, Operation), &'static str> {
        let (key, asked, value) = self.split(keys)?;
        // A version is not known until the answer, so `nil` stands in for it.
        let awaits_version = asked.pair().is_some_and(|[version, rest]| {
            *version == Datum::NIL && (self.function != Function::Cas || rest.pair().is_some())
        });
        let gains_version = self.function == Function::Write
            && *asked != Datum::NIL
            && !asked.is_collection()
            && value.pair().is_some();
        let call = match (self.function, value.pair()) {
            _ if awaits_version || gains_version => return Err(VERSIONED),
            (Function::Read, _) if asked.is_collection() => {
                return Err("this read asks with a collection, as one of a transaction or a versioned register does, \
                            or only some values have keys");
            }
            (Function::Read, _) if matches!(keys, Keys::InValues) && *asked != Datum::NIL => {
                return Err("a read of a key asks with [key nil]; this pair may be that of a versioned register");
            }
            (Function::Read, Some([key, _])) if key == asked && *key != Datum::NIL => {
                return Err("this read asks with a bare key; a read of a key asks with [key nil]");
            }
            (Function::Read, _) => Call::Read,
            (Function::Write, _) => Call::Write(value.value()),
            (Function::Cas, Some([from, to])) => Call::Cas { from: from.value(), to: to.value() },
            (Function::Cas, None) => return Err("the value of a :cas must be [from to]"),
        };
        let has_found = call == Call::Read && self.outcome == Outcome::Applied;
        let outcome = if has_found { Outcome::Found(value.value()) } else { self.outcome.clone() };
        Ok((key, Operation { outcome, end: self.end, ..Operation::new(self.process, call, self.start) }))
    }

    /// The key, the value that was asked with, and the one that counts.
    fn split(&self, keys: Keys) -> Result<(Value, &Datum, &Datum), &'static str> {
        let value = self.answered.as_ref().unwrap_or(&self.asked);
        match (keys, &self.key, self.asked.pair(), value.pair()) {
            (Keys::Nowhere, ..) => Ok((Value::Nothing, &self.asked, value)),
            (Keys::UnderKey, Some(key), ..) => Ok((key.value(), &self.asked, value)),
            (Keys::UnderKey, None, ..) => Err("this entry has no :key, and others have"),
            (_, _, Some([Datum::Atom(Value::Nothing), _]), _) => Err(VERSIONED),
            (_, _, Some([key, asked]), Some([same, value])) if key == same => Ok((key.value(), asked, value)),
            (.., Some(_)) => Err("the answer has another key than the request, or this is a versioned register"),
            _ => Err("the answer has no key, and the other values are [key value]"),
        }
    }
}
