//! One replica's clients: what is due goes into the next batch.

use std::collections::VecDeque;
use std::time::Duration;

use riftbench_core::observe::News;
use riftbench_core::{BatchBuilder, Client, Overlay, ReplicaId, Time};

use super::Blueprint;
use crate::replica::Replica;

/// A batch is sealed early at this size, which keeps one step short and any batch under gossip's limit.
const BATCH_BYTES: usize = 128 << 10;
/// A padded transaction takes one place under `max_pending` for each this many bytes, so that memory stays bounded.
const BYTES_PER_PLACE: u64 = 1024;

/// All times here are load time.
pub(super) struct Clients {
    client: Box<dyn Client>,
    interval: u64,
    /// Replicas seal at different moments of the interval, as unrelated machines would.
    offset: u64,
    /// From this moment a transaction is sealed at once, as there has been no batch for an interval. The tree gathers
    /// batches anyway, so there it is never.
    quiet_from: Option<Time>,
    builder: BatchBuilder,
    scratch: Vec<u8>,
    /// The batches that are not final, with the places that each takes.
    waiting: VecDeque<(u32, u64)>,
    places: u64,
    max_pending: u64,
    /// How many of the schedule's transactions so far were this replica's.
    taken: u64,
    /// For a copy of a twin, whether it serves the even or the odd ones of those. None is then submitted twice.
    half: Option<u64>,
}

impl Clients {
    /// The clients of a replica that starts at `since`. What was scheduled before that found it down.
    pub fn new(blueprint: &Blueprint, id: ReplicaId, since: Time) -> Self {
        let mut client = blueprint.workload.load.clone().client(id);
        let taken = client.skip_before(since);
        let interval = Time::from(blueprint.batch_interval).as_micros().max(1);
        Self {
            client,
            interval,
            offset: interval * u64::from(id.0) / blueprint.seats.len() as u64,
            quiet_from: (blueprint.settings.gossip.overlay != Overlay::Tree)
                .then_some(since + blueprint.batch_interval),
            builder: BatchBuilder::default(),
            scratch: Vec::new(),
            waiting: VecDeque::new(),
            places: 0,
            max_pending: blueprint.max_pending,
            taken,
            half: None,
        }
    }

    /// From now on it leaves every other transaction to the other `copy` of a twin.
    pub fn halve(&mut self, copy: u64) {
        self.half = Some(copy);
        self.leave_other_half();
    }

    fn leave_other_half(&mut self) {
        if self.half.is_some_and(|half| self.taken % 2 != half) && self.client.next_id().is_some() {
            self.client.skip();
            self.taken += 1;
        }
    }

    /// When the next batch is to be sealed.
    pub fn deadline(&self) -> Option<Time> {
        let due = self.client.due().filter(|_| !self.is_held_back())?;
        if self.quiet_from.is_some_and(|quiet_from| quiet_from <= due) {
            return Some(due);
        }
        let intervals = due.as_micros().saturating_sub(self.offset).div_ceil(self.interval);
        Some(Time::from_micros(intervals * self.interval + self.offset))
    }

    /// Whether this replica has used up its share of `max_pending`, which is its share of the load.
    pub fn is_held_back(&self) -> bool {
        self.client.next_id().filter(|_| self.places > 0).is_some_and(|id| {
            u128::from(self.places + 1) * u128::from(id + 1) > u128::from(self.max_pending) * u128::from(self.taken + 1)
        })
    }

    /// Seals one batch if one is due at `load_time`. `now` is the same moment on the run clock.
    pub fn serve(&mut self, now: Time, load_time: Time, replica: &mut Replica) -> Option<News> {
        self.deadline().filter(|&deadline| deadline <= load_time)?;
        replica.open_batch();
        let (mut requests, mut bytes, before) = (Vec::new(), 0, self.places);
        while self.client.due().is_some_and(|due| due <= load_time)
            && self.builder.bytes() < BATCH_BYTES
            && !self.is_held_back()
        {
            self.scratch.clear();
            requests.push(self.client.next(Some(replica.shown()), &mut self.scratch));
            self.builder.push(&self.scratch);
            bytes += self.scratch.len() as u64;
            self.places += (self.scratch.len() as u64).div_ceil(BYTES_PER_PLACE);
            self.taken += 1;
            self.leave_other_half();
        }
        self.quiet_from = self.quiet_from.map(|_| load_time + Duration::from_micros(self.interval));
        let sequence = replica.submit(now, &mut self.builder);
        self.waiting.push_back((sequence, self.places - before));
        Some(News::Sealed { sequence, requests, bytes })
    }

    pub fn on_final(&mut self, sequence: u32) {
        while let Some((_, places)) = self.waiting.pop_front_if(|(waiting, _)| *waiting <= sequence) {
            self.places -= places;
        }
    }
}
