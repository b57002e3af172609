//! What becomes of each message that a node prints.

use riftbench_core::observe::{News, Report};
use riftbench_core::{ReplicaId, Time};
use riftbench_system::excerpt;
use serde_json::Value as Json;

use super::{Purpose, Router};
use crate::network::{Flight, Route};
use crate::node::Life;
use crate::wire::{self, Address, Message, code};
use crate::workloads::Ending;

/// To this name a node may say what is no answer.
const HARNESS: &str = "riftbench";

impl Router {
    pub(super) fn count_spilt(&mut self, from: ReplicaId, count: u64) {
        self.nodes[from.index()].life.iter_mut().for_each(|life| life.conduct.counts.spilt += count);
    }

    /// Sends on a line that node `from` printed. The error completes a sentence about that node.
    pub(super) fn route_line(&mut self, now: Time, from: ReplicaId, line: &[u8]) -> Result<(), String> {
        for (index, message) in Message::all_on(line).enumerate() {
            let (message, length) = message?;
            // The line itself has been counted.
            self.nodes[from.index()]
                .life
                .iter_mut()
                .for_each(|life| life.conduct.counts.messages += u64::from(index > 0));
            self.route(now, from, &message, length + 1)?;
        }
        Ok(())
    }

    fn route(&mut self, now: Time, from: ReplicaId, message: &Message<'_>, wire_bytes: usize) -> Result<(), String> {
        let had_room = match Address::of(&message.dest, self.nodes.len()) {
            Address::Client(client) => return self.answer(now, from, client, &message.fields()),
            Address::Node(to) => {
                let sender = &mut self.nodes[from.index()];
                if to != from {
                    sender.status.net_bytes += wire_bytes as u64;
                    sender.activity += 1.0;
                    self.messages += u64::from(self.world.load_time(now).is_some());
                    sender.life.iter_mut().for_each(Life::on_named);
                }
                let line = self.pen.line(&message.src, &message.dest, message.body.get());
                self.network.send(now, Flight { from, to, route: Route::Node, line, id: None }, message, wire_bytes)
            }
            Address::Other if message.dest == HARNESS => return self.on_claim(now, from, &message.fields()),
            Address::Other => self.serve(now, from, message)?,
        };
        self.oddities.spilt += u64::from(!had_room);
        self.count_spilt(from, u64::from(!had_room));
        Ok(())
    }

    pub(super) fn answer(&mut self, now: Time, from: ReplicaId, client: u64, body: &Json) -> Result<(), String> {
        match self.clients.answered(client, body) {
            Some(Purpose::Load(request)) => return self.load.settle(request, client, now, Ending::Answer(body)),
            Some(Purpose::Probe(id)) => {
                let serves = self.load.workload.serves(body)?;
                // To wait longer would not teach it.
                let never_will = Ending::Answer(body).code() == Some(code::NOT_SUPPORTED);
                let node = &mut self.nodes[id.index()];
                (node.probed, node.last_probe) =
                    (node.probed || serves || never_will, excerpt(body.to_string().as_bytes()));
            }
            Some(Purpose::Init(id)) => return self.introduce(id, body),
            None => self.count_spilt(from, 1),
        }
        Ok(())
    }

    /// Takes the `answer` to `init` or to the greeting.
    fn introduce(&mut self, id: ReplicaId, answer: &Json) -> Result<(), String> {
        let Some(life) = &mut self.nodes[id.index()].life else { return Ok(()) };
        let owed = &life.owed;
        if answer["type"] != format!("{owed}_ok") {
            return Err(format!(
                "answered `{owed}` with `{}`, not with `{owed}_ok`",
                excerpt(answer.to_string().as_bytes())
            ));
        }
        match self.load.workload.greeting().filter(|_| owed == "init") {
            Some(greeting) => {
                (life.owed, self.has_asked) = (greeting["type"].as_str().unwrap_or_default().into(), true);
                self.ask(id, greeting, Time::MAX, Purpose::Init(id));
            }
            None => {
                life.on_named();
                self.initialised.extend(life.uninitialised.take().map(|_| id));
            }
        }
        Ok(())
    }

    /// Takes a node's word on whether it, or its server, leads, or on being the limit itself.
    fn on_claim(&mut self, now: Time, from: ReplicaId, body: &Json) -> Result<(), String> {
        let term = match (body["type"].as_str(), body["term"].as_u64()) {
            (Some("leads"), term) if term.is_some() || body["term"].is_null() => Some(term.unwrap_or(0)),
            (Some("follows"), _) => None,
            (Some("overloaded"), _) => {
                let (who, text) = (self.nodes[from.index()].role.who(), body["text"].as_str().unwrap_or("it says so"));
                self.oddities
                    .overload
                    .get_or_insert_with(|| format!("{who} n{from} was the limit: {}", excerpt(text.as_bytes())));
                return Ok(());
            }
            _ => {
                let body = excerpt(body.to_string().as_bytes());
                return Err(format!(
                    "sent `{body}` to {HARNESS}, which takes `leads` with a whole `term`, `follows` or `overloaded`"
                ));
            }
        };
        self.knows_leaders = true;
        if let Some(life) = &mut self.nodes[from.index()].life
            && std::mem::replace(&mut life.leads, term) != term
        {
            self.elections.push(Report { replica: from, time: now, news: News::Leads(term) });
        }
        Ok(())
    }

    /// Answers for a service, which is a network's latency away and beyond all faults, or else for nobody.
    ///
    /// A service answers the message's `src`, which is the client's name if the node has passed a request on as it was.
    fn serve(&mut self, now: Time, from: ReplicaId, message: &Message<'_>) -> Result<bool, String> {
        let request = message.fields();
        let (mut answer, asker) = match self.services.serve(&message.dest, &message.src, &request) {
            Some(answer) => {
                self.has_used_services = true;
                (answer, Address::of(&message.src, self.nodes.len()))
            }
            None => {
                self.count_misaddressed(from, &message.dest);
                (wire::error(code::NODE_NOT_FOUND, "no node or service has this name"), Address::Node(from))
            }
        };
        self.services.overflow().map_or(Ok(()), Err)?;
        let Some(id) = request.get("msg_id") else { return Ok(true) };
        answer["in_reply_to"] = id.clone();
        let (to, route, line) = match asker {
            Address::Node(to) => {
                (to, Route::Node, self.pen.line(&message.dest, &format!("n{to}"), &answer.to_string()))
            }
            Address::Client(client) => (from, Route::Client(client), answer.to_string().into_bytes()),
            Address::Other => {
                self.count_misaddressed(from, &message.src);
                return Ok(true);
            }
        };
        Ok(self.network.put(now + self.world.network().latency * 2, Flight { from, to, route, line, id: None }))
    }

    fn count_misaddressed(&mut self, from: ReplicaId, name: &str) {
        if self.oddities.misaddressed == 0 {
            self.oddities.first_misaddressed = excerpt(name.as_bytes());
        }
        self.oddities.misaddressed += 1;
        self.count_spilt(from, 1);
    }
}
