//! One replica's share of the load.

use std::any::Any;
use std::sync::Arc;

use rand::RngExt;
use riftbench_core::{Application, Label, Random, ReplicaId, Request, Time, random};

use super::conflicts::Slot;
use super::{Plan, Source, filler};
use crate::twitter::mix::READ;
use crate::twitter::state::{Tweets, genesis};
use crate::twitter::transaction::{Action, Kind, Transaction};

/// What a source needs to make one transaction.
pub(super) struct Draft<'a> {
    pub origin: ReplicaId,
    pub shown: Option<&'a Tweets>,
    pub random: &'a mut Random,
    /// Empty, and there for the transaction to borrow.
    pub mentions: &'a mut Vec<u8>,
}

/// The users of one replica. They number their tweets, so after a crash they must skip what went before.
pub(super) struct Client {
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

    /// The next transaction's id and conflict pair.
    fn take(&mut self) -> (u64, Option<u32>) {
        let id = riftbench_core::Client::next_id(self).expect("a client is asked only for what is due");
        let pair = self.edits.pop_if(|slot| slot.id == id).map(|slot| slot.pair);
        if pair.is_none() {
            self.advance();
        }
        (id, pair)
    }
}

impl riftbench_core::Client for Client {
    fn next_id(&self) -> Option<u64> {
        self.ordinary.into_iter().chain(self.edits.last().map(|slot| slot.id)).min()
    }

    fn due(&self) -> Option<Time> {
        self.next_id().map(|id| self.plan.schedule.time(id))
    }

    /// It also passes over the tweet number that the transaction may have used.
    fn skip(&mut self) {
        self.take();
        self.serial = self.serial.wrapping_add(1);
    }

    fn next(&mut self, shown: Option<&dyn Application>, out: &mut Vec<u8>) -> Request {
        let shown = shown.and_then(|shown| (shown as &dyn Any).downcast_ref::<Tweets>());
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
        self.serial = self.serial.wrapping_add(u32::from(kind.is_some_and(Kind::posts) && shown.is_some()));
        let label = Label { kind: kind.map_or(READ, |kind| kind as usize) as u8, key: None };
        Request { id, label, scheduled, pair }
    }
}
