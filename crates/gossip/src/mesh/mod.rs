//! The overlay `mesh`: a few links for each replica, and over them a tree for each origin. The overlay `direct` is
//! the same with every pair linked, and no message relayed.
//!
//! | file | decides |
//! |---|---|
//! | `rings`, `dialer`, `near` | which links there are |
//! | `map`, `links` | who is within reach, and by which neighbour most quickly |
//! | `sources` | from which neighbour each origin's batches come |
//! | `push`, `peer`, `cadence` | what a write holds, and when it leaves |
//! | `goal`, `backlog`, `pull` | how old batches are caught up with |
//! | `leader` | the way of batches where the leader carries them, in place of `sources` and `pull` |
//! | `messages` | the ways of broadcasts and direct messages |
//! | `doubts`, `lies` | which neighbours are believed, and what a liar does |

mod backlog;
mod cadence;
mod dialer;
mod doubts;
mod goal;
mod leader;
mod lies;
mod links;
mod map;
mod messages;
mod near;
mod peer;
mod pull;
mod push;
mod rings;
mod sources;

use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{Cut, ReplicaId, ReplicaSet, Setup, Time, codec};

use self::backlog::Backlog;
use self::cadence::Cadence;
use self::dialer::Dialer;
use self::leader::Following;
use self::lies::Liar;
use self::map::Map;
use self::peer::Peer;
use self::push::Ages;
use self::sources::Sources;

use crate::link::{Direct, Link};
use crate::node::{Node, require};
use crate::spread::Spread;
use crate::wire::Item;
use crate::{Batches, Config, Lane, LinkId};

/// What a block may name of a backlog, beyond what two thirds of a replica and its neighbours hold.
const UNSPREAD_BYTES: usize = 64 << 10;

pub(crate) type Mesh = Node<State, Peer>;

#[derive(Debug)]
pub(crate) struct State {
    cadence: Cadence,
    map: Map,
    /// What a busy machine and lost packets may add to a batch's way. One slow neighbour does not count.
    setback: Duration,
    dialer: Dialer,
    sources: Sources,
    ages: Ages,
    backlog: Backlog,
    following: Following,
    liar: Option<Box<Liar>>,
    /// By origin: the link that was first to bring its last broadcast, and when.
    trails: Vec<Option<(LinkId, Time)>>,
}

impl Mesh {
    pub fn start(setup: Setup, config: Config, batches: Batches, now: Time) -> Self {
        let state = State {
            cadence: Cadence::new(setup, config.write_interval),
            map: Map::new(setup, &config, now),
            setback: Duration::ZERO,
            dialer: Dialer::new(setup, &config),
            sources: Sources::new(setup.replicas),
            ages: Ages::new(batches.held().clone()),
            backlog: Backlog::new(setup.replicas),
            following: Following::default(),
            liar: None,
            trails: vec![None; setup.replicas],
        };
        Self::new(setup, config, batches, now, state)
    }

    pub fn members(&self) -> &ReplicaSet {
        &self.overlay.map.survey.members
    }

    pub fn depth(&self) -> usize {
        self.overlay.map.survey.depth
    }

    pub fn is_catching_up(&self) -> bool {
        self.overlay.backlog.is_long(self.ticks)
    }

    pub fn is_mostly_behind(&self) -> bool {
        // The neighbours are a random sample of the members.
        let sample = self.lively_links().map(|link| link.state.behind).chain([self.is_catching_up()]);
        sample.map(|behind| if behind { 1 } else { -1 }).sum::<i32>() >= 0
    }

