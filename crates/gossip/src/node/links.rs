//! Opening, watching and closing links, and keeping the tree over them.

use std::time::Duration;

use riftbench_core::{Time, codec};

use super::{Gossip, require};
use crate::link::{Link, Supply};
use crate::tree::Status;
use crate::wire::Item;
use crate::{Command, Lane, LinkId};

/// The root renews its stamp this often. That changes every status, and so is the heartbeat of every link.
const BEAT_TICKS: u64 = 4;
/// A link made by a probe is closed when the tree has had no use for it for this long.
const UNUSED_TICKS: u32 = 50;
/// A status waits this long for the next change, which after a fault is usually close behind.
const STATUS_DELAY: Duration = Duration::from_millis(3);
const SHALLOW: u16 = 4;

impl Gossip {
    /// Closes a link, as when it brought a message that makes no sense.
    pub fn close(&mut self, link: LinkId) {
        self.remove_link(link);
        self.commands.push_back(Command::Close(link));
    }

    pub(super) fn add_link(&mut self, link: Link) {
        if link.peer == self.setup.id || link.peer.index() >= self.setup.replicas {
            return self.close(link.id);
        }
        self.mesh.connected(link.peer);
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

    pub(super) fn remove_link(&mut self, link: LinkId) {
        self.links.retain(|known| known.id != link);
        self.download.abandon(link);
        self.unsettled = true;
    }

    pub(super) fn on_status(&mut self, now: Time, at: usize, status: Status) -> Result<(), codec::Error> {
        let replicas = self.setup.replicas;
        require(status.route.root.index() < replicas && status.members.fits(replicas), "a status names a stranger")?;
        self.links[at].heard = Some(status);
        self.unsettled = true;
        // What follows in the frame may depend on the link being in the tree.
        self.settle(now);
        Ok(())
    }

    pub(super) fn tick(&mut self, now: Time) {
        self.ticks += 1;
        if self.ticks.is_multiple_of(BEAT_TICKS) {
            self.tree.beat(now);
            self.unsettled |= self.tree.parent.is_none();
        }
        self.review_catch_up();
        let mut ended = Vec::new();
        for link in &mut self.links {
            link.ticks_silent += 1;
            link.ticks_untold += 1;
            link.ticks_unused =
                if link.in_tree() || self.mesh.is_standing(link.peer) { 0 } else { link.ticks_unused + 1 };
            if link.ticks_silent > self.config.silence_ticks() || (link.dialed && link.ticks_unused > UNUSED_TICKS) {
                ended.push(link.id);
            } else if u64::from(link.ticks_untold) > BEAT_TICKS + 1 {
                // The root has gone quiet, but this link must not look dead for that.
                link.told = None;
                self.unsettled = true;
            }
        }
        ended.into_iter().for_each(|link| self.close(link));
        self.settle(now);
        let dials = self.mesh.tick(&self.tree, |peer| self.links.iter().any(|link| link.peer == peer));
        self.commands.extend(dials.into_iter().map(Command::Dial));
    }

    /// Elects the tree again if need be, and tells each neighbour what changed for it.
    pub(super) fn settle(&mut self, now: Time) {
        if !std::mem::take(&mut self.unsettled) {
            return;
        }
        self.tree.elect(self.links.iter().filter_map(|link| Some((link.peer, link.heard.as_ref()?))));
        // In a tree that is still deep, news must not wait at every level.
        let leisurely = now + if self.tree.route.depth <= SHALLOW { self.gather_delay() } else { STATUS_DELAY };
        for link in &mut self.links {
            let status = self.tree.status_for(link.peer, link.leads_to_child());
            let in_tree = status.is_child || link.leads_to_child();
            if link.told.as_ref() != Some(&status) && link.has_room_for_messages() {
                let routine = link.told.as_ref().is_some_and(|told| told.routes_like(&status));
                link.queue(
                    Lane::Live,
                    &Item::Status(status.clone()),
                    if routine { leisurely } else { now + STATUS_DELAY },
                );
                (link.told, link.ticks_untold) = (Some(status), 0);
            }
            if !in_tree {
                link.supply = Supply::Off;
            } else if link.supply == Supply::Off {
                link.offer(now + STATUS_DELAY);
            }
        }
    }
}
