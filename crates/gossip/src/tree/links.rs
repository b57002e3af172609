//! Watching links, and keeping the tree over them.

use std::time::Duration;

use riftbench_core::{Time, codec};

use super::Tree;
use super::branch::Supply;
use crate::node::require;
use crate::wire::{Item, Status};
use crate::{Command, Lane};

/// The root renews its stamp this often. That changes every status, and so is the heartbeat of every link.
const BEAT_TICKS: u64 = 4;
/// A link made by a probe is closed when the tree has had no use for it for this long.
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
        let mut ended = Vec::new();
        for link in &mut self.links {
            link.ticks_silent += 1;
            link.state.ticks_untold += 1;
            link.state.ticks_unused = if link.in_tree() || self.overlay.dialer.is_standing(link.peer) {
                0
            } else {
                link.state.ticks_unused + 1
            };
            if link.ticks_silent > self.config.silence_ticks()
                || (link.dialed && link.state.ticks_unused > UNUSED_TICKS)
            {
                ended.push(link.id);
            } else if u64::from(link.state.ticks_untold) > BEAT_TICKS + 1 {
                // The root has gone quiet, but this link must not look dead for that.
                link.state.told = None;
                self.unsettled = true;
            }
        }
        ended.into_iter().for_each(|link| self.close(link));
        self.settle(now);
        let dials =
            self.overlay.dialer.tick(&self.overlay.election, |peer| self.links.iter().any(|link| link.peer == peer));
        self.commands.extend(dials.into_iter().map(Command::Dial));
    }

    /// Elects the tree again if need be, and tells each neighbour what changed for it.
    pub(super) fn settle(&mut self, now: Time) {
        if !std::mem::take(&mut self.unsettled) {
            return;
        }
        self.overlay.election.elect(self.links.iter().filter_map(|link| Some((link.peer, link.state.heard.as_ref()?))));
        // In a tree that is still deep, news must not wait at every level.
        let leisurely =
            now + if self.overlay.election.route.depth <= SHALLOW { self.gather_delay() } else { STATUS_DELAY };
        for link in &mut self.links {
            let status = self.overlay.election.status_for(link.peer, link.leads_to_child());
            let in_tree = status.is_child || link.leads_to_child();
            if link.state.told.as_ref() != Some(&status) && link.has_room_for_messages() {
                let routine = link.state.told.as_ref().is_some_and(|told| told.routes_like(&status));
                link.queue(
                    Lane::Live,
                    &Item::Status(status.clone()),
                    if routine { leisurely } else { now + STATUS_DELAY },
                );
                (link.state.told, link.state.ticks_untold) = (Some(status), 0);
            }
            if !in_tree {
                link.state.supply = Supply::Off;
            } else if link.state.supply == Supply::Off {
                link.offer(now + STATUS_DELAY);
            }
        }
    }
}