    pub fn spread(&self, now: Time, committed: &Cut, _: &Cut) -> Spread {
        let neighbours = self.lively_links().filter(|link| link.pulse.has_greeted());
        let mut voters: Vec<_> = neighbours.map(|link| &link.state.theirs).collect();
        // The quorum has done without those that lack what it committed, and must not wait for them now.
        if voters.iter().any(|theirs| theirs.covers(committed)) {
            voters.retain(|theirs| theirs.covers(committed));
        }
        let (mut known, mut holdings) = (self.batches.held().clone(), Vec::new());
        for origin in ReplicaId::all(self.setup.replicas).filter(|_| !voters.is_empty()) {
            holdings.clear();
            holdings.extend(voters.iter().map(|theirs| theirs.get(origin)).chain([known.get(origin)]));
            let third = holdings.len() / 3;
            let by_two_thirds = *holdings.select_nth_unstable(third).1;
            known.set(origin, by_two_thirds.max(committed.get(origin)));
        }
        Spread { known, fresh_from: self.old_below(now), allowance: UNSPREAD_BYTES }
    }

    pub fn poll(&mut self, now: Time) {
        let ticked = self.take_tick(now);
        if ticked {
            self.tick(now);
        }
        self.settle(now, ticked);
        if !self.config.is_led() {
            self.repair(now);
            self.catch_up(now, ticked);
        }
        for at in 0..self.links.len() {
            if self.links[at].due.is_some_and(|due| due <= now) {
                self.write(now, at);
            }
        }
    }

    pub fn on_up(&mut self, now: Time, link: LinkId, peer: ReplicaId, dialed: bool) {
        self.overlay.dialer.failed.remove(&peer);
        let state = Peer::new(self.setup.replicas, self.config.is_led(), self.overlay.map.known(), now);
        self.add_link(now, Link::new(now, link, peer, dialed, state));
    }

    pub fn on_frame(&mut self, now: Time, at: usize, _: Lane, frame: &Bytes) -> Result<(), codec::Error> {
        let mut rest = &frame[..];
        while !rest.is_empty() {
            let item = codec::decode_next(&mut rest)?;
            let Some(item) = (if self.config.is_led() { self.on_led_item(now, at, item)? } else { Some(item) }) else {
                continue;
            };
            match item {
                Item::Batch(encoded) => self.on_batch(now, at, encoded)?,
                Item::Holds(highest) => self.on_holds(now, at, &highest)?,
                Item::Wants(wants) => self.on_wants(now, at, &wants)?,
                Item::Overdue(highest) => self.on_overdue(now, at, &highest)?,
                Item::Broadcast { origin, sequence, payload } => {
                    self.on_broadcast(now, at, origin, sequence, frame.slice_ref(payload))?;
                }
                Item::Direct { to, from, hops_left, payload } => {
                    self.on_direct(now, at, Direct { to, from, hops_left, payload: frame.slice_ref(payload) })?;
                }
                Item::Directs { to, from, hops_left, payload } => {
                    for direct in self.split_directs(&to, &from, hops_left, &frame.slice_ref(payload))? {
                        self.on_direct(now, at, direct)?;
                    }
                }
                Item::Beat { sent, echo, received, behind } => {
                    let had_room = self.links[at].has_room(now, self.config.beat());
                    self.on_beat(now, at, sent, echo);
                    let link = &mut self.links[at];
                    link.on_acknowledged(Lane::Bulk, received);
                    link.state.oldest.take_if(|(_, bytes)| *bytes <= link.bulk.acknowledged);
                    link.state.behind = behind;
                    if !had_room {
                        link.schedule(now);
                    }
                }
                Item::Card { owner, version, edges } => self.on_card(now, at, owner, version, edges)?,
                Item::Pull { .. } if self.withholds() => self.dodge_pull(now, at),
                Item::Pull { spans, bytes } => self.on_pull(now, at, &spans, bytes)?,
                Item::Pulled { rest, next_clock } => self.on_pulled(now, at, rest, next_clock)?,
                other => self.on_other(now, at, &other)?,
            }
        }
        Ok(())
    }

    fn require_member(&self, id: ReplicaId) -> Result<(), codec::Error> {
        require(id.index() < self.setup.replicas, "an item names a stranger")
    }
}
