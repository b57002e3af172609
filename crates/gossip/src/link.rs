//! One link's state, and the queue that coalesces what is sent on it.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use riftbench_core::{ReplicaId, ReplicaSet, Time, codec};

use crate::pulse::Pulse;
use crate::wire::{FRAME_BYTES, Item};
use crate::{Command, Lane, LinkId};

/// The least that a link's [window](crate::Config::window_bytes) is.
pub const WINDOW_BYTES: u64 = 4 << 20;
const ACKNOWLEDGE_BYTES: u64 = WINDOW_BYTES / 8;
/// From this size, items that are passed on leave as a frame of their own, which all links share.
const SHARED_BYTES: usize = 16 << 10;
/// Direct messages wait to be merged, but only this many to a link.
const MERGEABLE: usize = 32;
/// Most frames of messages fit in this.
const FIRST_BYTES: usize = 256;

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
    pub pulse: Pulse,
    pub window_bytes: u64,
    /// Whether the answer to a fetch, or to a request for a snapshot, has yet to leave. An honest peer waits for it.
    pub owes_batches: bool,
    pub owes_snapshot: bool,
    /// What is left to send of a snapshot.
    pub snapshot: Option<Bytes>,
    /// When the queue must be sent.
    pub due: Option<Time>,
    live: Stream,
    pub bulk: Stream,

    closed: Vec<(Lane, Bytes)>,
    /// Each with its other receivers.
    directs: Vec<(Direct, ReplicaSet)>,
}

/// One lane of a link, and its bytes so far.
#[derive(Debug, Default)]
pub(crate) struct Stream {
    /// The frame that is being written.
    open: Vec<u8>,
    pub queued: u64,
    pub acknowledged: u64,
    pub received: u64,
    /// Those that this end has acknowledged.
    reported: u64,
}

impl Stream {
    pub fn unacknowledged(&self) -> u64 {
        self.queued - self.acknowledged
    }
}

impl<S> Link<S> {
    /// A link whose first beat is due at once.
    pub fn new(now: Time, id: LinkId, peer: ReplicaId, dialed: bool, state: S) -> Self {
        Self {
            id,
            peer,
            dialed,
            state,
            pulse: Pulse::new(now),
            window_bytes: WINDOW_BYTES,
            owes_batches: false,
            owes_snapshot: false,
            snapshot: None,
            due: Some(now),
            live: Stream::default(),
            bulk: Stream::default(),
            closed: Vec::new(),
            directs: Vec::new(),
        }
    }

    pub fn has_room_for_batches(&self) -> bool {
        self.live.unacknowledged() < self.window_bytes
    }

    pub fn has_room_for_messages(&self) -> bool {
        self.live.unacknowledged() < 2 * self.window_bytes
    }

    pub fn on_acknowledged(&mut self, lane: Lane, bytes: u64) {
        let stream = self.stream(lane);
        stream.acknowledged = bytes.clamp(stream.acknowledged, stream.queued);
    }

    pub fn on_frame(&mut self, lane: Lane, bytes: usize, now: Time) {
        (self.pulse.ticks_silent, self.pulse.last_heard) = (0, now);
        self.stream(lane).received += bytes as u64;
        if self.live.received - self.live.reported >= ACKNOWLEDGE_BYTES {
            self.live.reported = self.live.received;
            self.queue(Lane::Live, &Item::Received(self.live.reported), now);
        }
        if self.bulk.received - self.bulk.reported >= ACKNOWLEDGE_BYTES {
            self.owe_beat(now);
        }
    }

    pub fn owe_beat(&mut self, now: Time) {
        self.pulse.owes_beat = true;
        self.hurry(now);
    }

    /// Adds a beat to the write that is about to leave, if most of the `pause` between beats is over.
    pub fn beat(&mut self, now: Time, pause: Duration, behind: bool) {
        if self.pulse.beat_is_due(now, pause * 3 / 4) {
            let (echo, received) = (self.pulse.give_beat(now), self.bulk.received);
            self.bulk.reported = received;
            self.queue(Lane::Live, &Item::Beat { sent: now, echo, received, behind }, now);
        }
    }

