//! A cluster in virtual time. Like QUIC, it holds frames back while a path is cut and keeps each lane in order.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use rand::RngExt;
use riftbench_core::{BatchBuilder, Cut, ReplicaId, Setup, Time, random};
use riftbench_gossip::{Batches, Command, Config, Event, Gossip, Input, Lane, LinkId, Overlay};

use crate::items;
use crate::wire::Item;

pub const SECOND: Duration = Duration::from_secs(1);
/// A batch is executed no sooner than this many of its reader's own batches after it came.
const ROUND_BATCHES: u32 = 2;
/// The bulk lane is slower, so that the live lane overtakes it.
const BULK_LAG: Duration = Duration::from_millis(7);

/// What all replicas together have sent.
#[derive(Debug, Default)]
pub struct Traffic {
    pub bytes: usize,
    pub batches: usize,
    pub broadcasts: usize,
    pub directs: usize,
    pub dials: usize,
    pub closes: usize,
    /// Bytes, by sender.
    pub uploads: BTreeMap<usize, usize>,
    pub frames: usize,
    /// Bytes, by sender and receiver.
    pub by_link: BTreeMap<(usize, usize), usize>,
}

pub struct Node {
    pub gossip: Gossip,
    pub events: Vec<Event>,
    pub relays: bool,
    running: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub at: usize,
    pub sealed: Time,
    pub delay: Duration,
    pub hops: usize,
    /// Whether the replica lacked a batch that the origin could have executed before it sealed this one.
    pub orphan: bool,
}

/// From whom, to whom, and what.
type Packet = (usize, usize, Input);

pub struct Network {
    pub now: Time,
    pub nodes: Vec<Node>,
    pub traffic: Traffic,
    seed: u64,
    /// Pairs of sender and receiver.
    cuts: BTreeSet<(usize, usize)>,
    links: Vec<[usize; 2]>,
    /// The links on which nothing more arrives from a sender.
    broken: BTreeSet<(LinkId, usize)>,
    in_flight: BTreeMap<(Time, u64), Packet>,
    held_back: BTreeMap<(Time, u64), Packet>,
    serial: u64,
    /// By link, sender and lane: when the last frame arrives.
    lanes: BTreeMap<(LinkId, usize, u8), Time>,
    /// What the origin of each batch held when it sealed it, and when that was.
    causes: BTreeMap<(ReplicaId, u32), (Cut, Time)>,
    config: Config,
    /// Added to the latency between two replicas.
    pub distance: fn(usize, usize) -> Duration,
    /// Each batch that a replica has gained.
    pub arrivals: Vec<Arrival>,
    /// By replica and origin: over how many links the latest batch came.
    hops: BTreeMap<(usize, usize), usize>,
    /// The sender of the frame that is being handled.
    sender: usize,
}

impl Network {
    /// A cluster that has had time to form its tree, with no traffic counted yet.
    pub fn formed(replicas: usize, seed: u64) -> Self {
        Self::with(replicas, seed, tree_config(), |_, _| Duration::ZERO)
    }

    /// The same for a mesh.
    pub fn mesh(replicas: usize, seed: u64) -> Self {
        Self::with(replicas, seed, Config::default(), |_, _| Duration::ZERO)
    }

    pub fn with(replicas: usize, seed: u64, config: Config, distance: fn(usize, usize) -> Duration) -> Self {
        let node =
            |at| start(Setup::new(ReplicaId::at(at), replicas, seed), &config, Batches::new(replicas), Time::ZERO);
        let mut network = Self {
            now: Time::ZERO,
            nodes: (0..replicas).map(node).collect(),
            traffic: Traffic::default(),
            seed,
            cuts: BTreeSet::new(),
            links: Vec::new(),
            broken: BTreeSet::new(),
            in_flight: BTreeMap::new(),
            held_back: BTreeMap::new(),
            serial: 0,
            lanes: BTreeMap::new(),
            causes: BTreeMap::new(),
            config,
            distance,
            arrivals: Vec::new(),
            hops: BTreeMap::new(),
            sender: 0,
        };
        network.run(SECOND);
        network.traffic = Traffic::default();
        network
    }

    pub fn everyone(&self) -> Vec<usize> {
        (0..self.nodes.len()).collect()
    }

