//! The one loop that moves every line: between nodes, to and from clients, and to the services.

use std::sync::Arc;
use std::time::{Duration, Instant};

use riftbench_core::observe::{News, Report};
use riftbench_core::{ReplicaId, Time};
use riftbench_system::{Logs, excerpt};
use riftbench_world::{Clock, World};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde_json::{Value as Json, json};

use crate::clients::Clients;
use crate::load::{Load, Request};
use crate::network::{Flight, Network, Route};
use crate::node::{Blame, CHUNK_BYTES, Life, Node, Role};
use crate::services::Services;
use crate::wire::{self, Address, Message, Pen, code};
use crate::workloads::Ending;

/// What all nodes' unread input may take, and the least and the most for one.
const INPUT_BYTES: (usize, usize, usize) = (512 << 20, 1 << 20, 16 << 20);
/// Requests made in one turn, so that a load beyond this machine leaves time for the answers.
const BURST: usize = 1024;
/// To this name a node may say whether it leads.
const HARNESS: &str = "riftbench";

enum Purpose {
    /// `init`, or the workload's greeting after it.
    Init(ReplicaId),
    Probe(ReplicaId),
    Load(Request),
}

/// What has happened that the figures do not show.
#[derive(Default)]
pub(crate) struct Oddities {
    /// Messages for which there was no room.
    pub spilt: u64,
    /// Requests that the router was too late to send, and those for which their node had no room.
    pub unsent: u64,
    pub turned_away: u64,
    /// Messages to a name that nobody has, and the first such name.
    pub misaddressed: u64,
    pub first_misaddressed: String,
}

pub(crate) struct Router {
    pub nodes: Vec<Node>,
    pub load: Load,
    pub network: Network,
    pub oddities: Oddities,
    /// The nodes that have become ready since this was last emptied.
    pub initialised: Vec<ReplicaId>,
    /// What nodes have said of who leads since this was last emptied, and whether one ever has.
    pub elections: Vec<Report>,
    pub knows_leaders: bool,
    /// Whether any node has got as far as the workload's requests.
    pub has_asked: bool,
    /// Those that nodes have sent each other since the load began.
    pub messages: u64,
    pub world: Arc<World>,
    pub clock: Clock,
    timeout: Duration,
    clients: Clients<Purpose>,
    services: Services,
    pen: Pen,
    chunk: Vec<u8>,
}

impl Router {
    pub fn new(world: &Arc<World>, load: Load, role: Role, timeout: Duration, logs: &mut Logs) -> Self {
        let replicas = world.replicas;
        let share_bytes = (INPUT_BYTES.0 / replicas).clamp(INPUT_BYTES.1, INPUT_BYTES.2);
        Self {
            nodes: ReplicaId::all(replicas)
                .map(|id| Node::new(id, role, logs.named(role.log(id)).clone(), share_bytes))
                .collect(),
            load,
            network: Network::new(world),
            oddities: Oddities::default(),
            initialised: Vec::new(),
            elections: Vec::new(),
            knows_leaders: false,
            has_asked: false,
            messages: 0,
            world: world.clone(),
            clock: Clock(Instant::now()),
            timeout,
            clients: Clients::new(replicas),
            services: Services::new(world.seed),
            pen: Pen::default(),
            chunk: vec![0; CHUNK_BYTES],
        }
    }

    /// The run clock.
    pub fn now(&self) -> Time {
        self.clock.now()
    }

    pub fn stray_answers(&self) -> u64 {
        self.clients.strays
    }

    pub fn init(&mut self, id: ReplicaId) {
        let names: Vec<_> = ReplicaId::all(self.nodes.len()).map(|id| format!("n{id}")).collect();
        self.clients.dismiss(id);
        let mut init = json!({ "type": "init", "node_id": names[id.index()], "node_ids": names });
        if self.nodes[id.index()].role == Role::Client {
            init["timeout_ms"] = (self.timeout.as_millis() as u64).into();
        }
        self.ask(id, init, Time::MAX, Purpose::Init(id));
    }

    pub fn probe(&mut self, id: ReplicaId) {
        self.ask(id, self.load.workload.probe(), Time::MAX, Purpose::Probe(id));
    }

    /// A client's link has no delay, and no fault touches it.
    fn ask(&mut self, id: ReplicaId, mut body: Json, deadline: Time, purpose: Purpose) {
        let node = &mut self.nodes[id.index()];
        let is_up = node.is_serving() || matches!(purpose, Purpose::Init(_));
        self.has_asked |= !matches!(purpose, Purpose::Init(_));
        let is_late = self.clock.now() >= deadline;
        let client = self.clients.ask(id, &mut body, deadline, purpose);
        if !(is_up
            && !is_late
            && node.give(&self.pen.line(&format!("c{client}"), &format!("n{id}"), &body.to_string())))
            && let Some(Purpose::Load(request)) = self.clients.take_back(client)
        {
            self.oddities.unsent += u64::from(is_late);
            self.oddities.turned_away += u64::from(is_up && !is_late);
            self.load.settle(request, client, self.now(), Ending::Unsent).ok();
        }
    }

    /// Gives up on the requests whose deadline has come by `time`.
    fn expire(&mut self, time: Time) {
        let now = self.now();
        while let Some((client, purpose)) = self.clients.expired(time) {
            if let Purpose::Load(request) = purpose {
                self.load.settle(request, client, now, Ending::TimedOut).ok();
            }
        }
    }

