//! What a replica's gossip is made of under any overlay: its links, its batches, its clock and its outputs.

mod batches;
mod links;
mod messages;
mod snapshots;

use std::collections::VecDeque;
use std::time::Duration;

use riftbench_core::{Setup, Time, codec};

use crate::config::{TICK, ticks};
use crate::dials::Dials;
use crate::link::Link;
use crate::seen::{Contents, Seen};
use crate::trust::Trust;
use crate::wire::Item;
use crate::{Batches, Command, Config, Event, Lane};

pub(crate) use riftbench_core::codec::require;

pub(crate) use self::links::SILENT_ROUND_TRIPS;
pub(crate) use self::messages::MERGE_DELAY;

/// A tick that is this late shows that the replica was frozen, and not just busy.
const STALL: Duration = Duration::from_secs(1);
/// Serving in turn lapses after this long, since a peer that waits falls further behind.
const IN_TURN_TICKS: u64 = 50;
/// Members that are behind for longer than this have no backlog to clear, but are short of bandwidth.
const BACKLOG_TICKS: u64 = 300;

/// `O` is the overlay's state, and `S` what it keeps of each link.
#[derive(Debug)]
pub(crate) struct Node<O, S> {
    pub setup: Setup,
    pub config: Config,
    pub batches: Batches,
    pub overlay: O,
    /// At most one to each peer.
    pub links: Vec<Link<S>>,
    /// Links that have fallen silent and may only have become slow, with the tick at which each is closed.
    dormant: Vec<(Link<S>, u64)>,
    /// Whether the overlay has yet to act on a change of its links.
    pub unsettled: bool,
    pub trust: Trust,
    pub dials: Dials,
    pub delays: links::Delays,
    pub ticks: u64,
    /// The tick from which long catch-ups are to be served in turn.
    pub in_turn_since: Option<u64>,
    /// The latest tick at which most members were not behind.
    pub last_calm: u64,
    pub download: snapshots::Download,
    pub events: VecDeque<Event>,
    pub commands: VecDeque<Command>,
    next_tick: Time,
    /// When this replica last came back from a stall.
    woke: Time,
    last_broadcast: u64,
    seen: Vec<Seen>,
    /// In place of `seen`, where replicas may lie.
    contents: Option<Contents>,
}

impl<O, S> Node<O, S> {
    pub fn new(setup: Setup, config: Config, batches: Batches, now: Time, overlay: O) -> Self {
        Self {
            links: Vec::new(),
            dormant: Vec::new(),
            unsettled: false,
            dials: Dials::new(setup, ticks(config.dial_timeout())),
            delays: links::Delays::default(),
            ticks: 0,
            in_turn_since: None,
            last_calm: 0,
            events: VecDeque::new(),
            commands: VecDeque::new(),
            next_tick: now,
            woke: now,
            // Counting on from the clock keeps numbers fresh across a restart, with nothing stored.
            last_broadcast: now.as_micros(),
            seen: vec![Seen::default(); setup.replicas],
            contents: config.signer.as_ref().map(Contents::new),
            trust: Trust::new(if config.signer.is_some() { setup.replicas } else { 0 }),
            download: snapshots::Download::default(),
            setup,
            config,
            batches,
            overlay,
        }
    }

    /// Counts a tick if one is due, and says whether it was.
    pub fn take_tick(&mut self, now: Time) -> bool {
        let due = self.next_tick <= now;
        if self.is_waking(now) {
            self.woke = now;
        }
        if due {
            (self.next_tick, self.ticks) = (now + TICK, self.ticks + 1);
        }
        due
    }

    fn is_waking(&self, now: Time) -> bool {
        now - self.next_tick > STALL
    }

    pub fn deadline(&self) -> Time {
        self.links.iter().filter_map(|link| link.due).fold(self.next_tick, Time::min)
    }

    pub fn serves_in_turn(&self) -> bool {
        self.in_turn_since.is_some_and(|since| self.ticks <= since + IN_TURN_TICKS)
    }

    pub fn was_lately_calm(&self) -> bool {
        self.ticks <= self.last_calm + BACKLOG_TICKS
    }

    /// Takes an item that the overlay has no part in.
    pub fn on_other(&mut self, now: Time, at: usize, item: &Item) -> Result<(), codec::Error> {
        match *item {
            Item::Received(bytes) => self.links[at].on_acknowledged(Lane::Live, bytes),
            Item::Beat { sent, echo, .. } => self.on_beat(now, at, sent, echo),
            Item::SnapshotRequest(above) => self.on_snapshot_request(at, above)?,
            Item::SnapshotMore => self.upload(now, at),
            Item::SnapshotPart(part) => self.on_snapshot_part(at, part)?,
            Item::SnapshotSent(rest) => self.on_snapshot_sent(now, at, rest)?,
            _ => return Err(codec::Error::new("an item is of another overlay")),
        }
        Ok(())
    }
}
