//! The one loop that moves every line: between nodes, to and from clients, and to the services.

mod output;

use std::sync::Arc;
use std::time::{Duration, Instant};

use riftbench_core::observe::Report;
use riftbench_core::{ReplicaId, Time};
use riftbench_system::Logs;
use riftbench_world::{Clock, World};
use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde_json::{Value as Json, json};

use crate::clients::Clients;
use crate::load::{Load, Request};
use crate::network::{Flight, Network, Route};
use crate::node::{Blame, CHUNK_BYTES, Node, Role};
use crate::services::Services;
use crate::wire::Pen;
use crate::workloads::Ending;

/// What all nodes' unread input may take, and the least and the most for one.
const INPUT_BYTES: (usize, usize, usize) = (512 << 20, 1 << 20, 16 << 20);
/// Requests made in one turn, so that a load beyond this machine leaves time for the answers.
const BURST: usize = 1024;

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
    /// From the first node to say that it was the limit.
    pub overload: Option<String>,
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
    /// Whether any has asked a service, which keeps what it is given through every fault.
    pub has_used_services: bool,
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
            has_used_services: false,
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
                Route::Node => self.deliver(now, &flight, lateness),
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

    fn deliver(&mut self, now: Time, flight: &Flight, lateness: Duration) {
        let node = &mut self.nodes[flight.to.index()];
        let give = if flight.from == flight.to { Node::give } else { Node::give_from_peer };
        if give(node, &flight.line) {
            node.status.protocol_messages += 1;
            node.status.lateness = node.status.lateness.max(lateness);
            self.network.on_delivered(now, flight);
        } else if let Some(is_paused) = node.life.as_ref().map(|life| life.paused) {
            self.oddities.spilt += 1;
            self.count_spilt(flight.from, u64::from(!is_paused));
        }
    }
}
