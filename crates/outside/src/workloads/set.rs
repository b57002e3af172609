//! `g-set` and `broadcast`: half of the requests add a new number to a set, and half read all of it.

use std::collections::HashMap;

use rand::RngExt;
use riftbench_core::observe::Told;
use riftbench_core::{Random, ReplicaId, random};
use riftbench_history::set::{Call, Elements, Found, Outcome, Record};
use riftbench_history::{Value, Writer};
use serde_json::{Value as Json, json};

use super::topology::Topology;
use super::{Ending, Exchange, Settled, Workload, nonsense};

/// The two workloads differ in little but these.
struct Words {
    add: &'static str,
    element: &'static str,
    all: &'static str,
}

const G_SET: Words = Words { add: "add", element: "element", all: "value" };
const BROADCAST: Words = Words { add: "broadcast", element: "message", all: "messages" };

pub(super) struct Set {
    words: Words,
    greeting: Option<Json>,
    random: Random,
    last: u32,
    open: HashMap<u64, Call>,
    /// What was acknowledged or seen, and so must reach every node.
    owed: Elements,
    /// Each node's last final read.
    ends: Vec<Option<Elements>>,
    /// Reads that had a number twice.
    repetitive: u64,
}

impl Set {
    /// It is `broadcast` if it has a `topology`.
    pub fn new(seed: u64, replicas: usize, topology: Option<Topology>) -> Self {
        let greeting = topology.map(|topology| {
            let name = |node| format!("n{node}");
            let entry = |node| (name(node), Json::from_iter(topology.neighbours(node, replicas).map(name)));
            json!({ "type": "topology", "topology": Json::from_iter((0..replicas).map(entry)) })
        });
        Self {
            words: if topology.is_some() { BROADCAST } else { G_SET },
            greeting,
            random: random(seed, "set", 0),
            last: 0,
            open: HashMap::new(),
            owed: Elements::default(),
            ends: vec![None; replicas],
            repetitive: 0,
        }
    }

    /// The list in the answer to a read. Go writes an empty one as `null`.
    fn listed<'a>(&self, answer: &'a Json) -> Result<&'a [Json], String> {
        match answer.get(self.words.all).filter(|_| answer["type"] == "read_ok") {
            Some(Json::Array(list)) => Ok(list),
            Some(Json::Null) => Ok(&[]),
            _ => Err(nonsense("read", answer, &format!(" with a list in `{}`", self.words.all))),
        }
    }

    /// Takes in what an `answer` that is no error says of a `call`.
    fn learn(&mut self, call: &mut Call, answer: &Json) -> Result<(), String> {
        let found = match call {
            Call::Add { value } if answer["type"] == format!("{}_ok", self.words.add) => {
                self.owed.merge(&Elements::from_iter([*value]));
                return Ok(());
            }
            Call::Add { .. } => return Err(nonsense(self.words.add, answer, "")),
            Call::Read(found) | Call::FinalRead(found) => found,
        };
        let number =
            |json: &Json| if let Value::Integer(it) = Value::from_json(json) { it.try_into().ok() } else { None };
        let list = self.listed(answer)?;
        found.value = list.iter().filter_map(number).collect();
        if found.value.count() < list.len() as u64 {
            found.strange = list.iter().find(|json| number(json).is_none()).map(Json::to_string);
            self.repetitive += u64::from(found.strange.is_none());
        }
        self.owed.merge(&found.value);
        Ok(())
    }
}

impl Workload for Set {
    fn greeting(&self) -> Option<Json> {
        self.greeting.clone()
    }

    fn probe(&self) -> Json {
        json!({ "type": "read" })
    }

    fn serves(&self, answer: &Json) -> Result<bool, String> {
        // A node for `lin-kv` says that it has no such key.
        let is_error = answer["type"] == "error" && answer["code"] != crate::wire::code::KEY_DOES_NOT_EXIST;
        if is_error { Ok(false) } else { self.listed(answer).map(|_| true) }
    }

    fn draw(&mut self, id: u64) -> Json {
        if self.random.random() {
            self.open.insert(id, Call::Read(Found::default()));
            return self.probe();
        }
        self.last += 1;
        self.open.insert(id, Call::Add { value: self.last });
        json!({ "type": self.words.add, self.words.element: self.last })
    }

    fn settle(&mut self, exchange: &Exchange<'_>, history: Option<&mut Writer>) -> Settled {
        let Exchange { id, client, node, start, end, ending } = *exchange;
        let mut call = self.open.remove(&id).expect("a request is settled once");
        let learnt = match ending {
            Ending::Answer(answer) if answer["type"] != "error" => Some(self.learn(&mut call, answer)),
            _ => None,
        };
        let (outcome, told) = match (&learnt, &call) {
            (Some(Ok(())), Call::Add { .. }) => (Outcome::Ok, Told::Written),
            (Some(Ok(())), _) => (Outcome::Ok, Told::Read),
            _ if ending.has_failed() => (Outcome::Failed, Told::Failed),
            _ => (Outcome::Unknown, Told::Unknown),
        };
        if let (Call::FinalRead(found), Outcome::Ok) = (&call, outcome) {
            self.ends[node.index()] = Some(found.value.clone());
        }
        let record = Record { start_us: start, end_us: end, client, node: node.0, call, outcome, code: ending.code() };
        let recorded = history.map_or(Ok(()), |history| history.push_on_set(&record));
        Settled { told, nonsense: learnt.and_then(Result::err), recorded }
    }

    fn final_read(&mut self, id: u64) -> Option<Json> {
        self.open.insert(id, Call::FinalRead(Found::default()));
        Some(self.probe())
    }

    fn is_complete(&self, node: ReplicaId) -> bool {
        self.ends[node.index()].as_ref().is_some_and(|end| end.covers(&self.owed))
    }

    fn note(&self) -> Option<String> {
        (self.repetitive > 0).then(|| format!("reads that had a number more than once: {}", self.repetitive))
    }
}
