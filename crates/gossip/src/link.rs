//! One link's state, and the queue that coalesces what is sent on it.

use std::collections::VecDeque;

use bytes::Bytes;
use riftbench_core::{ReplicaId, ReplicaSet, Time, codec};

use crate::tree::Status;
use crate::wire::{FRAME_BYTES, Item};
use crate::{Command, Lane, LinkId};

/// Batches are pushed while fewer bytes than this are unacknowledged; messages are dropped at twice as many.
const WINDOW_BYTES: u64 = 4 << 20;
const ACKNOWLEDGE_BYTES: u64 = WINDOW_BYTES / 8;
/// From this size, items that are passed on leave as a frame of their own, which all links share.
const SHARED_BYTES: usize = 16 << 10;
/// Direct messages wait to be merged, but only this many to a link.
const MERGEABLE: usize = 32;

/// How the peer gets this replica's batches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Supply {
    /// It does not: the link is not in the tree.
    Off,
    /// It has been told to fetch.
    Offered,
    /// It has, or will receive, every batch held here. Each new one is pushed.
    Pushing,
}

/// How this replica gets the batches that the peer does not push.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demand {
    pub offered: bool,
    pub fetching: bool,
    /// How many answers in a row have ended in "more".
    pub streak: u32,
    pub resume: Time,
}

#[derive(Debug)]
pub(crate) struct Direct {
    pub to: ReplicaId,
    pub from: ReplicaSet,
    pub hops_left: u8,
    pub payload: Bytes,
}

#[derive(Debug)]
pub(crate) struct Link {
    pub id: LinkId,
    pub peer: ReplicaId,
    pub dialed: bool,
    pub heard: Option<Status>,
    pub told: Option<Status>,
    pub ticks_silent: u32,
    pub ticks_untold: u32,
    pub ticks_unused: u32,
    pub supply: Supply,
    pub demand: Demand,
    /// Whether the answer to a fetch, or to a request for a snapshot, has yet to leave. An honest peer waits for it.
    pub owes_batches: bool,
    pub owes_snapshot: bool,
    /// What is left to send of a snapshot.
    pub snapshot: Option<Bytes>,
    /// When the queue must be sent.
    pub due: Option<Time>,
    open: [Vec<u8>; 2],
    closed: Vec<(Lane, Bytes)>,
    directs: Vec<Direct>,
    /// Bytes of the live lane.
    queued: u64,
    acknowledged: u64,
    received: u64,
    reported: u64,
}

impl Link {
    pub fn new(id: LinkId, peer: ReplicaId, dialed: bool) -> Self {
        Self {
            id,
            peer,
            dialed,
            heard: None,
            told: None,
            ticks_silent: 0,
            ticks_untold: 0,
            ticks_unused: 0,
            supply: Supply::Off,
            demand: Demand::default(),
            owes_batches: false,
            owes_snapshot: false,
            snapshot: None,
            due: None,
            open: Default::default(),
            closed: Vec::new(),
            directs: Vec::new(),
            queued: 0,
            acknowledged: 0,
            received: 0,
            reported: 0,
        }
    }

    pub fn in_tree(&self) -> bool {
        self.supply != Supply::Off
    }

    pub fn leads_to_child(&self) -> bool {
        self.heard.as_ref().is_some_and(|status| status.is_child)
    }

    pub fn has_room_for_batches(&self) -> bool {
        self.queued - self.acknowledged < WINDOW_BYTES
    }

    pub fn has_room_for_messages(&self) -> bool {
        self.queued - self.acknowledged < 2 * WINDOW_BYTES
    }

    pub fn on_acknowledged(&mut self, bytes: u64) {
        self.acknowledged = bytes.clamp(self.acknowledged, self.queued);
    }

    pub fn on_frame(&mut self, lane: Lane, bytes: usize, now: Time) {
        self.ticks_silent = 0;
        if lane == Lane::Live {
            self.received += bytes as u64;
            if self.received - self.reported >= ACKNOWLEDGE_BYTES {
                self.reported = self.received;
                self.queue(Lane::Live, &Item::Received(self.received), now);
            }
        }
    }

    /// Queues `item`, to leave by `due` with everything before it.
    pub fn queue(&mut self, lane: Lane, item: &Item, due: Time) {
        self.append(lane, due, |frame| codec::encode_into(item, frame));
    }

    /// Like [`queue`](Self::queue) on the live lane, for whole items as they arrived in one frame.
    pub fn pass_on(&mut self, items: &Bytes, due: Time) {
        if items.len() < SHARED_BYTES {
            return self.append(Lane::Live, due, |frame| frame.extend_from_slice(items));
        }
        self.close_frame(Lane::Live);
        self.queued += items.len() as u64;
        self.closed.push((Lane::Live, items.clone()));
        self.hurry(due);
    }

    /// Queues a direct message, or adds its senders to an equal one that is waiting.
    pub fn queue_direct(&mut self, direct: Direct, due: Time) {
        match self.directs.iter_mut().find(|queued| queued.to == direct.to && queued.payload == direct.payload) {
            Some(queued) => {
                queued.from.merge(&direct.from);
                queued.hops_left = queued.hops_left.min(direct.hops_left);
            }
            None => self.directs.push(direct),
        }
        if self.directs.len() >= MERGEABLE {
            self.write_directs(due);
        }
        self.hurry(due);
    }

    /// Tells the peer to fetch, since pushing would leave it with a gap.
    pub fn offer(&mut self, now: Time) {
        self.supply = Supply::Offered;
        self.queue(Lane::Live, &Item::Offer, now);
    }

    pub fn flush(&mut self, now: Time, commands: &mut VecDeque<Command>) {
        self.write_directs(now);
        self.close_frame(Lane::Live);
        self.close_frame(Lane::Bulk);
        commands.extend(self.closed.drain(..).map(|(lane, frame)| Command::Send(self.id, lane, frame)));
        (self.due, self.owes_batches, self.owes_snapshot) = (None, false, false);
    }

    fn append(&mut self, lane: Lane, due: Time, write: impl FnOnce(&mut Vec<u8>)) {
        let frame = &mut self.open[lane as usize];
        let before = frame.len();
        write(frame);
        if lane == Lane::Live {
            self.queued += (frame.len() - before) as u64;
        }
        if frame.len() >= FRAME_BYTES {
            self.close_frame(lane);
        }
        self.hurry(due);
    }

    fn close_frame(&mut self, lane: Lane) {
        let frame = &mut self.open[lane as usize];
        if frame.len() >= FRAME_BYTES / 4 {
            // The next frame will not have to grow its buffer.
            let fresh = Vec::with_capacity(FRAME_BYTES.next_power_of_two());
            self.closed.push((lane, std::mem::replace(frame, fresh).into()));
        } else if !frame.is_empty() {
            // A small frame is copied, so that it does not take a whole buffer with it.
            self.closed.push((lane, Bytes::copy_from_slice(frame)));
            frame.clear();
        }
    }

    fn write_directs(&mut self, due: Time) {
        for Direct { to, from, hops_left, payload } in std::mem::take(&mut self.directs) {
            self.queue(Lane::Live, &Item::Direct { to, from, hops_left, payload: &payload }, due);
        }
    }

    fn hurry(&mut self, due: Time) {
        self.due = Some(self.due.map_or(due, |earlier| earlier.min(due)));
    }
}