    /// Queues `item`, to leave by `due` with everything before it.
    pub fn queue(&mut self, lane: Lane, item: &Item, due: Time) {
        self.append(lane, due, |frame| codec::encode_into(item, frame));
    }

    /// Makes room for about this many more `bytes`, so that the frame need not grow step by step.
    pub fn expect(&mut self, lane: Lane, bytes: usize) {
        self.stream(lane).open.reserve(bytes.min(FRAME_BYTES.next_power_of_two()));
    }

    /// Like [`queue`](Self::queue) on the live lane, for whole items as they arrived in one frame.
    pub fn pass_on(&mut self, items: &Bytes, due: Time) {
        if items.len() < SHARED_BYTES {
            return self.append(Lane::Live, due, |frame| frame.extend_from_slice(items));
        }
        self.close_frame(Lane::Live);
        self.live.queued += items.len() as u64;
        self.closed.push((Lane::Live, items.clone()));
        self.hurry(due);
    }

    /// Queues a direct message, or adds its senders or its receiver to an equal one that is waiting.
    pub fn queue_direct(&mut self, direct: Direct, due: Time) {
        let gathers = |(queued, others): &(Direct, ReplicaSet)| {
            queued.to == direct.to && others.is_empty() && queued.payload == direct.payload
        };
        // It must not overtake an earlier message to the same receiver.
        let last =
            self.directs.iter().rposition(|(queued, others)| queued.to == direct.to || others.contains(direct.to));
        let scatters =
            |&at: &usize| self.directs[at].0.from == direct.from && self.directs[at].0.payload == direct.payload;
        let later = last.map_or(0, |last| last + 1)..self.directs.len();
        match self.directs.iter().position(gathers).or_else(|| later.rev().find(scatters)) {
            Some(at) => {
                let (queued, others) = &mut self.directs[at];
                queued.from.merge(&direct.from);
                queued.hops_left = queued.hops_left.min(direct.hops_left);
                if queued.to != direct.to {
                    others.insert(direct.to);
                }
            }
            None => self.directs.push((direct, ReplicaSet::default())),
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

    fn stream(&mut self, lane: Lane) -> &mut Stream {
        if lane == Lane::Live { &mut self.live } else { &mut self.bulk }
    }

    fn append(&mut self, lane: Lane, due: Time, write: impl FnOnce(&mut Vec<u8>)) {
        let Stream { open: frame, queued, .. } = self.stream(lane);
        let before = frame.len();
        frame.reserve(FIRST_BYTES.saturating_sub(before));
        write(frame);
        *queued += (frame.len() - before) as u64;
        if frame.len() >= FRAME_BYTES {
            self.close_frame(lane);
        }
        self.hurry(due);
    }

    fn close_frame(&mut self, lane: Lane) {
        let frame = &mut self.stream(lane).open;
        if !frame.is_empty() {
            // A full frame is usually followed by another. Otherwise no buffer is kept, since links are many.
            let fresh =
                Vec::with_capacity(if frame.len() >= FRAME_BYTES { FRAME_BYTES.next_power_of_two() } else { 0 });
            let frame = std::mem::replace(frame, fresh);
            self.closed.push((lane, frame.into()));
        }
    }

    fn write_directs(&mut self, due: Time) {
        for (Direct { to, from, hops_left, ref payload }, mut others) in std::mem::take(&mut self.directs) {
            let item = if others.is_empty() {
                Item::Direct { to, from, hops_left, payload }
            } else {
                others.insert(to);
                Item::Directs { to: others, from, hops_left, payload }
            };
            self.queue(Lane::Live, &item, due);
        }
    }

    /// Makes the queue leave by `due`.
    pub fn hurry(&mut self, due: Time) {
        self.due = Some(self.due.map_or(due, |earlier| earlier.min(due)));
    }
}
