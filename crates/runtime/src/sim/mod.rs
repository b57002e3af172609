//! Mode `sim`: the same replicas in virtual time. It models the network, not the CPU.
//!
//! Nothing reaches another replica within the moment in which it is sent. So the replicas of one moment can run on any
//! number of threads, and their output is then taken in the order of their ids.

mod agenda;
mod network;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use rayon::ThreadPool;
use rayon::prelude::*;
use riftbench_core::observe::{Order, Report};
use riftbench_core::{ReplicaId, Time};
use riftbench_gossip::{Command, Input, LONGEST_DIAL, Lane, LinkId};
use riftbench_replica::Node;
use riftbench_scenario::Scenario;

use self::agenda::Agenda;
use self::network::Network;
use crate::cast::{Cast, workers};
use riftbench_system::Cluster;

/// Each flight of a handshake fills a packet of QUIC's smallest size.
const HANDSHAKE_BYTES: usize = 1200;

/// For fewer replicas at one moment, waking another thread costs more than it saves.
const PARALLEL_FROM: usize = 16;

/// Up to this load a replica executes one batch at a time, with a pause after each. Crashes, rollbacks and snapshots
/// then meet half-executed entries, as they do in real time under a heavy one.
const LIGHT_RATE: u64 = 100;
const SLICE_PAUSE: Duration = Duration::from_millis(1);

enum Happening {
    Wake,
    Order(Order),
    /// A flight of a handshake arrives.
    Handshake(Dial, Step),
    /// A dial that got no answer is due to try again.
    Redial(Dial),
    /// `repeated` if its first attempt was lost.
    Frame {
        link: LinkId,
        from: ReplicaId,
        repeated: bool,
        lane: Lane,
        frame: Bytes,
    },
    Closed(LinkId),
}

#[derive(Clone, Copy)]
struct Dial {
    link: LinkId,
    from: ReplicaId,
    to: ReplicaId,
    began: Time,
}

#[derive(Clone, Copy)]
enum Step {
    Hello,
    Reply,
    Finish,
}

/// One end of a connection.
struct End {
    peer: ReplicaId,
    opened: Time,
    dialed: bool,
    is_muted: bool,
    unmuted: Time,
    /// The arrival of the latest frame sent on each lane. Later frames wait for it.
    arrivals: [Option<Time>; 2],
}

impl End {
    /// Whether it made a dial needless that `began` earlier. Dials that cross are for gossip to settle.
    fn ends_dial(&self, began: Time, timeout: Duration) -> bool {
        self.unmuted > began || (self.opened > began && (self.dialed || self.opened - began > timeout))
    }
}

struct Host {
    node: Node,
    ends: BTreeMap<LinkId, End>,
    /// What has arrived and is not yet handled.
    inbox: Vec<Input>,
    wake: Option<Time>,
    last_crash: Option<Time>,
}

impl Host {
    fn step(&mut self, now: Time, slice: u32) {
        if !self.node.is_paused() {
            self.inbox.drain(..).for_each(|input| self.node.handle(now, input));
            self.node.step(now);
            if self.node.has_work() {
                self.node.work(now, slice);
                self.node.step(now);
            }
        }
    }
}

pub(super) struct Simulation {
    now: Time,
    dial_timeout: Duration,
    hosts: Vec<Host>,
    network: Network,
    agenda: Agenda<(ReplicaId, Happening)>,
    last_link: u64,
    /// Transactions that a replica executes at once.
    slice: u32,
    threads: Option<Arc<ThreadPool>>,
}

impl Simulation {
    pub fn new(cast: &Cast, scenario: &Scenario) -> Self {
        let host = |id| {
            let node = cast.node(id);
            Host { node, ends: BTreeMap::new(), inbox: Vec::new(), wake: None, last_crash: None }
        };
        Self {
            now: Time::ZERO,
            dial_timeout: cast.blueprint.settings.gossip.dial_timeout(),
            hosts: ReplicaId::all(scenario.replicas).map(host).collect(),
            network: Network::new(&cast.world, scenario.tuning.packet_bytes),
            agenda: Agenda::new(),
            last_link: 0,
            slice: if scenario.demand(0).schedule().peak() <= LIGHT_RATE { 1 } else { u32::MAX },
            threads: workers(scenario, usize::MAX),
        }
    }

