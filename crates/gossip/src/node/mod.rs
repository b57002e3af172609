//! One replica's gossip: its inputs, its clock and its outputs.

mod catch_up;
mod links;
mod messages;
mod replicate;
mod snapshots;

use std::collections::VecDeque;

use bytes::Bytes;
use riftbench_core::{ReplicaSet, Setup, Time, codec};

pub use self::catch_up::Priority;
use crate::config::{TICK, ticks};
use crate::link::Link;
use crate::mesh::Mesh;
use crate::seen::Seen;
use crate::tree::Tree;
use crate::wire::Item;
use crate::{Batches, Command, Config, Event, Input, Lane, LinkId};

/// One replica's gossip.
///
/// Feed it with [`handle`](Self::handle), act on [`next_event`](Self::next_event), then [`poll`](Self::poll) and
/// carry out [`next_command`](Self::next_command). Poll again by [`deadline`](Self::deadline).
#[derive(Debug)]
pub struct Gossip {
    setup: Setup,
    config: Config,
    batches: Batches,
    mesh: Mesh,
    tree: Tree,
    /// At most one to each peer.
    links: Vec<Link>,
    /// Whether the tree must be elected again.
    unsettled: bool,
    next_tick: Time,
    ticks: u64,
    last_broadcast: u64,
    seen: Vec<Seen>,
    catch_up: catch_up::CatchUp,
    download: snapshots::Download,
    events: VecDeque<Event>,
    commands: VecDeque<Command>,
}

impl Gossip {
    /// Starts with no links and the `batches` that the replica kept. `now` must be later than any earlier life of it.
    pub fn new(setup: Setup, config: Config, batches: Batches, now: Time) -> Self {
        let mesh = Mesh::new(setup, ticks(config.dial_timeout()));
        Self {
            tree: Tree::new(setup.id, mesh.home(), now),
            links: Vec::new(),
            unsettled: false,
            next_tick: now,
            ticks: 0,
            // Counting on from the clock keeps numbers fresh across a restart, with nothing stored.
            last_broadcast: now.as_micros(),
            seen: vec![Seen::default(); setup.replicas],
            catch_up: catch_up::CatchUp::default(),
            download: snapshots::Download::default(),
            events: VecDeque::new(),
            commands: VecDeque::new(),
            setup,
            config,
            batches,
            mesh,
        }
    }

    /// Takes a report from the transport. A frame that no honest peer would send closes its link.
    pub fn handle(&mut self, now: Time, input: Input) {
        match input {
            Input::Up { link, peer, dialed } => self.add_link(Link::new(link, peer, dialed)),
            Input::Down(link) => self.remove_link(link),
            Input::Frame(link, lane, frame) => {
                if let Some(at) = self.find(link)
                    && self.on_frame(now, at, lane, &frame).is_err()
                {
                    self.close(link);
                }
            }
        }
    }

    /// Does what is due, and turns the queues that are due into commands.
    pub fn poll(&mut self, now: Time) {
        if self.next_tick <= now {
            self.next_tick = now + TICK;
            self.tick(now);
        }
        self.settle(now);
        self.fetch(now);
        self.serve(now);
        for link in self.links.iter_mut().filter(|link| link.due.is_some_and(|due| due <= now)) {
            link.flush(now, &mut self.commands);
        }
    }

    /// When [`poll`](Self::poll) is due even if nothing arrives.
    pub fn deadline(&self) -> Time {
        self.links.iter().filter_map(|link| link.due).fold(self.next_tick, Time::min)
    }

    /// The next thing that arrived.
    pub fn next_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    /// The next thing for the transport to do.
    pub fn next_command(&mut self) -> Option<Command> {
        self.commands.pop_front()
    }

    /// The replicas in this replica's tree, itself included.
    pub fn members(&self) -> &ReplicaSet {
        &self.tree.members
    }

    /// How many hops this replica is from the root of its tree.
    pub fn depth(&self) -> usize {
        usize::from(self.tree.route.depth)
    }

    fn find(&self, link: LinkId) -> Option<usize> {
        self.links.iter().position(|known| known.id == link)
    }

    fn on_frame(&mut self, now: Time, at: usize, lane: Lane, frame: &Bytes) -> Result<(), codec::Error> {
        self.links[at].on_frame(lane, frame.len(), now);
        let mut rest = &frame[..];
        while !rest.is_empty() {
            let from_here = rest;
            match codec::decode_next(&mut rest)? {
                Item::Status(status) => self.on_status(now, at, status)?,
                Item::Received(bytes) => self.links[at].on_acknowledged(bytes),
                Item::Broadcast { origin, sequence, payload } => {
                    self.on_broadcast(at, origin, sequence, frame.slice_ref(payload))?;
                }
                Item::Direct { to, from, hops_left, payload } => {
                    self.on_direct(
                        now,
                        at,
                        crate::link::Direct { to, from, hops_left, payload: frame.slice_ref(payload) },
                    )?;
                }
                Item::Batch(_) => {
                    rest = from_here;
                    self.on_batches(now, at, lane, frame, &mut rest)?;
                }
                Item::Offer => self.links[at].demand.offered = true,
                Item::Fetch { held, bytes } => self.on_fetch(now, at, &held, bytes)?,
                Item::Fetched(rest) => self.on_fetched(now, at, rest),
                Item::SnapshotRequest(above) => self.on_snapshot_request(at, above)?,
                Item::SnapshotMore => self.upload(now, at),
                Item::SnapshotPart(part) => self.on_snapshot_part(at, part)?,
                Item::SnapshotSent(rest) => self.on_snapshot_sent(now, at, rest)?,
            }
        }
        Ok(())
    }
}

/// Refuses what a peer sent unless `condition` holds.
fn require(condition: bool, otherwise: &str) -> Result<(), codec::Error> {
    if condition { Ok(()) } else { Err(codec::Error::new(otherwise)) }
}