    pub fn run(&mut self, duration: Duration) {
        let end = self.now + duration;
        while self.now < end {
            self.now = self.now + Duration::from_millis(1);
            while let Some(due) = self.in_flight.first_entry().filter(|first| first.key().0 <= self.now) {
                let (key, (from, to, input)) = due.remove_entry();
                if matches!(input, Input::Frame(link, ..) if self.broken.contains(&(link, from))) {
                    continue;
                }
                if self.cuts.contains(&(from, to)) || !self.nodes[to].running {
                    self.held_back.insert(key, (from, to, input));
                } else {
                    self.sender = from;
                    self.act(to, |gossip, now| gossip.handle(now, input));
                }
            }
            for at in 0..self.nodes.len() {
                if self.nodes[at].running && self.nodes[at].gossip.deadline() <= self.now {
                    self.act(at, |_, _| ());
                }
            }
        }
    }

    /// Runs while each of `origins` publishes a batch of `bytes` ten times a second, out of step with the others.
    pub fn run_loaded(&mut self, duration: Duration, origins: &[usize], bytes: usize) {
        for millisecond in 0..duration.as_millis() as usize {
            for &origin in origins.iter().filter(|&&origin| origin * 37 % 100 == millisecond % 100) {
                self.publish(origin, bytes);
            }
            self.run(Duration::from_millis(1));
        }
    }

    pub fn publish(&mut self, origin: usize, bytes: usize) {
        let mut builder = BatchBuilder::default();
        builder.push(&vec![origin as u8; bytes]);
        let held = self.held(origin).clone();
        let header = *self.act(origin, |gossip, now| gossip.publish(now, &mut builder, 0)).header();
        self.causes.insert((header.origin, header.sequence), (held, self.now));
    }

    /// Calls into one replica, and then does what its driver would.
    pub fn act<T>(&mut self, at: usize, call: impl FnOnce(&mut Gossip, Time) -> T) -> T {
        let result = call(&mut self.nodes[at].gossip, self.now);
        self.take_events(at);
        self.nodes[at].gossip.poll(self.now);
        self.take_events(at);
        while let Some(command) = self.nodes[at].gossip.next_command() {
            self.execute(at, command);
        }
        result
    }

    fn take_events(&mut self, at: usize) {
        let node = &mut self.nodes[at];
        while let Some(event) = node.gossip.next_event() {
            match &event {
                Event::Message(message) if node.relays => node.gossip.relay(self.now, message),
                Event::Batch(batch) => {
                    let (header, held) = (batch.header(), node.gossip.batches().held());
                    let (causes, sealed) = &self.causes[&(header.origin, header.sequence)];
                    let closed = self.config.overlay != Overlay::Tree || held.covers(causes);
                    assert!(closed, "seed {}: replica {at} holds {header:?} without its causes", self.seed);
                    let executed = self.causes.get(&(header.origin, header.sequence.saturating_sub(ROUND_BATCHES)));
                    let orphan = executed.is_some_and(|(executed, _)| !held.covers(executed));
                    let hops = self.hops.get(&(self.sender, header.origin.index())).unwrap_or(&0) + 1;
                    self.hops.insert((at, header.origin.index()), hops);
                    self.arrivals.push(Arrival { at, sealed: *sealed, delay: self.now - *sealed, hops, orphan });
                }
                _ => {}
            }
            node.events.push(event);
        }
    }

    /// Replaces all cuts by those for which `is_cut(sender, receiver)` holds.
    pub fn cut(&mut self, is_cut: impl Fn(usize, usize) -> bool) {
        let replicas = self.nodes.len();
        let pairs = (0..replicas).flat_map(|from| (0..replicas).map(move |to| (from, to)));
        self.cuts = pairs.filter(|&(from, to)| from != to && is_cut(from, to)).collect();
        self.in_flight.append(&mut self.held_back);
    }

    pub fn partition(&mut self, sides: &[Vec<usize>]) {
        self.cut(|from, to| !sides.iter().any(|side| side.contains(&from) && side.contains(&to)));
    }

    pub fn heal(&mut self) {
        self.cut(|_, _| false);
    }

    pub fn pause(&mut self, at: usize) {
        self.nodes[at].running = false;
    }

    pub fn resume(&mut self, at: usize) {
        self.nodes[at].running = true;
        self.in_flight.append(&mut self.held_back);
    }

    /// Replaces a replica by one that has only its batches. Its peers are not told.
    pub fn restart(&mut self, at: usize) {
        let setup = Setup::new(ReplicaId::at(at), self.nodes.len(), self.seed);
        self.nodes[at] = start(setup, &self.config, self.nodes[at].gossip.batches().clone(), self.now);
        self.in_flight.retain(|_, (_, to, _)| *to != at);
        self.held_back.retain(|_, (_, to, _)| *to != at);
    }

    pub fn held(&self, at: usize) -> &Cut {
        self.nodes[at].gossip.batches().held()
    }