    /// Gives up on all that are open.
    pub fn abandon(&mut self) {
        self.expire(Time::MAX);
    }

    /// Does what is due, and then waits for output, but not beyond `until`.
    pub fn turn(&mut self, until: Time) -> Result<(), Blame> {
        let now = self.now();
        self.expire(now);
        for _ in 0..BURST {
            let Some((request, body)) = self.load.next(now) else { break };
            let (id, due) = (request.node, request.due);
            let status = &mut self.nodes[id.index()].status;
            status.lateness = status.lateness.max(now - due);
            self.ask(id, body, due + self.timeout, Purpose::Load(request));
        }
        while let Some((flight, lateness)) = self.network.arrived(now) {
            match flight.route {
                Route::Node => self.deliver(&flight, lateness),
                Route::Client(client) => {
                    let body = serde_json::from_slice(&flight.line).unwrap_or_default();
                    let answered = self.answer(now, flight.from, client, &body);
                    answered.map_err(|problem| self.nodes[flight.from.index()].blame(problem))?;
                }
            }
        }
        self.nodes.iter_mut().try_for_each(|node| node.flush().map_err(|problem| node.blame(problem)))?;

        let wake = [self.load.due(), self.network.next_arrival(), self.clients.next_deadline()].into_iter().flatten();
        let mut lines = Vec::new();
        for id in self.wait(wake.fold(until, Time::min) - self.now())? {
            let node = &mut self.nodes[id.index()];
            let routed = node.read(&mut self.chunk, &mut lines).and_then(|()| {
                let now = self.now();
                lines.split(|&byte| byte == b'\n').try_for_each(|line| self.route_line(now, id, line))
            });
            routed.map_err(|problem| self.nodes[id.index()].blame(problem))?;
        }
        Ok(())
    }

    /// The nodes whose output has something to read.
    fn wait(&mut self, time: Duration) -> Result<Vec<ReplicaId>, Blame> {
        let lives = || self.nodes.iter().filter_map(|node| Some((node.id, node.life.as_ref()?)));
        let outputs = lives().map(|(_, life)| PollFd::new(&life.child.stdout, PollFlags::IN));
        let inputs = lives()
            .filter(|(_, life)| life.has_unwritten())
            .map(|(_, life)| PollFd::new(&life.child.stdin, PollFlags::OUT));
        let mut pipes: Vec<_> = outputs.chain(inputs).collect();
        match poll(&mut pipes, Timespec::try_from(time).ok().as_ref()) {
            Ok(_) | Err(rustix::io::Errno::INTR) => {
                Ok(lives().zip(&pipes).filter(|(_, pipe)| !pipe.revents().is_empty()).map(|((id, _), _)| id).collect())
            }
            Err(cause) => Err(self.nodes[0].blame(format!("cannot be waited for: {cause}"))),
        }
    }

    fn deliver(&mut self, flight: &Flight, lateness: Duration) {
        let node = &mut self.nodes[flight.to.index()];
        let give = if flight.from == flight.to { Node::give } else { Node::give_from_peer };
        if give(node, &flight.line) {
            node.status.protocol_messages += 1;
            node.status.lateness = node.status.lateness.max(lateness);
        } else if let Some(is_paused) = node.life.as_ref().map(|life| life.paused) {
            self.oddities.spilt += 1;
            self.count_spilt(flight.from, u64::from(!is_paused));
        }
    }

    fn count_spilt(&mut self, from: ReplicaId, count: u64) {
        self.nodes[from.index()].life.iter_mut().for_each(|life| life.conduct.counts.spilt += count);
    }

    /// Sends on a line that node `from` printed. The error completes a sentence about that node.
    fn route_line(&mut self, now: Time, from: ReplicaId, line: &[u8]) -> Result<(), String> {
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
                self.network.send(now, Flight { from, to, route: Route::Node, line }, message, wire_bytes)
            }
            Address::Other if message.dest == HARNESS => return self.on_claim(now, from, &message.fields()),
            Address::Other => self.serve(now, from, message)?,
        };
        self.oddities.spilt += u64::from(!had_room);
        self.count_spilt(from, u64::from(!had_room));
        Ok(())
    }

    fn answer(&mut self, now: Time, from: ReplicaId, client: u64, body: &Json) -> Result<(), String> {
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

    /// Takes a node's word on whether it, or its server, leads.
    fn on_claim(&mut self, now: Time, from: ReplicaId, body: &Json) -> Result<(), String> {
        let term = match (body["type"].as_str(), body["term"].as_u64()) {
            (Some("leads"), term) if term.is_some() || body["term"].is_null() => Some(term.unwrap_or(0)),
            (Some("follows"), _) => None,
            _ => {
                let body = excerpt(body.to_string().as_bytes());
                return Err(format!(
                    "sent `{body}` to {HARNESS}, which takes `leads` with a whole `term`, or `follows`"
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
            Some(answer) => (answer, Address::of(&message.src, self.nodes.len())),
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
        Ok(self.network.put(now + self.world.network().latency * 2, Flight { from, to, route, line }))
    }

    fn count_misaddressed(&mut self, from: ReplicaId, name: &str) {
        if self.oddities.misaddressed == 0 {
            self.oddities.first_misaddressed = excerpt(name.as_bytes());
        }
        self.oddities.misaddressed += 1;
        self.count_spilt(from, 1);
    }
}
