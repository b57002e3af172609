//! One replica's share of the load.

use std::sync::Arc;

use rand::RngExt;
use riftbench_core::{Random, ReplicaId, Time, random};
use serde::{Deserialize, Serialize};

use super::conflicts::Slot;
use super::{Plan, Source, filler};
use crate::state::{Twitter, genesis};
use crate::transaction::{Action, Kind, Transaction};

/// What a [`Client`] has just sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Request {
    /// Its place in the whole cluster's schedule: each number below [`Load::total`](crate::Load::total) occurs once.
    pub id: u64,
    /// What it does.
    pub kind: Kind,
    /// When it was to be sent.
    pub scheduled: Time,
    /// The conflict pair it belongs to, below [`Load::pairs`](crate::Load::pairs).
    pub pair: Option<u32>,
}

/// What a source needs to make one transaction.
pub(super) struct Draft<'a> {
    pub origin: ReplicaId,
    pub shown: Option<&'a Twitter>,
    pub random: &'a mut Random,
    /// Empty, and there for the transaction to borrow.
    pub mentions: &'a mut Vec<u8>,
}

/// The users of one replica. They send on schedule, whether or not they get answers.
///
/// A client numbers its tweets. One that takes over after a crash must [`skip`](Self::skip) what went before.
#[derive(Debug)]
pub struct Client {
    plan: Arc<Plan>,
    origin: ReplicaId,
    random: Random,
    /// This origin's conflicting edits that are still to come, the next one last.
    edits: Vec<Slot>,
    /// The id of the next transaction from the source, and how many of this origin's the source has given.
    ordinary: Option<u64>,
    taken: u64,
    serial: u32,
    mentions: Vec<u8>,
}

impl Client {
    pub(super) fn new(plan: Arc<Plan>, origin: ReplicaId) -> Self {
        let replicas = plan.shape.replicas as u64;
        let edits = plan.slots.iter().rev().filter(|slot| slot.id % replicas == u64::from(origin.0)).copied().collect();
        let random = random(plan.seed, "client", origin.0.into());
        let mut client =
            Self { plan, origin, random, edits, ordinary: None, taken: 0, serial: 0, mentions: Vec::new() };
        client.advance();
        client
    }

    /// Moves to the source's next transaction that no conflicting edit has replaced.
    fn advance(&mut self) {
        let plan = &*self.plan;
        loop {
            let id = match &plan.source {
                Source::Generator(_) => Some(self.taken * plan.shape.replicas as u64 + u64::from(self.origin.0)),
                Source::Replay(replay) => replay.id(self.origin, self.taken),
            };
            self.taken += 1;
            self.ordinary = id.filter(|&id| id < plan.schedule.total);
            if self.ordinary.is_none_or(|id| plan.slots.binary_search_by_key(&id, |slot| slot.id).is_err()) {
                return;
            }
        }
    }

    /// The id of the next transaction, or `None` when all are sent.
    pub fn next_id(&self) -> Option<u64> {
        self.ordinary.into_iter().chain(self.edits.last().map(|slot| slot.id)).min()
    }

    /// When the next transaction is scheduled, or `None` when all are sent. It never decreases.
    pub fn due(&self) -> Option<Time> {
        self.next_id().map(|id| self.plan.schedule.time(id))
    }

    /// Passes over the next transaction, and over the tweet number that it may have used.
    ///
    /// # Panics
    /// If nothing is [`due`](Self::due).
    pub fn skip(&mut self) {
        self.take();
        self.serial = self.serial.wrapping_add(1);
    }

    /// Skips the transactions scheduled before `time`, and returns how many they are.
    pub fn skip_before(&mut self, time: Time) -> u64 {
        std::iter::from_fn(|| self.due().is_some_and(|due| due < time).then(|| self.skip())).count() as u64
    }

    /// The next transaction's id and conflict pair.
    fn take(&mut self) -> (u64, Option<u32>) {
        let id = self.next_id().expect("a client is asked only for what is due");
        let pair = self.edits.pop_if(|slot| slot.id == id).map(|slot| slot.pair);
        if pair.is_none() {
            self.advance();
        }
        (id, pair)
    }

    /// Appends the next transaction to `out`.
    ///
    /// `shown` is the current state of the client's own replica, speculative or not. `None` means that the replica is
    /// down, and that the transaction will never be submitted.
    ///
    /// # Panics
    /// If nothing is [`due`](Self::due).
    pub fn next(&mut self, shown: Option<&Twitter>, out: &mut Vec<u8>) -> Request {
        let (id, pair) = self.take();
        let scheduled = self.plan.schedule.time(id);

        self.mentions.clear();
        let spare = self.random.random();
        let draft = Draft { origin: self.origin, shown, random: &mut self.random, mentions: &mut self.mentions };
        let mut transaction = match (pair, &self.plan.source) {
            (Some(pair), _) => Transaction {
                user: genesis::AUTHOR,
                action: Action::Edit {
                    target: genesis::contested(pair),
                    version: 0,
                    text: filler::tweet(draft.random),
                },
            },
            (None, Source::Generator(generator)) => generator.draw(scheduled, self.serial, draft),
            (None, Source::Replay(replay)) => replay.draw(id, draft),
        };
        if let Action::Like(target) = &mut transaction.action
            && shown.is_some_and(|shown| shown.is_crowded(*target))
        {
            *target = genesis::old(spare);
        }
        transaction.encode(self.plan.payload_bytes, out);

        let kind = transaction.kind();
        self.serial = self.serial.wrapping_add(u32::from(kind.posts() && shown.is_some()));
        Request { id, kind, scheduled, pair }
    }
}