    /// Says whether the replica has anything to act on.
    fn happen(&mut self, id: ReplicaId, happening: Happening) -> bool {
        let (now, host) = (self.now, &mut self.hosts[id.index()]);
        let input = match happening {
            Happening::Wake => return host.wake.take_if(|wake| *wake == now).is_some(),
            Happening::Order(order) => {
                host.node.obey(now, order);
                if order == Order::Crash {
                    (host.ends, host.inbox, host.last_crash) = (BTreeMap::new(), Vec::new(), Some(now));
                }
                // A run that is listened to must take the same steps as one that is not.
                return !matches!(order, Order::Listen(_));
            }
            Happening::Handshake(dial, step) => self.shake_hands(id, dial, step),
            Happening::Redial(dial) => {
                if host.node.is_running() && host.last_crash.is_none_or(|crash| crash < dial.began) {
                    self.fly(dial, Step::Hello);
                }
                None
            }
            Happening::Frame { link, from, repeated, lane, frame } => {
                // Nobody repeats a frame for a link that is gone or muted, and the gap stops all that follows.
                if repeated && self.hosts[from.index()].ends.get(&link).is_none_or(|end| end.is_muted) {
                    self.hosts[id.index()].ends.remove(&link);
                }
                self.hosts[id.index()].ends.contains_key(&link).then_some(Input::Frame(link, lane, frame))
            }
            Happening::Closed(link) => host.ends.remove(&link).map(|_| Input::Down(link)),
        };
        input.map(|input| self.hosts[id.index()].inbox.push(input)).is_some()
    }

    fn run_until(&mut self, time: Time, reports: &mut Vec<Report>) {
        let mut active = Vec::new();
        while let Some((now, happenings)) = self.agenda.pop_before(time) {
            self.now = now;
            active.clear();
            active
                .extend(happenings.into_iter().filter_map(|(id, happening)| self.happen(id, happening).then_some(id)));
            active.sort_unstable();
            active.dedup();
            if self.threads.is_some() && active.len() >= PARALLEL_FROM {
                let is_active = |(index, _): &(usize, &mut Host)| active.binary_search(&ReplicaId::at(*index)).is_ok();
                self.hosts
                    .par_iter_mut()
                    .enumerate()
                    .filter(is_active)
                    .for_each(|(_, host)| host.step(now, self.slice));
            } else {
                active.iter().for_each(|id| self.hosts[id.index()].step(now, self.slice));
            }
            active.iter().for_each(|&id| self.take_output(id, reports));
        }
        self.now = self.now.max(time);
    }

    fn take_output(&mut self, id: ReplicaId, reports: &mut Vec<Report>) {
        while let Some(command) = self.hosts[id.index()].node.next_command() {
            self.execute(id, command);
        }
        let host = &mut self.hosts[id.index()];
        reports.append(&mut host.node.reports);
        let next_slice = host.node.has_work().then(|| self.now + SLICE_PAUSE);
        let deadline = next_slice.into_iter().chain(host.node.deadline()).min();
        if let Some(deadline) = deadline.filter(|&deadline| host.wake.is_none_or(|wake| deadline < wake)) {
            host.wake = Some(self.agenda.push(deadline, (id, Happening::Wake)));
        }
    }

