//! Watching and closing links, and keeping this replica's card true.

use std::time::Duration;

use riftbench_core::{ReplicaId, Time, codec};

use super::Mesh;
use super::peer::Peer;
use crate::config::{TICK, ticks};
use crate::link::Link;
use crate::node::SILENT_ROUND_TRIPS;
use crate::wire::{Edge, Want};
use crate::{Command, LinkId};

/// A link that neither end keeps for good leaves the card after this long, unless it holds the mesh together.
const SPARE_TICKS: u32 = 20;
/// It is closed this much later, and two round trips, once nothing is routed over it.
const LEAVING_TICKS: u32 = 20;
/// A link whose delay jumps falls silent as one that is cut does. So it is listened to for this long after it is given up.
const LINGER: Duration = Duration::from_secs(20);
/// A listed delay is corrected at most this often.
const CORRECTION_TICKS: u64 = 10;

impl Mesh {
    /// Whether a link has missed no heartbeat.
    pub(super) fn is_lively(&self, link: &Link<Peer>) -> bool {
        link.pulse.ticks_silent <= ticks(self.config.beat() + link.pulse.recent) + 2
    }

    pub(super) fn lively_links(&self) -> impl Iterator<Item = &Link<Peer>> {
        self.links.iter().filter(|link| self.is_lively(link))
    }

    /// Takes up a dormant link that has spoken. Its streams are whole, so the peer lacks only what changed meanwhile.
    pub fn on_revived(&mut self, now: Time, link: LinkId) -> Option<usize> {
        let at = self.revive(now, link)?;
        let link = &mut self.links[at];
        self.overlay.dialer.failed.remove(&link.peer);
        link.state.cards = self.overlay.map.known();
        let origins = ReplicaId::all(self.setup.replicas).zip(&mut self.overlay.sources.origins);
        for (origin, state) in origins {
            state.source.take_if(|source| *source == link.id);
            link.state.wishes.push((origin, Want::Nothing));
        }
        Some(at)
    }

    pub(super) fn on_card(
        &mut self,
        now: Time,
        at: usize,
        owner: ReplicaId,
        version: u64,
        edges: &[u8],
    ) -> Result<(), codec::Error> {
        self.require_member(owner)?;
        let link = &mut self.links[at];
        if version >= self.overlay.map.card(owner).version {
            link.state.cards.remove(owner);
        }
        if self.overlay.map.learn(owner, version, edges)? {
            // The card of a neighbour decides whether this end lists their link.
            self.unsettled |= owner == link.peer;
            self.spread_card(now, owner, Some(at));
        }
        Ok(())
    }

    pub(super) fn tick(&mut self, now: Time) {
        self.review_delays();
        self.review_freshness();
        if !self.is_mostly_behind() {
            self.last_calm = self.ticks;
        }
        if self.watch_links(now, self.config.beat() - TICK / 2, LINGER) {
            self.overlay.dialer.lost(self.ticks);
        }
        if self.config.signer.is_some() {
            self.review_doubts(now);
        }
        self.settle(now, false);
        let lively = self.lively_links().count();
        let dials = self.overlay.dialer.tick(
            self.ticks,
            &mut self.dials,
            (&self.overlay.map, &self.trust),
            &self.links,
            lively,
        );
        self.commands.extend(dials.into_iter().map(Command::Dial));
        self.retire_spares();
    }

    /// Sums up the links' round trips.
    fn review_delays(&mut self) {
        self.review_round_trips();
        let shortest = self.median(|pulse| pulse.round_trip().unwrap_or_default());
        let excess = self.median(|pulse| pulse.recent.saturating_sub(pulse.round_trip().unwrap_or_default()));
        let recent = self.median(|pulse| pulse.recent).unwrap_or_default();
        let survey = &self.overlay.map.survey;
        let (delay, hops) = (survey.to_quorum.0, survey.to_quorum.1 as u32);
        let resending = shortest.unwrap_or_default() * SILENT_ROUND_TRIPS * hops;
        self.overlay.setback = excess.unwrap_or_default() * survey.depth as u32 + resending;
        // The map leaves queues out, and hears only after seconds that links have become slower.
        self.note_transit(delay.max(recent / 2 * hops), survey.members.len());
        if shortest.is_some() {
            self.overlay.dialer.allow_for(self.ticks, &self.config, self.delays.longest);
        }
    }

