//! Whom to dial: on each ring the first successor that is within reach, and probes for those who are not.

use std::collections::BTreeMap;
use std::time::Duration;

use riftbench_core::{ReplicaId, ReplicaSet, Setup};

use super::map::Map;
use super::near::Near;
use super::peer::Peer;
use super::rings;
use crate::Config;
use crate::config::ticks;
use crate::dials::Dials;
use crate::link::Link;
use crate::trust::Trust;

/// A member that cannot be dialled, although others reach it, is tried again after this long.
const RETRY_TICKS: u64 = 50;
/// A ring is given up after so many of those.
const MOST_SKIPPED: usize = 4;
/// When a link is lost, many others usually are. Until their cards have come, the map names the wrong successors.
const SETTLING_TICKS: u64 = 2;
/// A replica whose links have nearly all gone quiet dials this many others at once, without waiting for their death.
/// An even split leaves one replica in 64 with no link, and one in ten with only one.
const LONELY_DIALS: u32 = 8;
/// A link is moved only on the evidence of this many round trips.
const SURE_SAMPLES: u32 = 4;

#[derive(Debug)]
pub(super) struct Dialer {
    setup: Setup,
    rings: Vec<Vec<ReplicaId>>,
    /// Whether no link stands in for another, as messages are not relayed. Then each is kept, and dialled without a pause.
    needs_all: bool,

    /// Until this tick everyone is taken to be within reach, as the map is still empty.
    starting_until: u64,
    /// Whether a round trip has ever been measured.
    measured: bool,
    settling_until: u64,
    /// Members whose last dial failed, with the tick of the next.
    pub failed: BTreeMap<ReplicaId, u64>,
    /// Those who were out of reach when they were last dialled. If such a dial fails, it says nothing of a member.
    probed: ReplicaSet,
    lonely_dials: u32,
    /// `None` where no link may move.
    near: Option<Near>,
    /// Those to whom this replica keeps a link for good.
    pub standing: Vec<ReplicaId>,
}

impl Dialer {
    pub fn new(setup: Setup, config: &Config) -> Self {
        let needs_all = !config.relays_messages();
        let links = if needs_all { setup.replicas } else { config.links };
        let rings = rings::successors(setup, links);
        // Two rings stay as they are drawn, so that the mesh holds together.
        let may_move = rings.len() > 2 && !rings::links_every_pair(setup.replicas, links);
        Self {
            starting_until: ticks(config.dial_timeout()).into(),
            measured: false,
            settling_until: 0,
            failed: BTreeMap::new(),
            probed: ReplicaSet::default(),
            lonely_dials: 0,
            near: may_move.then(Near::default),
            standing: Vec::new(),
            setup,
            rings,
            needs_all,
        }
    }

    /// Takes the longest `round_trip` of the links that are measured.
    pub fn allow_for(&mut self, tick: u64, config: &Config, round_trip: Duration) {
        if !std::mem::replace(&mut self.measured, true) && round_trip * 4 > config.dial_timeout() {
            // On a slow network the first cards are only now setting out.
            self.starting_until = tick + u64::from(ticks(round_trip * 3));
        }
    }

    /// Notes that a link has died.
    pub fn lost(&mut self, tick: u64) {
        self.settling_until = tick + SETTLING_TICKS;
    }

    pub fn is_on_trial(&self, peer: ReplicaId) -> bool {
        self.near.as_ref().is_some_and(|near| near.trial == Some(peer))
    }

    /// The replicas to dial on this tick.
    pub fn tick(
        &mut self,
        tick: u64,
        dials: &mut Dials,
        (map, trust): (&Map, &Trust),
        links: &[Link<Peer>],
        lively: usize,
    ) -> Vec<ReplicaId> {
        let (members, starting) = (&map.survey.members, tick < self.starting_until);
        let link_to = |peer| links.iter().find(|link| link.peer == peer);
        let timed_out = dials.tick().into_iter().filter(|&peer| !self.probed.contains(peer));
        let retry = if self.needs_all { tick } else { tick + RETRY_TICKS };
        self.failed.extend(timed_out.map(|peer| (peer, retry)));
        self.failed.retain(|&peer, _| members.contains(peer));
        dials.watch(members);

        let (mut peers, mut successors) = (Vec::new(), Vec::new());
        for ring in &self.rings {
            // Skipping the doubted keeps the honest replicas linked to each other.
            let is_fit =
                |&id: &ReplicaId| (starting || members.contains(id)) && (self.needs_all || !trust.doubts(id, tick));
            let mut within_reach = ring.iter().copied().filter(is_fit).take(MOST_SKIPPED);
            successors.push(within_reach.find(|&peer| {
                let retry = self.failed.get(&peer);
                peers.extend(retry.filter(|&&retry| retry <= tick).map(|_| peer));
                retry.is_none()
            }));
        }
        if let (Some(near), Some(movable), false) = (&mut self.near, successors.last_mut(), starting) {
            let delay_to = |peer| link_to(peer).map(|link| link.pulse.round_trip().map(|trip| map.delay(trip)));
            // The first round trips of a link may have met a busy machine.
            let is_sure = |&peer: &ReplicaId| link_to(peer).is_some_and(|link| link.pulse.samples >= SURE_SAMPLES);
            // Behind a backlog, a round trip measures the queue.
            let is_calm = links.iter().all(|link| !link.state.behind);
            let present = near.peer.or(*movable).filter(|peer| is_calm && is_sure(peer)).and_then(delay_to).flatten();
            let most_links = 2 * self.rings.len() + 2;
            peers.extend(near.tick((self.setup.id, present), most_links, map, dials, delay_to));
            *movable = near.peer.or(*movable);
        }
        self.standing = successors.into_iter().flatten().collect();
        peers.extend(self.standing.iter().filter(|_| tick > self.settling_until));
        if self.needs_all {
            self.standing = links.iter().map(|link| link.peer).collect();
        }

        // With a single ring, every lost packet would leave a replica one link short.
        if lively >= 2.min(self.setup.replicas - 1).min(self.rings.len()) {
            self.lonely_dials = 0;
        } else if self.lonely_dials < LONELY_DIALS && 2 * tick > self.starting_until {
            self.lonely_dials += 2;
            peers.extend([(); 2].map(|()| dials.draw(|id| link_to(id).is_none())).into_iter().flatten());
        }
        peers.extend(dials.probe(members));
        dials.start(&mut peers, |peer| link_to(peer).is_some() || trust.shuns(peer, tick));
        for &peer in &peers {
            if members.contains(peer) { self.probed.remove(peer) } else { _ = self.probed.insert(peer) }
        }
        peers
    }
}
