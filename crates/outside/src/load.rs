//! The `lin-kv` load: when each request is due, how it is worded, and what its answer means. Times are on the run clock.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use riftbench_core::observe::{News, Report, Told};
use riftbench_core::{ReplicaId, Schedule, Time};
use riftbench_history::{Call, Operation, Outcome, Value, Writer};
use riftbench_world::World;
use serde_json::{Value as Json, json};

use crate::keys::Keys;
use crate::wire::code;
use riftbench_system::excerpt;

/// So many kinds of error are told apart in the notes.
const ERROR_KINDS: usize = 5;

/// A request of the load.
pub(crate) struct Request {
    pub node: ReplicaId,
    pub due: Time,
    id: u64,
    key: i64,
    call: Call,
    sent: Time,
}

impl Request {
    pub fn body(&self) -> Json {
        let number = |value: &Value| if let Value::Integer(number) = value { Some(*number) } else { None };
        match &self.call {
            Call::Write(value) => json!({ "type": "write", "key": self.key, "value": number(value) }),
            Call::Cas { from, to } => json!({ "type": "cas", "key": self.key, "from": number(from), "to": number(to) }),
            _ => json!({ "type": "read", "key": self.key }),
        }
    }
}

/// What an `answer` says of a `call`. The error completes a sentence about the node.
pub(crate) fn interpret(call: &Call, answer: &Json) -> Result<Outcome, String> {
    let is_cas = matches!(call, Call::Cas { .. });
    Ok(match (answer["type"].as_str(), call, answer["code"].as_i64()) {
        (Some("read_ok"), Call::Read, _) if let Some(value) = answer.get("value") => {
            Outcome::Found(Value::from_json(value))
        }
        (Some("write_ok"), Call::Write(_), _) | (Some("cas_ok"), Call::Cas { .. }, _) => Outcome::Applied,
        (Some("error"), Call::Read | Call::Cas { .. }, Some(code::KEY_DOES_NOT_EXIST)) => {
            Outcome::Found(Value::Nothing)
        }
        (Some("error"), _, Some(code::PRECONDITION_FAILED)) if is_cas => Outcome::Refused,
        (Some("error"), _, Some(code)) if code::DEFINITE.contains(&code) => Outcome::Failed,
        // Go's library leaves out the code 0, which is a timeout.
        (Some("error"), ..) => Outcome::Unknown,
        _ => {
            let (name, rest) = match call {
                Call::Read => ("read", " with a `value`"),
                _ => (if is_cas { "cas" } else { "write" }, ""),
            };
            let answer = excerpt(answer.to_string().as_bytes());
            return Err(format!("answered a `{name}` with `{answer}`, not with `{name}_ok`{rest} or an `error`"));
        }
    })
}

pub(crate) struct Load {
    world: Arc<World>,
    /// The nodes take turns in it.
    schedule: Schedule,
    made: u64,
    keys: Keys,
    pub history: Option<Writer>,
    /// The first failure to write it.
    pub failure: Option<io::Error>,
    pub replies: Vec<Report>,
    /// For each code that was no answer: how often it came, and its first text.
    pub errors: BTreeMap<Option<i64>, (u64, String)>,
}

impl Load {
    pub fn new(world: &Arc<World>, schedule: Schedule) -> Self {
        let (world, keys) = (world.clone(), Keys::new(world.seed, schedule.peak()));
        Self {
            world,
            schedule,
            made: 0,
            keys,
            history: None,
            failure: None,
            replies: Vec::new(),
            errors: BTreeMap::new(),
        }
    }

    pub fn due(&self) -> Option<Time> {
        self.world.run_time(self.schedule.time(self.made)).filter(|_| self.made < self.schedule.total())
    }

    /// The next request, if it is due by `now`.
    pub fn next(&mut self, now: Time) -> Option<Request> {
        let (due, id) = (self.due().filter(|&due| due <= now)?, self.made);
        self.made += 1;
        let (key, call) = self.keys.draw();
        Some(Request { node: ReplicaId::at((id % self.world.replicas as u64) as usize), due, id, key, call, sent: now })
    }

    /// Ends a request with a node's `answer`. One that makes no sense leaves the outcome unknown, and is the error.
    pub fn answer(&mut self, request: Request, client: u64, now: Time, answer: &Json) -> Result<(), String> {
        let (outcome, code) =
            (interpret(&request.call, answer), answer["code"].as_i64().filter(|_| answer["type"] == "error"));
        if matches!(outcome, Ok(Outcome::Failed | Outcome::Unknown))
            && (self.errors.len() < ERROR_KINDS || self.errors.contains_key(&code))
        {
            let text = || excerpt(answer["text"].as_str().unwrap_or_default().as_bytes());
            self.errors.entry(code).or_insert_with(|| (0, text())).0 += 1;
        }
        self.settle(request, client, now, outcome.clone().unwrap_or(Outcome::Unknown), code);
        outcome.map(drop)
    }

    pub fn settle(&mut self, request: Request, client: u64, now: Time, outcome: Outcome, code: Option<i64>) {
        let told = match outcome {
            Outcome::Found(_) if request.call == Call::Read => Told::Read,
            Outcome::Applied => Told::Written,
            Outcome::Found(_) | Outcome::Refused => Told::Aborted,
            Outcome::Failed => Told::Failed,
            Outcome::Unknown => Told::Unknown,
        };
        let Request { node, id, key, call, sent, .. } = request;
        self.replies.push(Report {
            replica: node,
            time: now,
            news: News::Reply { id, scheduled: self.schedule.time(id), told },
        });
        let [start, end] = [sent, now].map(|time| self.world.load_time(time).unwrap_or_default().as_micros());
        let operation = Operation { node: Some(node.0), outcome, end, ..Operation::new(client, call, start) };
        self.keys.settle(key, &operation);
        if let Some(Err(error)) =
            self.history.as_mut().map(|history| history.push(&Value::Integer(key), &operation, code))
        {
            self.failure.get_or_insert(error);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_definite_error_is_told_from_an_unknown_outcome_and_a_failed_cas_is_an_answer() {
        let (write, cas) =
            (Call::Write(Value::Integer(1)), Call::Cas { from: Value::Integer(1), to: Value::Integer(2) });
        let error = |call, code: i64| interpret(call, &json!({ "type": "error", "code": code })).unwrap();
        for code in [1, 10, 11, 12, 14, 21, 30] {
            assert_eq!(error(&cas, code), Outcome::Failed);
        }
        for code in [0, 13, 999, 1000] {
            assert_eq!(error(&write, code), Outcome::Unknown);
        }
        assert_eq!([error(&cas, 22), error(&cas, 20)], [Outcome::Refused, Outcome::Found(Value::Nothing)]);
        assert_eq!([error(&Call::Read, 20), error(&write, 20)], [Outcome::Found(Value::Nothing), Outcome::Failed]);
        for answer in [json!({ "type": "error" }), json!({ "type": "error", "code": "11" })] {
            assert_eq!(interpret(&write, &answer), Ok(Outcome::Unknown));
        }
        assert!(interpret(&Call::Read, &json!({ "type": "read_ok" })).is_err());
        assert!(interpret(&write, &json!({ "type": "cas_ok" })).is_err());
    }
}
