//! Messages between nodes while they are on their way. Each is one packet to the link model, and is sent once.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use rand::RngExt;
use riftbench_core::{Random, ReplicaId, Time, random};
use riftbench_replica::Experiment;
use riftbench_runtime::Uplink;

use crate::wire::Message;

/// What a message on its way takes beside its text.
const FLIGHT_BYTES: usize = 128;
/// What all of them may take. A fast sender on a long link would otherwise fill the memory.
const MOST_BYTES: usize = 256 << 20;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Route {
    /// To the node's input.
    Node,
    /// From a service to this client, in whose name the node asked. The line is only the body.
    Client(u64),
}

pub(crate) struct Flight {
    pub from: ReplicaId,
    pub to: ReplicaId,
    pub route: Route,
    pub line: Vec<u8>,
}

pub(crate) struct Network {
    /// Messages that a link lost although it was not cut.
    pub lost: u64,
    experiment: Arc<Experiment>,
    uplinks: Vec<Uplink>,
    random: Random,
    /// By arrival, and then in the order of sending.
    flights: BTreeMap<(Time, u64), Flight>,
    sent: u64,
    bytes: usize,
    /// Each type of message that a fault is to drop, and whether one has come by.
    wanted: BTreeMap<String, bool>,
}

impl Network {
    pub fn new(experiment: &Arc<Experiment>) -> Self {
        let mischiefs = experiment.plan.epochs().iter().flat_map(|epoch| &epoch.messages);
        Self {
            uplinks: ReplicaId::all(experiment.scenario.replicas).map(|id| Uplink::new(experiment, id)).collect(),
            random: random(experiment.seed, "mischief", 0),
            flights: BTreeMap::new(),
            lost: 0,
            sent: 0,
            bytes: 0,
            wanted: mischiefs.flat_map(|mischief| &mischief.drop).map(|kind| (kind.clone(), false)).collect(),
            experiment: experiment.clone(),
        }
    }

    /// Sends a `message` through the links and the faults on messages. `false` if there is no room for it.
    pub fn send(&mut self, now: Time, flight: Flight, message: &Message<'_>, wire_bytes: usize) -> bool {
        if flight.from == flight.to {
            return self.put(now, flight);
        }
        let Some(arrival) = self.uplinks[flight.from.index()].send(now - Time::ZERO, flight.to, wire_bytes) else {
            self.lost += u64::from(self.experiment.links(now).open(flight.from, flight.to));
            return true;
        };
        let (mut first, mut copies) = (Time::from(arrival), Vec::new());
        let in_force = self.experiment.epoch(now).map_or(&[][..], |epoch| &epoch.messages);
        for mischief in in_force.iter().filter(|mischief| mischief.hits(flight.to)) {
            if let Some(kind) = message.kind().filter(|kind| mischief.drop.iter().any(|dropped| dropped == kind)) {
                self.wanted.insert(kind.into(), true);
                if self.random.random_bool(mischief.loss) {
                    return true;
                }
            }
            copies.extend(self.random.random_bool(mischief.duplicate).then_some(Time::from(arrival)));
            for time in copies.iter_mut().chain([&mut first]) {
                *time = *time + mischief.reorder.mul_f64(self.random.random());
            }
        }
        copies.into_iter().all(|time| self.put(time, Flight { line: flight.line.clone(), ..flight }))
            && self.put(first, flight)
    }

    /// Lets a line arrive at `time`, whatever the links. `false` if there is no room for it.
    pub fn put(&mut self, time: Time, flight: Flight) -> bool {
        if self.bytes >= MOST_BYTES {
            return false;
        }
        (self.sent, self.bytes) = (self.sent + 1, self.bytes + flight.line.capacity() + FLIGHT_BYTES);
        self.flights.insert((time, self.sent), flight);
        true
    }

    pub fn next_arrival(&self) -> Option<Time> {
        self.flights.first_key_value().map(|((time, _), _)| *time)
    }

    /// The next one that has arrived by `now`, and how long ago.
    pub fn arrived(&mut self, now: Time) -> Option<(Flight, Duration)> {
        let ((time, _), flight) = self.flights.first_entry().filter(|first| first.key().0 <= now)?.remove_entry();
        self.bytes -= flight.line.capacity() + FLIGHT_BYTES;
        Some((flight, now - time))
    }

    /// The types that a fault was to drop, and of which none was sent in its time.
    pub fn missed_kinds(&self) -> impl Iterator<Item = &str> {
        self.wanted.iter().filter(|(_, seen)| !**seen).map(|(kind, _)| kind.as_str())
    }
}
