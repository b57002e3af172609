//! Watching links, and keeping the tree over them.

use std::time::Duration;

use riftbench_core::{Time, codec, quorum};

use super::Tree;
use super::branch::Supply;
use crate::Lane;
use crate::config::{BEAT, TICK, ticks};
use crate::node::require;
use crate::wire::{Item, Status};

/// The root renews its stamp this often. That changes every status, and each link's heartbeat goes with that write.
const BEAT_TICKS: u64 = 4;
/// A link made by a probe is closed when the tree has had no use for it for this long, and a few round trips.
const UNUSED_TICKS: u32 = 50;
/// A status waits this long for the next change, which after a fault is usually close behind.
const STATUS_DELAY: Duration = Duration::from_millis(3);
const SHALLOW: u16 = 4;

impl Tree {
    pub(super) fn on_status(&mut self, now: Time, at: usize, status: Status) -> Result<(), codec::Error> {
        let replicas = self.setup.replicas;
        require(status.route.root.index() < replicas && status.members.fits(replicas), "a status names a stranger")?;
        self.links[at].state.heard = Some(status);
        self.unsettled = true;
        // What follows in the frame may depend on the link being in the tree.
        self.settle(now);
        Ok(())
    }

    pub(super) fn tick(&mut self, now: Time) {
        if self.ticks.is_multiple_of(BEAT_TICKS) {
            self.overlay.election.beat(now);
            self.unsettled |= self.overlay.election.parent.is_none();
        }
        self.review_catch_up();
        self.review_round_trips();
        // When the root has gone quiet, the links must not look dead for that.
        self.watch_links(now, BEAT + TICK * 3 / 2, Duration::ZERO);
        let mut unused = Vec::new();
        for link in self.links.iter_mut().filter(|link| link.dialed && link.pulse.samples > 0) {
            let is_used = link.in_tree() || self.overlay.shape.is_standing(self.setup.id, link.peer);
            link.state.ticks_unused = if is_used { 0 } else { link.state.ticks_unused + 1 };
            if link.state.ticks_unused > UNUSED_TICKS + ticks(link.pulse.recent * 4) {
                unused.push(link.id);
            }
        }
        unused.into_iter().for_each(|link| self.close(link));
        self.settle(now);
        self.dial();
    }

    /// The milliseconds in which a message reaches most of the subtree, and most of the whole tree by way of its root.
    ///
    /// Each child speaks for all below it, so one slow replica slows the timers of nobody but those behind it.
    fn transits(&self) -> (Option<u32>, Option<u32>) {
        let election = &self.overlay.election;
        let (mut ways, mut by_parent) = (vec![(0, 1)], None);
        for link in self.links.iter().filter(|link| link.pulse.samples > 0) {
            let Some(Status { transit: Some(beyond), is_child, members, .. }) = &link.state.heard else { continue };
            let way = beyond.saturating_add((link.pulse.recent / 2).as_millis() as u32);
            if *is_child {
                ways.push((way, members.len()));
            } else if election.parent == Some(link.peer) {
                by_parent = Some(way);
            }
        }
        ways.sort_unstable();
        let mut reached = 0;
        let below = ways.into_iter().find_map(|(way, members)| {
            reached += members;
            (reached >= quorum(election.subtree.len())).then_some(way)
        });
        (below, if election.parent.is_some() { by_parent } else { below })
    }

    /// Elects the tree again if need be, and tells each neighbour what changed for it.
    pub(super) fn settle(&mut self, now: Time) {
        if !std::mem::take(&mut self.unsettled) {
            return;
        }
        self.overlay.election.elect(self.links.iter().filter_map(|link| Some((link.peer, link.state.heard.as_ref()?))));
        let (below, overall) = self.transits();
        if let Some(millis) = overall {
            self.note_transit(Duration::from_millis(millis.into()), self.members().len());
        }
        // In a tree that is still deep, news must not wait at every level.
        let leisurely =
            now + if self.overlay.election.route.depth <= SHALLOW { self.gather_delay() } else { STATUS_DELAY };
        for link in &mut self.links {
            let mut status = self.overlay.election.status_for(link.peer, link.leads_to_child());
            let in_tree = status.is_child || link.leads_to_child();
            status.transit = if status.is_child { below } else { overall.filter(|_| in_tree) };
            if link.state.told.as_ref().is_none_or(|told| status.has_news_since(told)) && link.has_room_for_messages() {
                let routine = link.state.told.as_ref().is_some_and(|told| told.routes_like(&status));
                let due = if routine { leisurely } else { now + STATUS_DELAY };
                link.queue(Lane::Live, &Item::Status(status.clone()), due);
                link.state.told = Some(status);
            }
            if !in_tree {
                link.state.supply = Supply::Off;
            } else if link.state.supply == Supply::Off {
                link.offer(now + STATUS_DELAY);
            }
        }
    }
}
