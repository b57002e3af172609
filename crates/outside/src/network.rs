//! Messages between nodes while they are on their way. Each is one packet to the link model, and is sent once.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use riftbench_core::observe::{News, Note, Reaction, Report};
use riftbench_core::{Fate, Meddling, Random, ReplicaId, Time, random};
use riftbench_system::excerpt;
use riftbench_world::{Flights, Uplink, World};

use crate::wire::Message;

/// What a message on its way takes beside its text.
const FLIGHT_BYTES: usize = 128;
/// So many characters of a message's body stand for it.
const MOST_WORDS: usize = 200;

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
    /// If it was sent while somebody listened.
    pub id: Option<u64>,
}

pub(crate) struct Network {
    /// Messages that a link lost although it was not cut.
    pub lost: u64,
    /// Whether messages are to be noted, and the notes since this was last emptied.
    pub listens: bool,
    pub notes: Vec<Report>,
    noted: u64,
    world: Arc<World>,
    uplinks: Vec<Uplink>,
    random: Random,
    flights: Flights<Flight>,
    /// Each type of message that a fault is to drop, and whether one has come by.
    wanted: BTreeMap<String, bool>,
}

impl Network {
    pub fn new(world: &Arc<World>) -> Self {
        Self {
            uplinks: ReplicaId::all(world.replicas).map(|id| Uplink::new(world, id)).collect(),
            random: random(world.seed, "mischief", 0),
            flights: Flights::default(),
            lost: 0,
            listens: false,
            notes: Vec::new(),
            noted: 0,
            wanted: world.dropped_kinds().map(|(_, kind)| (kind.clone(), false)).collect(),
            world: world.clone(),
        }
    }

    /// Sends a `message` through the links and the faults on messages. `false` if there is no room for it.
    pub fn send(&mut self, now: Time, mut flight: Flight, message: &Message<'_>, wire_bytes: usize) -> bool {
        if flight.from == flight.to {
            return self.put(now, flight);
        }
        if self.listens {
            self.noted += 1;
            flight.id = Some(self.noted);
            let kind = message.kind().map_or("message".into(), |kind| excerpt(kind.as_bytes()));
            let words = message.body.get().chars().take(MOST_WORDS).collect();
            let sent = Note::Sent { id: self.noted, to: Some(flight.to), kind, bytes: wire_bytes as u64, words };
            self.note(now, flight.from, sent);
        }
        let Some(arrival) = self.uplinks[flight.from.index()].send(now - Time::ZERO, flight.to, wire_bytes) else {
            self.lost += u64::from(self.world.links(now).open(flight.from, flight.to));
            return true;
        };
        let kind = self.world.epoch(now).filter(|epoch| epoch.tampers()).and_then(|_| message.kind());
        for name in kind.iter().flat_map(|kind| self.world.dropping(now, flight.to, kind)) {
            self.wanted.insert(name.clone(), true);
        }
        match self.world.fate(now, flight.to, kind.as_deref(), &mut self.random) {
            Fate::Untouched => self.put(arrival.into(), flight),
            Fate::Lost => {
                flight
                    .id
                    .into_iter()
                    .for_each(|id| self.note(arrival.into(), flight.to, Note::Dropped { id, from: flight.from }));
                true
            }
            Fate::Held(times) => times
                .into_iter()
                .all(|time| self.put((arrival + (time - now)).into(), Flight { line: flight.line.clone(), ..flight })),
        }
    }

    /// Learns that a node has been given this `flight`.
    pub fn on_delivered(&mut self, now: Time, &Flight { from, to, id, .. }: &Flight) {
        let got = |id| Note::Got { id, from, held: Duration::ZERO, is_copy: false, reaction: Reaction::default() };
        id.into_iter().for_each(|id| self.note(now, to, got(id)));
    }

    fn note(&mut self, time: Time, replica: ReplicaId, note: Note) {
        self.notes.push(Report { replica, time, news: News::Note(note.into()) });
    }

    /// Lets a line arrive at `time`, whatever the links. `false` if there is no room for it.
    pub fn put(&mut self, time: Time, flight: Flight) -> bool {
        self.flights.put(time - Time::ZERO, flight.line.capacity() + FLIGHT_BYTES, flight)
    }

    pub fn next_arrival(&self) -> Option<Time> {
        self.flights.next_arrival().map(Time::from)
    }

    /// The next one that has arrived by `now`, and how long ago.
    pub fn arrived(&mut self, now: Time) -> Option<(Flight, Duration)> {
        self.flights.arrived(now - Time::ZERO)
    }

    /// The types that a fault was to drop, and of which none was sent in its time.
    pub fn missed_kinds(&self) -> impl Iterator<Item = &str> {
        self.wanted.iter().filter(|(_, seen)| !**seen).map(|(kind, _)| kind.as_str())
    }
}
