//! `lin-kv`: reads, writes and `cas` on registers.

use std::collections::HashMap;

use riftbench_core::observe::Told;
use riftbench_history::{Call, Operation, Outcome, Value, Writer};
use serde_json::{Value as Json, json};

use super::keys::Keys;
use super::{Ending, Exchange, Settled, Workload, nonsense};
use crate::wire::code;

/// The key that is read to see whether a node serves. The load never uses it.
const PROBE_KEY: i64 = 0;

pub(super) struct Registers {
    keys: Keys,
    open: HashMap<u64, (i64, Call)>,
}

impl Registers {
    pub fn new(seed: u64, rate: u64) -> Self {
        Self { keys: Keys::new(seed, rate), open: HashMap::new() }
    }
}

/// What an `ending` says of a `call`. The error completes a sentence about the node.
fn interpret(call: &Call, ending: Ending<'_>) -> Result<Outcome, String> {
    let doubt = if ending.has_failed() { Outcome::Failed } else { Outcome::Unknown };
    let Ending::Answer(answer) = ending else { return Ok(doubt) };
    Ok(match (answer["type"].as_str(), call, ending.code()) {
        (Some("read_ok"), Call::Read, _) if let Some(value) = answer.get("value") => {
            Outcome::Found(Value::from_json(value))
        }
        (Some("write_ok"), Call::Write(_), _) | (Some("cas_ok"), Call::Cas { .. }, _) => Outcome::Applied,
        (_, Call::Read | Call::Cas { .. }, Some(code::KEY_DOES_NOT_EXIST)) => Outcome::Found(Value::Nothing),
        (_, Call::Cas { .. }, Some(code::PRECONDITION_FAILED)) => Outcome::Refused,
        (Some("error"), ..) => doubt,
        (_, Call::Read, _) => return Err(nonsense("read", answer, " with a `value`")),
        (_, Call::Write(_), _) => return Err(nonsense("write", answer, "")),
        (_, Call::Cas { .. }, _) => return Err(nonsense("cas", answer, "")),
    })
}

impl Workload for Registers {
    fn probe(&self) -> Json {
        json!({ "type": "read", "key": PROBE_KEY })
    }

    fn serves(&self, answer: &Json) -> Result<bool, String> {
        // That is how a node for `g-set` answers.
        if answer["type"] == "read_ok" && answer["value"].is_array() {
            return Err(nonsense("read", answer, " with one `value`"));
        }
        Ok(matches!(interpret(&Call::Read, Ending::Answer(answer))?, Outcome::Found(_)))
    }

    fn draw(&mut self, id: u64) -> Json {
        let (key, call) = self.keys.draw();
        let number = |value: &Value| if let Value::Integer(number) = value { Some(*number) } else { None };
        let body = match &call {
            Call::Write(value) => json!({ "type": "write", "key": key, "value": number(value) }),
            Call::Cas { from, to } => json!({ "type": "cas", "key": key, "from": number(from), "to": number(to) }),
            Call::Read => json!({ "type": "read", "key": key }),
        };
        self.open.insert(id, (key, call));
        body
    }

    fn settle(&mut self, exchange: &Exchange<'_>, history: Option<&mut Writer>) -> Settled {
        let Exchange { id, client, node, start, end, ending } = *exchange;
        let (key, call) = self.open.remove(&id).expect("a request is settled once");
        let interpreted = interpret(&call, ending);
        let outcome = interpreted.clone().unwrap_or(Outcome::Unknown);
        let told = match outcome {
            Outcome::Found(_) if call == Call::Read => Told::Read,
            Outcome::Applied => Told::Written,
            Outcome::Found(_) | Outcome::Refused => Told::Aborted,
            Outcome::Failed => Told::Failed,
            Outcome::Unknown => Told::Unknown,
        };
        let operation = Operation { node: Some(node.0), outcome, end, ..Operation::new(client, call, start) };
        self.keys.settle(key, &operation);
        let recorded = history.map_or(Ok(()), |history| history.push(&Value::Integer(key), &operation, ending.code()));
        Settled { told, nonsense: interpreted.err(), recorded }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn judge(call: &Call, answer: &Json) -> Result<Outcome, String> {
        interpret(call, Ending::Answer(answer))
    }

    #[test]
    fn a_definite_error_is_told_from_an_unknown_outcome_and_a_failed_cas_is_an_answer() {
        let (write, cas) =
            (Call::Write(Value::Integer(1)), Call::Cas { from: Value::Integer(1), to: Value::Integer(2) });
        let error = |call, code: i64| judge(call, &json!({ "type": "error", "code": code })).unwrap();
        for code in [1, 10, 11, 12, 14, 21, 30] {
            assert_eq!(error(&cas, code), Outcome::Failed);
        }
        for code in [0, 13, 999, 1000] {
            assert_eq!(error(&write, code), Outcome::Unknown);
        }
        assert_eq!([error(&cas, 22), error(&cas, 20)], [Outcome::Refused, Outcome::Found(Value::Nothing)]);
        assert_eq!([error(&Call::Read, 20), error(&write, 20)], [Outcome::Found(Value::Nothing), Outcome::Failed]);
        for answer in [json!({ "type": "error" }), json!({ "type": "error", "code": "11" })] {
            assert_eq!(judge(&write, &answer), Ok(Outcome::Unknown));
        }
        assert!(judge(&Call::Read, &json!({ "type": "read_ok" })).is_err());
        assert!(judge(&write, &json!({ "type": "cas_ok" })).is_err());
    }
}
