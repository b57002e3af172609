//! One link's state, and the queue that coalesces what is sent on it.

use std::collections::VecDeque;

use bytes::Bytes;
use riftbench_core::{ReplicaId, ReplicaSet, Time, codec};

use crate::wire::{FRAME_BYTES, Item};
use crate::{Command, Lane, LinkId};

/// Batches are pushed while fewer bytes than this are unacknowledged; messages are dropped at twice as many.
pub(crate) const WINDOW_BYTES: u64 = 4 << 20;
pub(crate) const ACKNOWLEDGE_BYTES: u64 = WINDOW_BYTES / 8;
/// From this size, items that are passed on leave as a frame of their own, which all links share.
const SHARED_BYTES: usize = 16 << 10;
/// Direct messages wait to be merged, but only this many to a link.
const MERGEABLE: usize = 32;
/// Most frames of messages fit in this.
const FIRST_BYTES: usize = 256;
const LIVE: usize = Lane::Live as usize;

#[derive(Debug)]
pub(crate) struct Direct {
    pub to: ReplicaId,
    pub from: ReplicaSet,
    pub hops_left: u8,
    pub payload: Bytes,
}

#[derive(Debug)]
pub(crate) struct Link<S> {
    pub id: LinkId,
    pub peer: ReplicaId,
    pub dialed: bool,
    /// What the overlay keeps of it.
    pub state: S,
    pub ticks_silent: u32,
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
    /// Bytes of each lane, so far.
    pub queued: [u64; 2],
    pub received: [u64; 2],
    /// Bytes of the live lane.
    acknowledged: u64,
    reported: u64,
}

impl<S> Link<S> {
    pub fn new(id: LinkId, peer: ReplicaId, dialed: bool, state: S) -> Self {
        Self {
            id,
            peer,
            dialed,
            state,
            ticks_silent: 0,
            owes_batches: false,
            owes_snapshot: false,
            snapshot: None,
            due: None,
            open: Default::default(),
            closed: Vec::new(),
            directs: Vec::new(),
            queued: [0; 2],
            acknowledged: 0,
            received: [0; 2],
            reported: 0,
        }
    }

    pub fn has_room_for_batches(&self) -> bool {
        self.queued[LIVE] - self.acknowledged < WINDOW_BYTES
    }

    pub fn has_room_for_messages(&self) -> bool {
        self.queued[LIVE] - self.acknowledged < 2 * WINDOW_BYTES
    }

    pub fn on_acknowledged(&mut self, bytes: u64) {
        self.acknowledged = bytes.clamp(self.acknowledged, self.queued[LIVE]);
    }

    pub fn on_frame(&mut self, lane: Lane, bytes: usize, now: Time) {
        self.ticks_silent = 0;
        self.received[lane as usize] += bytes as u64;
        if self.received[LIVE] - self.reported >= ACKNOWLEDGE_BYTES {
            self.reported = self.received[LIVE];
            self.queue(Lane::Live, &Item::Received(self.reported), now);
        }
    }

    /// Queues `item`, to leave by `due` with everything before it.
    pub fn queue(&mut self, lane: Lane, item: &Item, due: Time) {
        self.append(lane, due, |frame| codec::encode_into(item, frame));
    }

    /// Makes room for about this many more `bytes`, so that the frame need not grow step by step.
    pub fn expect(&mut self, lane: Lane, bytes: usize) {
        self.open[lane as usize].reserve(bytes.min(FRAME_BYTES.next_power_of_two()));
    }

    /// Like [`queue`](Self::queue) on the live lane, for whole items as they arrived in one frame.
    pub fn pass_on(&mut self, items: &Bytes, due: Time) {
        if items.len() < SHARED_BYTES {
            return self.append(Lane::Live, due, |frame| frame.extend_from_slice(items));
        }
        self.close_frame(Lane::Live);
        self.queued[LIVE] += items.len() as u64;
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
        frame.reserve(FIRST_BYTES.saturating_sub(before));
        write(frame);
        self.queued[lane as usize] += (frame.len() - before) as u64;
        if frame.len() >= FRAME_BYTES {
            self.close_frame(lane);
        }
        self.hurry(due);
    }

    fn close_frame(&mut self, lane: Lane) {
        let frame = &mut self.open[lane as usize];
        if !frame.is_empty() {
            // A full frame is usually followed by another. Otherwise no buffer is kept, since links are many.
            let fresh =
                Vec::with_capacity(if frame.len() >= FRAME_BYTES { FRAME_BYTES.next_power_of_two() } else { 0 });
            self.closed.push((lane, std::mem::replace(frame, fresh).into()));
        }
    }

    fn write_directs(&mut self, due: Time) {
        for Direct { to, from, hops_left, payload } in std::mem::take(&mut self.directs) {
            self.queue(Lane::Live, &Item::Direct { to, from, hops_left, payload: &payload }, due);
        }
    }

    /// Makes the queue leave by `due`.
    pub fn hurry(&mut self, due: Time) {
        self.due = Some(self.due.map_or(due, |earlier| earlier.min(due)));
    }
}
