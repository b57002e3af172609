//! What a replica's gossip is made of under any overlay: its links, its batches, its clock and its outputs.

mod batches;
mod messages;
mod priority;
mod snapshots;

use std::collections::VecDeque;
use std::time::Duration;

use riftbench_core::{Setup, Time, codec};

pub(crate) use self::messages::MERGE_DELAY;
pub use self::priority::Priority;
use crate::config::TICK;
use crate::link::Link;
use crate::seen::Seen;
use crate::wire::Item;
use crate::{Batches, Command, Config, Event, LinkId};

/// A tick that is this late shows that the replica was frozen, and not just busy.
const STALL: Duration = Duration::from_secs(1);

/// `O` is the overlay's state, and `S` what it keeps of each link.
#[derive(Debug)]
pub(crate) struct Node<O, S> {
    pub setup: Setup,
    pub config: Config,
    pub batches: Batches,
    pub overlay: O,
    /// At most one to each peer.
    pub links: Vec<Link<S>>,
    /// Whether the overlay has yet to act on a change of its links.
    pub unsettled: bool,
    pub ticks: u64,
    pub download: snapshots::Download,
    pub events: VecDeque<Event>,
    pub commands: VecDeque<Command>,
    next_tick: Time,
    /// When this replica last came back from a stall.
    woke: Time,
    last_broadcast: u64,
    seen: Vec<Seen>,
    urgency: priority::Urgency,
}

impl<O, S> Node<O, S> {
    pub fn new(setup: Setup, config: Config, batches: Batches, now: Time, overlay: O) -> Self {
        Self {
            links: Vec::new(),
            unsettled: false,
            ticks: 0,
            events: VecDeque::new(),
            commands: VecDeque::new(),
            next_tick: now,
            woke: now,
            // Counting on from the clock keeps numbers fresh across a restart, with nothing stored.
            last_broadcast: now.as_micros(),
            seen: vec![Seen::default(); setup.replicas],
            urgency: priority::Urgency::default(),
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

    /// Whether this replica has run without a stall from `since` to `now`.
    pub fn ran_since(&self, since: Time, now: Time) -> bool {
        since >= self.woke && !self.is_waking(now)
    }

    fn is_waking(&self, now: Time) -> bool {
        now - self.next_tick > STALL
    }

    pub fn deadline(&self) -> Time {
        self.links.iter().filter_map(|link| link.due).fold(self.next_tick, Time::min)
    }

    pub fn find(&self, link: LinkId) -> Option<usize> {
        self.links.iter().position(|known| known.id == link)
    }

    pub fn add_link(&mut self, link: Link<S>) {
        if link.peer == self.setup.id || link.peer.index() >= self.setup.replicas {
            return self.close(link.id);
        }
        if let Some(old) = self.links.iter().find(|old| old.peer == link.peer) {
            // When both ends dialled at once, both keep the dial of the lower id. Otherwise the old link is stale.
            if old.dialed != link.dialed && old.dialed == (self.setup.id < link.peer) {
                return self.close(link.id);
            }
            self.close(old.id);
        }
        self.links.push(link);
        self.unsettled = true;
    }

    pub fn remove_link(&mut self, link: LinkId) {
        self.links.retain(|known| known.id != link);
        self.download.abandon(link);
        self.unsettled = true;
    }

    pub fn close(&mut self, link: LinkId) {
        self.remove_link(link);
        self.commands.push_back(Command::Close(link));
    }

    /// Takes an item that the overlay has no part in.
    pub fn on_other(&mut self, now: Time, at: usize, item: &Item) -> Result<(), codec::Error> {
        match *item {
            Item::Received(bytes) => self.links[at].on_acknowledged(bytes),
            Item::SnapshotRequest(above) => self.on_snapshot_request(at, above)?,
            Item::SnapshotMore => self.upload(now, at),
            Item::SnapshotPart(part) => self.on_snapshot_part(at, part)?,
            Item::SnapshotSent(rest) => self.on_snapshot_sent(now, at, rest)?,
            _ => return Err(codec::Error::new("an item is of another overlay")),
        }
        Ok(())
    }
}

/// Refuses what a peer sent unless `condition` holds.
pub(crate) fn require(condition: bool, otherwise: &str) -> Result<(), codec::Error> {
    if condition { Ok(()) } else { Err(codec::Error::new(otherwise)) }
}