    fn shake_hands(&mut self, id: ReplicaId, dial: Dial, step: Step) -> Option<Input> {
        let (Dial { link, from, to, began }, host) = (dial, &self.hosts[id.index()]);
        let alive = host.node.is_running() && (id == to || host.last_crash.is_none_or(|crash| crash < began));
        let (peer, arrival) = match step {
            Step::Hello if !alive && self.now - began < self.dial_timeout => {
                // The dialler tries again, with its pause doubled.
                let pause = (self.now - began).max(self.dial_timeout / 13);
                self.agenda.push(self.now + pause, (from, Happening::Redial(dial)));
                return None;
            }
            Step::Hello | Step::Reply if !alive || self.now - began > LONGEST_DIAL => return None,
            // A link to that peer has come up since, and the dial was ended.
            Step::Reply if host.ends.values().any(|end| end.peer == to && end.ends_dial(began, self.dial_timeout)) => {
                return None;
            }
            Step::Hello => {
                self.fly(dial, Step::Reply);
                return None;
            }
            Step::Reply => (to, self.fly(dial, Step::Finish)),
            Step::Finish if !alive => return None,
            Step::Finish => (from, Some(self.now)),
        };
        let (opened, dialed, arrivals) = (self.now, id == from, [arrival; 2]);
        let end = End { peer, opened, dialed, is_muted: false, unmuted: Time::ZERO, arrivals };
        self.hosts[id.index()].ends.insert(link, end);
        Some(Input::Up { link, peer, dialed })
    }

    /// Sends one flight of a handshake, and returns its arrival.
    fn fly(&mut self, dial: Dial, step: Step) -> Option<Time> {
        let (from, to) = if matches!(step, Step::Reply) { (dial.to, dial.from) } else { (dial.from, dial.to) };
        self.hosts[from.index()].node.count_sent(HANDSHAKE_BYTES as u64);
        let flight = self.network.send(self.now, from, to, Lane::Live, HANDSHAKE_BYTES)?;
        // A handshake is repeated only for so long. Its last flight belongs to a link already.
        let since = if matches!(step, Step::Hello) { dial.began } else { self.now };
        if flight.repeated && flight.sent - since > self.dial_timeout && !matches!(step, Step::Finish) {
            return None;
        }
        let arrival = flight.arrival;
        self.agenda.push(arrival, (to, Happening::Handshake(dial, step)));
        Some(arrival)
    }

    fn execute(&mut self, from: ReplicaId, command: Command) {
        let (now, host) = (self.now, &mut self.hosts[from.index()]);
        match command {
            Command::Dial(to) => {
                self.last_link += 1;
                self.fly(Dial { link: LinkId(self.last_link), from, to, began: now }, Step::Hello);
            }
            // QUIC sends its farewell only once.
            Command::Close(link) => {
                if let Some(End { peer, .. }) = host.ends.remove(&link)
                    && let Some(flight) =
                        self.network.send(now, from, peer, Lane::Live, 0).filter(|flight| !flight.repeated)
                {
                    self.agenda.push(flight.arrival, (peer, Happening::Closed(link)));
                }
            }
            Command::Mute(link) => host.ends.get_mut(&link).into_iter().for_each(|end| end.is_muted = true),
            Command::Unmute(link) => {
                host.ends.get_mut(&link).into_iter().for_each(|end| (end.is_muted, end.unmuted) = (false, now));
            }
            Command::Send(link, lane, frame) => {
                let Some(End { peer, arrivals, .. }) = host.ends.get_mut(&link) else { return };
                host.node.count_sent(self.network.wire_bytes(frame.len()) as u64);
                let flight = self.network.send(now, from, *peer, lane, frame.len());
                let latest = &mut arrivals[lane as usize];
                *latest = latest.zip(flight).map(|(latest, flight)| latest.max(flight.arrival));
                if let Some(arrival) = *latest {
                    let repeated = flight.is_some_and(|flight| flight.repeated);
                    self.agenda.push(arrival, (*peer, Happening::Frame { link, from, repeated, lane, frame }));
                }
            }
        }
    }
}

impl Cluster for Simulation {
    fn now(&self) -> Time {
        self.now
    }

    fn order(&mut self, to: ReplicaId, order: Order) {
        self.agenda.push(self.now, (to, Happening::Order(order)));
    }

    fn advance(&mut self, time: Time, reports: &mut Vec<Report>) {
        match self.threads.clone() {
            Some(threads) => threads.install(|| self.run_until(time, reports)),
            None => self.run_until(time, reports),
        }
    }

    fn runner(&self) -> Option<&'static str> {
        None
    }
}