    pub fn depth(&self, side: &[usize]) -> usize {
        side.iter().map(|&at| self.nodes[at].gossip.depth()).max().unwrap_or(0)
    }

    /// The sender and payload of each message that a replica has received.
    pub fn messages(&self, at: usize) -> Vec<(usize, &[u8])> {
        let messages = self.nodes[at].events.iter().filter_map(|event| match event {
            Event::Message(message) => Some((message.from.index(), &message.payload[..])),
            _ => None,
        });
        messages.collect()
    }

    /// How many batches of other origins the replicas have gained, in all.
    pub fn deliveries(&self) -> usize {
        self.nodes.iter().flat_map(|node| &node.events).filter(|event| matches!(event, Event::Batch(_))).count()
    }

    /// Asserts that `side` is joined up, and that each of its replicas holds all that any of them published.
    #[track_caller]
    pub fn assert_level(&self, side: &[usize]) {
        let seed = self.seed;
        for &at in side {
            let members: Vec<_> = self.nodes[at].gossip.members().iter().map(ReplicaId::index).collect();
            assert_eq!(members, side, "seed {seed}: the members of replica {at}");
            assert_eq!(self.held(at), self.held(side[0]), "seed {seed}: the batches of replica {at}");
        }
    }

    fn execute(&mut self, at: usize, command: Command) {
        match command {
            Command::Dial(peer) => {
                self.traffic.dials += 1;
                let to = peer.index();
                if self.nodes[to].running && !self.cuts.contains(&(at, to)) && !self.cuts.contains(&(to, at)) {
                    let (link, latency) = (LinkId(self.links.len() as u64), self.latency(at, to));
                    self.links.push([at, to]);
                    self.post(latency * 2, (to, at, Input::Up { link, peer, dialed: true }));
                    self.post(latency * 3, (at, to, Input::Up { link, peer: ReplicaId::at(at), dialed: false }));
                }
            }
            // What a cut has lost is not sent again, and the gap stops all that follows.
            Command::Mute(link) if self.cuts.contains(&(at, self.other_end(link, at))) => {
                self.broken.insert((link, at));
            }
            Command::Mute(_) | Command::Unmute(_) => {}
            Command::Close(link) => {
                self.traffic.closes += 1;
                let to = self.other_end(link, at);
                // Unlike a frame, a closure is not sent again.
                if !self.cuts.contains(&(at, to)) {
                    self.post(self.latency(at, to), (at, to, Input::Down(link)));
                }
            }
            Command::Send(link, lane, frame) => {
                *self.traffic.uploads.entry(at).or_default() += frame.len();
                self.count(&frame);
                let to = self.other_end(link, at);
                *self.traffic.by_link.entry((at, to)).or_default() += frame.len();
                let latency = self.latency(at, to);
                let lag = if lane == Lane::Bulk { BULK_LAG } else { Duration::ZERO };
                // The distance may have shrunk since the frame before.
                let last = self.lanes.entry((link, at, lane as u8)).or_default();
                *last = (self.now + latency + lag).max(*last);
                let delay = *last - self.now;
                self.post(delay, (at, to, Input::Frame(link, lane, frame)));
            }
        }
    }

    fn count(&mut self, frame: &[u8]) {
        self.traffic.bytes += frame.len();
        self.traffic.frames += 1;
        for item in items(frame) {
            match item {
                Item::Batch(_) => self.traffic.batches += 1,
                Item::Broadcast { .. } => self.traffic.broadcasts += 1,
                Item::Direct { .. } | Item::Directs { .. } => self.traffic.directs += 1,
                _ => {}
            }
        }
    }

    fn other_end(&self, link: LinkId, at: usize) -> usize {
        let [dialer, acceptor] = self.links[link.0 as usize];
        if at == dialer { acceptor } else { dialer }
    }

    /// The same both ways.
    fn latency(&self, from: usize, to: usize) -> Duration {
        let pair = from.min(to) << 16 | from.max(to);
        Duration::from_millis(random(self.seed, "latency", pair as u64).random_range(1..=3)) + (self.distance)(from, to)
    }

    fn post(&mut self, delay: Duration, packet: Packet) {
        self.serial += 1;
        self.in_flight.insert((self.now + delay, self.serial), packet);
    }
}

pub fn tree_config() -> Config {
    Config { overlay: Overlay::Tree, ..Config::default() }
}

fn start(setup: Setup, config: &Config, batches: Batches, now: Time) -> Node {
    Node { gossip: Gossip::new(setup, config.clone(), batches, now), events: Vec::new(), relays: true, running: true }
}