    /// Brings the card, the survey and the sources up to date. Changes elsewhere wait for a tick, to be taken together.
    pub(super) fn settle(&mut self, now: Time, ticked: bool) {
        let unsettled = std::mem::take(&mut self.unsettled);
        if !unsettled && !ticked {
            return;
        }
        let mut declared = false;
        if now >= self.overlay.map.next_card {
            let edges = self.links.iter().filter_map(|link| self.edge_for(link, ticked)).collect();
            declared = self.overlay.map.declare(now, edges);
        }
        if declared {
            self.spread_card(now, self.setup.id, None);
        }
        let map = &mut self.overlay.map;
        let survey = declared || (map.changed && ticked && now - map.surveyed >= map.pause * 3 / 4);
        if survey {
            map.take_survey(now);
        }
        if self.config.is_led() {
            self.choose_by_leader(now, unsettled);
        } else {
            self.review_sources(now, survey || unsettled);
        }
    }

    /// How the card lists a link, if it does. The end that was dialled waits for the other, which may be only trying.
    fn edge_for(&self, link: &Link<Peer>, ticked: bool) -> Option<Edge> {
        let (map, dialer, peer) = (&self.overlay.map, &self.overlay.dialer, link.peer);
        let standing = dialer.standing.contains(&peer);
        let in_use = if link.dialed {
            !link.state.leaving && !dialer.is_on_trial(peer)
        } else {
            map.edge(peer, self.setup.id).is_some()
        };
        let measured = map.delay(link.pulse.round_trip().filter(|_| standing || in_use)?);
        let may_correct = ticked && self.ticks.is_multiple_of(CORRECTION_TICKS);
        let will_do =
            |listed: &u16| !may_correct || listed.abs_diff(measured) <= measured / 4 + u16::from(measured > 0);
        let delay = map.edge(self.setup.id, peer).map(|edge| edge.delay).filter(will_do).unwrap_or(measured);
        Some(Edge { peer, delay, standing })
    }

    fn spread_card(&mut self, now: Time, owner: ReplicaId, except: Option<usize>) {
        for (_, link) in self.links.iter_mut().enumerate().filter(|(at, _)| Some(*at) != except) {
            link.state.cards.insert(owner);
            link.schedule(now);
        }
    }

    /// Ends the links that this replica dialled as probes, trials or stand-ins, once the mesh can do without them.
    fn retire_spares(&mut self) {
        let (map, dialer, me) = (&self.overlay.map, &self.overlay.dialer, self.setup.id);
        let (mut firmly_reached, mut ended) = (None, Vec::new());
        for link in self.links.iter_mut().filter(|link| link.dialed && !dialer.is_on_trial(link.peer)) {
            let (peer, state) = (link.peer, &mut link.state);
            if dialer.standing.contains(&peer) || map.edge(peer, me).is_some_and(|edge| edge.standing) {
                (state.ticks_spare, state.leaving) = (0, false);
                continue;
            }
            state.ticks_spare += 1;
            // One that has been measured and never listed is a trial that lost.
            let unused = link.pulse.samples > 1 && map.edge(me, peer).is_none();
            if unused || state.ticks_spare.is_multiple_of(SPARE_TICKS) {
                let can_go = firmly_reached.get_or_insert_with(|| map.firmly_reached()).contains(peer);
                if can_go != state.leaving {
                    (state.ticks_spare, state.leaving) = (0, can_go);
                }
            }
            let is_busy = link.snapshot.is_some() || self.download.uses(link.id) || state.pulling.is_out();
            if state.leaving && state.ticks_spare >= LEAVING_TICKS + ticks(link.pulse.recent * 2) && !is_busy {
                ended.push(link.id);
            }
        }
        ended.into_iter().for_each(|link| self.close(link));
    }
}
